"""`venue advise`: weigh each market's interval, and try others on recorded order flow."""

import re
import sys
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import Any

import click

from venue.cli import PATH, examples
from venue.config import MarketConfig, VenueConfig, load_whole_config
from venue.config.values import parse_duration_ms, parse_percentage
from venue.core.settings import MarketSettings
from venue.lab.adviser import report
from venue.lab.adviser.considerations import Assumptions
from venue.lab.adviser.offline import MILLISECOND_NS
from venue.lab.adviser.sniping import race
from venue.lab.adviser.study import study_flow
from venue.lab.adviser.worst_case import ROUNDS, slowest_auction_ns
from venue.lab.flow.actions import read_actions
from venue.lab.flow.market import choose_market
from venue.text.wording import quoted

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
def command(
    path: Path,
    flow: Path | None,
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
) -> None:
    """Find the shortest safe interval for each market.

    Gives a verdict on the six considerations of Budish, Cramton and Shim (2014), with the auction
    timed on this machine, and measures how often a faster trader snipes a stale quote. With --flow
    it also runs recorded orders through the engine at several intervals. No venue is started.
    """
    config = load_whole_config(path)
    if symbol and not flow:
        raise click.UsageError("--symbol needs --flow.")
    own_intervals = list(dict.fromkeys(market.interval_ms for market in config.markets))
    intervals_ms = sorted(intervals or {*USUAL_INTERVALS_MS, *own_intervals[:MAX_INTERVALS]})
    if flow:
        market = choose_market(config, symbol, flow) or config.markets[0]
        actions = read_actions(flow, market.tick_size)
        actions = chain([next(actions)], actions)  # The wrong file fails before the slow parts.

    one_auction_ns = slowest_auction_ns(resting, crossing)
    count = max(len(part.markets) for part in config.parts())
    click.echo(
        f"With {resting:,} resting and {crossing:,} crossing orders, the slowest of {ROUNDS} "
        f"auctions took\n{report.duration(one_auction_ns)} here, before its journal and reports."
    )
    if count > 1:
        click.echo(f"The worst case is that {count} markets, which share a thread, do so at once.")
    assumed = Assumptions(
        margin_ns, jitter_ns, Fraction(ratio), one_auction_ns * count, 0, round_trip_ns, thinking_ns
    )
    for (interval_ms, its_sweep_ns), symbols in _alike_markets(config, sweep_ns).items():
        _section(report.verdicts(symbols, interval_ms, replace(assumed, sweep_ns=its_sweep_ns)))
    _section(report.sniping([race(interval_ms, margin_ns, races) for interval_ms in intervals_ms]))
    if flow:
        study = study_flow(actions, _unrestricted(market), intervals_ms)
        blocks = sys.stdout.encoding.lower().startswith("utf")
        _section(report.flow_study(f"{flow.name} as {market.symbol}", study, blocks=blocks))


def _section(text: str) -> None:
    click.echo(f"\n{text}")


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
