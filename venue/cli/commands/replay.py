"""`venue replay`: send recorded order flow to a venue over FIX."""

import math
from contextlib import ExitStack
from pathlib import Path

import click

from venue.cli import PATH, examples
from venue.config import Address, MarketConfig, VenueConfig, load_config
from venue.config.values import (
    format_duration,
    parse_amount,
    parse_duration_ms,
    parse_symbol,
)
from venue.errors import VenueError
from venue.lab.flow.actions import CENT
from venue.lab.flow.corrections import read_steps
from venue.lab.flow.lobster import NANOSECONDS, ticker
from venue.lab.flow.market import choose_market
from venue.lab.flow.orderbook import orderbook_beside
from venue.lab.flow.tally import Tally
from venue.text.decoding import FileError
from venue.text.wording import counted, quoted

DEFAULT_INTERVAL_MS = 100
TIMEOUT_S = 30

_TEMPORARY_SESSION = "REPLAY"
_VANISHED = (
    "Warning: at least {} of this file vanished outside its price levels, and will rest and "
    "trade here. To have them canceled, give the order-book file with --orderbook."
)


def _parse_speed(text: str) -> float:
    if text == "max":
        return math.inf
    try:
        return float(parse_amount(text.removesuffix("x")))
    except ValueError:
        raise ValueError(f"{quoted(text)} is not a speed; write it like 1, 60 or max") from None


@click.command(
    epilog=examples(
        "venue replay AAPL_2012-06-21_34200000_37800000_message_50.csv",
        "venue replay flow.csv --speed max --interval 10ms",
        "venue replay flow.csv --config venue.yaml --symbol ACME --session BROKER2 --speed 1",
    )
)
@click.argument("path", metavar="FILE", type=PATH)
@click.option(
    "--speed",
    type=_parse_speed,
    default="60",
    metavar="FACTOR",
    show_default=True,
    help="How many times faster than recorded, or max.",
)
@click.option(
    "--symbol",
    type=parse_symbol,
    metavar="SYMBOL",
    help="The market, if FILE's name does not start with it.",
)
@click.option(
    "--interval",
    "interval_ms",
    type=parse_duration_ms,
    metavar="DURATION",
    help=f"The temporary venue's interval.  [default: {format_duration(DEFAULT_INTERVAL_MS)}]",
)
@click.option(
    "--orderbook", type=PATH, metavar="FILE", help="Its order-book file.  [default: beside it]"
)
@click.option("--config", "config_path", type=PATH, help="Use the running venue of this config.")
@click.option("--partition", metavar="NAME", help="Which of its partitions, if it has any.")
@click.option("--session", metavar="COMP_ID", help="Which of its sessions, if not the first.")
@click.option(
    "--address",
    type=Address.parse,
    metavar="HOST:PORT",
    help="Where it listens, if not as the config says.",
)
@click.option("--certificate", type=PATH, help="Log on with this TLS certificate.")
@click.option("--key", type=PATH, help="Its private key, if that is in another file.")
@click.option("--keep", is_flag=True, help="Leave the orders that still rest at the end.")
def command(
    path: Path,
    speed: float,
    symbol: str | None,
    interval_ms: int | None,
    orderbook: Path | None,
    config_path: Path | None,
    partition: str | None,
    session: str | None,
    address: Address | None,
    certificate: Path | None,
    key: Path | None,
    keep: bool,
) -> None:
    """Send recorded order flow to a venue over FIX.

    FILE is a LOBSTER message file, which is checked whole before anything is sent. Without
    --config the orders go to a temporary venue. The summary accounts for every row.
    """
    if config_path and interval_ms:
        raise click.UsageError("--interval is for the temporary venue; --config has its own.")
    if not config_path and (partition or session or address or certificate or key or keep):
        raise click.UsageError("To use a running venue, give its config with --config.")
    if key and not certificate:
        raise click.UsageError("--key needs --certificate.")
    config = load_config(config_path, partition) if config_path else None
    market = _market(config, symbol, path) if config else None
    orderbook = orderbook or orderbook_beside(path)
    rows, span_ns, vanished = _check(path, orderbook, market)

    from venue.lab.flow.progress import progress
    from venue.lab.flow.replay import Replay
    from venue.lab.shell.target import target_of
    from venue.node.temporary import deferred_interruption, temporary_venue

    with deferred_interruption() as interrupted, ExitStack() as stack:
        if config is None or market is None:
            settings = _settings(symbol or ticker(path) or "ACME", interval_ms)
            config, _ = stack.enter_context(temporary_venue(settings))
            market = config.markets[0]
        target = target_of(config, session).but(address=address, certificate=certificate, key=key)
        _require_order_entry(config, target.comp_id)
        client = stack.enter_context(target.connect(timeout_s=TIMEOUT_S))
        place = f"{config.comp_id} at {target.address}" if config_path else "a temporary venue"
        interval = format_duration(market.interval_ms)
        click.echo(f"Replaying {rows:,} rows {_pace(span_ns, speed)} to {place}.", err=True)
        click.echo(
            f"{target.comp_id} trades {market.symbol}, auctioned every {interval}.", err=True
        )
        steps = read_steps(path, market.tick_size, orderbook)
        if orderbook is None:  # The rows alone show only part of what is missing.
            steps = (step._replace(corrections=[]) for step in steps)
            if vanished:
                click.echo(_VANISHED.format(counted(vanished, "order")), err=True)
        tally = Tally(rows)
        try:
            with progress(tally) as show_progress:
                replay = Replay(client, market, tally, show_progress, interrupted)
                replay.run(steps, speed, keep=keep)
        finally:
            click.echo(f"\n{tally.summary()}")
    if tally.rejected and not tally.accepted:
        raise VenueError("the venue accepted nothing; the summary says why")


def _market(config: VenueConfig, symbol: str | None, path: Path) -> MarketConfig:
    if market := choose_market(config, symbol, path):
        return market
    if len(config.markets) == 1:
        return config.markets[0]
    example = f"--symbol {config.markets[0].symbol}"
    raise VenueError(f"{config.path.name} has several markets; name one, as in {example}")


def _require_order_entry(config: VenueConfig, comp_id: str) -> None:
    role = config.session(comp_id).role
    if role != "order_entry":
        raise VenueError(f"{comp_id} is a {role} session; name an order_entry one with --session")


def _pace(span_ns: int, speed: float) -> str:
    if speed == math.inf:
        return "at full speed"
    return f"at {speed:g}x (about {math.ceil(span_ns / NANOSECONDS / speed):,}s)"


def _check(path: Path, orderbook: Path | None, market: MarketConfig | None) -> tuple[int, int, int]:
    """Read the whole file. Returns its rows, the nanoseconds that they span, and corrections."""
    for file in filter(None, (path, orderbook)):
        if file.exists() and not (file.is_file() or file.is_dir()):
            raise FileError(file, None, "is read twice, so it cannot be a pipe; save it to a file")
    steps = read_steps(path, market.tick_size if market else CENT, orderbook)
    first = last = next(steps)
    rows, corrections = 1, 0
    for last in steps:
        rows, corrections = rows + 1, corrections + len(last.corrections)
    return rows, last.item.row.time_ns - first.item.row.time_ns, corrections


def _settings(symbol: str, interval_ms: int | None) -> dict[str, object]:
    interval = format_duration(interval_ms or DEFAULT_INTERVAL_MS)
    session = {"comp_id": _TEMPORARY_SESSION, "role": "order_entry"}
    return {
        "markets": [{"symbol": symbol, "interval": interval, "tick_size": str(CENT)}],
        "sessions": [session | {"max_messages_per_second": "1000000"}],
    }
