"""`venue advise`: weigh each market's interval, and try others on recorded order flow."""

import json
import re
import sys
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

import click

from venue.cli import PATH, examples
from venue.config import MarketConfig, VenueConfig, load_whole_config
from venue.config.values import parse_duration_ms, parse_percentage
from venue.core.settings import MarketSettings
from venue.lab.adviser import findings, report
from venue.lab.adviser.considerations import Assumptions
from venue.lab.adviser.offline import MILLISECOND_NS
from venue.lab.adviser.sniping import race
from venue.lab.adviser.study import Study, study_flow
from venue.lab.adviser.worst_case import slowest_auction_ns
from venue.lab.flow.corrections import read_steps
from venue.lab.flow.lobster import levels_in_name
from venue.lab.flow.market import choose_market
from venue.lab.flow.orderbook import orderbook_beside
from venue.text.wording import counted, quoted

MAX_INTERVALS = 12
USUAL_INTERVALS_MS = (1, 10, 100, 1000, 10_000)

_NANOSECONDS = {"us": 1000, "ms": MILLISECOND_NS, "s": 10**9}


def _parse_time_ns(text: str) -> int:
    match = re.fullmatch(r"([0-9]{1,6}(?:\.[0-9]{1,9})?)\s*(us|ms|s)|0", text)
    if match is None:
        raise ValueError(f"{quoted(text)} is not a time; write it like 50us, 0.5ms or 2s")
    return round(Fraction(match[1]) * _NANOSECONDS[match[2]]) if match[1] else 0


def _parse_intervals(text: str) -> set[int]:
    intervals_ms = {parse_duration_ms(part.strip()) for part in text.split(",")}
    if len(intervals_ms) > MAX_INTERVALS:
        raise ValueError(f"give at most {MAX_INTERVALS} intervals")
    return intervals_ms


def _time_option(name: str, default: str | None, meaning: str) -> Callable[[Any], Any]:
    return click.option(
        f"--{name}",
        f"{name.replace('-', '_')}_ns",
        type=_parse_time_ns,
        metavar="TIME",
        default=default,
        help=meaning,
    )


@click.command(
    context_settings={"show_default": True},
    epilog=examples(
        "venue advise venue.yaml",
        "venue advise venue.yaml --round-trip 8ms --margin 100us",
        "venue advise venue.yaml --flow AAPL_message_50.csv --intervals 50ms,250ms,1s",
    ),
)
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option("--flow", type=PATH, metavar="FILE", help="A LOBSTER message file to study.")
@click.option(
    "--orderbook", type=PATH, metavar="FILE", help="Its order-book file.  [default: beside it]"
)
@click.option("--symbol", help="The market for --flow.  [default: by FILE's name, or the first]")
@click.option(
    "--intervals",
    type=_parse_intervals,
    metavar="LIST",
    help="The intervals to compare.  [default: 1ms,10ms,100ms,1s,10s and the config's]",
)
@_time_option("margin", "1ms", "How much sooner the fastest traders react than the rest.")
@_time_option("jitter", "0.1ms", "The widest gap among the fastest traders.")
@click.option(
    "--ratio",
    type=parse_percentage,
    metavar="PERCENT",
    default="1%",
    help="The most that either gap may be of the interval.",
)
@_time_option("sweep", None, "A sweep's round trip.  [default: the market's sweep_timeout]")
@_time_option("round-trip", "135ms", "To the furthest related exchange and back.")
@_time_option("thinking", "1ms", "What traders need to decide.")
@click.option(
    "--resting",
    type=click.IntRange(0, 900_000),
    default=100_000,
    help="Resting orders in the worst-case auction.",
)
@click.option(
    "--crossing", type=click.IntRange(2, 20_000), default=2500, help="Crossing orders in it."
)
@click.option(
    "--races", type=click.IntRange(1, 1_000_000), default=10_000, help="Races at each interval."
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def command(
    path: Path,
    flow: Path | None,
    orderbook: Path | None,
    symbol: str | None,
    intervals: set[int] | None,
    margin_ns: int,
    jitter_ns: int,
    ratio: Decimal,
    sweep_ns: int | None,
    round_trip_ns: int,
    thinking_ns: int,
    resting: int,
    crossing: int,
    races: int,
    as_json: bool,
) -> None:
    """Find the shortest safe interval for each market.

    Gives a verdict on the six considerations of Budish, Cramton and Shim (2014), with the auction
    timed on this machine, and measures how often a faster trader snipes a stale quote. With --flow
    it also runs recorded orders through the engine at several intervals. No venue is started.
    """
    config = load_whole_config(path)
    if (symbol or orderbook) and not flow:
        raise click.UsageError(f"--{'symbol' if symbol else 'orderbook'} needs --flow.")
    own_intervals = list(dict.fromkeys(market.interval_ms for market in config.markets))
    intervals_ms = sorted(intervals or {*USUAL_INTERVALS_MS, *own_intervals[:MAX_INTERVALS]})
    warnings: list[str] = []
    studied = _study(config, symbol, flow, orderbook, intervals_ms, warnings) if flow else None

    one_auction_ns = slowest_auction_ns(resting, crossing)
    count = max(len(part.markets) for part in config.parts())
    assumed = Assumptions(
        margin_ns, jitter_ns, Fraction(ratio), one_auction_ns * count, 0, round_trip_ns, thinking_ns
    )
    groups = [
        (symbols, interval_ms, replace(assumed, sweep_ns=its_sweep_ns))
        for (interval_ms, its_sweep_ns), symbols in _alike_markets(config, sweep_ns).items()
    ]
    raced = [race(interval_ms, margin_ns, races) for interval_ms in intervals_ms]
    if as_json:
        result = {
            "auction_ns": one_auction_ns,
            "markets": [verdict for group in groups for verdict in findings.verdicts(*group)],
            "sniping": findings.sniping(raced),
            "flow": findings.flow_study(*studied) if studied else None,
            "warnings": warnings,
        }
        click.echo(json.dumps(result))
    else:
        click.echo(report.worst_case(resting, crossing, one_auction_ns, count))
        sections = [*(report.verdicts(*group) for group in groups), report.sniping(raced)]
        if studied:
            blocks = sys.stdout.encoding.lower().startswith("utf")
            sections.append(report.flow_study(*studied, blocks=blocks))
        click.echo("".join(f"\n{section}\n" for section in sections), nl=False)
    for warning in warnings:  # Last, where a reader's eye is.
        click.echo(f"\nWARNING: {warning}", err=True)


def _study(
    config: VenueConfig,
    symbol: str | None,
    flow: Path,
    orderbook: Path | None,
    intervals_ms: list[int],
    warnings: list[str],
) -> tuple[str, str, Study]:
    """The file's name, the market's symbol, and the results. Adds to `warnings`."""
    market = choose_market(config, symbol, flow)
    if market is None:
        market = config.markets[0]
        warnings.append(
            f"no market's symbol starts the name {flow.name}, so it was studied as the first "
            f"market, {market.symbol}, with a tick of {market.tick_size:f}. Name one with --symbol."
        )
    orderbook = orderbook or orderbook_beside(flow)
    steps = read_steps(flow, market.tick_size, orderbook)
    study = study_flow(steps, _unrestricted(market), intervals_ms)
    study.has_orderbook, study.levels = orderbook is not None, levels_in_name(flow)
    if study.is_incomplete:
        warnings.append(
            f"{flow.name} lacks what happened outside its price levels. Put its order-book file "
            "beside it, or name that with --orderbook."
        )
    if study.rounded:
        warnings.append(
            f"{market.symbol}'s tick of {market.tick_size:f} is coarser than the file's, so "
            f"{counted(study.rounded, 'limit price')} had to be rounded, which widens the spread."
        )
    return flow.name, market.symbol, study


def _alike_markets(config: VenueConfig, sweep_ns: int | None) -> dict[tuple[int, int], list[str]]:
    """Symbols by their interval and the time that their sweep takes."""
    groups: dict[tuple[int, int], list[str]] = {}
    for market in config.markets:
        its_sweep_ns = 0
        if market.away:
            timeout_ns = market.away.timeout_ms(market.interval_ms) * MILLISECOND_NS
            its_sweep_ns = timeout_ns if sweep_ns is None else sweep_ns
        groups.setdefault((market.interval_ms, its_sweep_ns), []).append(market.symbol)
    return groups


def _unrestricted(market: MarketConfig) -> MarketSettings:
    """Without its hours, limits and away markets, which the recorded traders never faced."""
    tick_size, lot_size = f"{market.tick_size:f}", f"{market.lot_size:f}"
    return MarketSettings(market.symbol, market.interval_ms, tick_size, lot_size, market.price_rule)
