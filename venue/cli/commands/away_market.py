"""`venue away-market`: another venue, to rehearse sweeps against."""

import re
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any

import click

from fix.versions import VERSIONS
from venue.cli import announce, examples
from venue.config import Address, values
from venue.core.units import AmountError, Units
from venue.errors import VenueError
from venue.lab.away_market.settings import Quoting, Settings
from venue.text.wording import quoted

MAX_LEVELS = 100


def _latency_ms(text: str) -> int:
    return 0 if re.fullmatch(r"0+(m?s)?", text) else values.parse_duration_ms(text)


def _chance(text: str) -> Decimal:
    match = re.fullmatch(r"([0-9]{1,3}(\.[0-9]{1,6})?)%", text)
    if match is None or Decimal(match[1]) > 100:
        raise ValueError(f"{quoted(text)} is not a chance; write it like 25%, from 0% to 100%")
    return Decimal(match[1]) / 100


def _option(
    name: str, metavar: str, parse: Callable[[str], Any], default: Any, text: str
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """An option read as the config reads it. With a list for its default, it may be repeated."""
    repeats = isinstance(default, list)
    kind: dict[str, Any] = {"type": parse, "multiple": repeats, "metavar": metavar}
    return click.option(name, default=default, show_default=True, help=text, **kind)


@click.command(
    epilog=examples(
        "venue away-market --comp-id NORTH --listen 127.0.0.1:9881",
        "venue away-market --bid 9.98 --ask 10.02 --latency 40ms --fade 25% --drift 1s",
    )
)
@_option("--comp-id", "NAME", values.parse_name, "AWAY", "The market's comp id.")
@_option("--listen", "HOST:PORT", Address.parse, "127.0.0.1:9881", "Port 0 takes a free port.")
@_option(
    "--session",
    "NAME",
    values.parse_name,
    ["VENUE", "VENUE-MD", "TRADER"],
    "A comp id that may log on. Repeat it for more.",
)
@click.option(
    "--fix-version", type=click.Choice(list(VERSIONS)), default="FIX.4.4", show_default=True
)
@_option("--password-env", "NAME", values.parse_variable, None, "Holds the sessions' password.")
@_option("--symbol", "SYMBOL", values.parse_symbol, ["ACME"], "Repeat it for more.")
@_option("--tick", "SIZE", values.parse_step, "0.01", "The tick size.")
@_option("--lot", "SIZE", values.parse_step, "1", "The lot size.")
@_option("--bid", "PRICE", values.parse_amount, "9.99", "The market's own best bid.")
@_option("--ask", "PRICE", values.parse_amount, "10.01", "The market's own best ask.")
@_option("--size", "QUANTITY", values.parse_amount, "200", "The size of each quote.")
@click.option(
    "--levels",
    type=click.IntRange(0, MAX_LEVELS),
    metavar="COUNT",
    default=3,
    show_default=True,
    help="Quotes on each side, a tick apart.",
)
@_option("--replenish", "DURATION", values.parse_duration_ms, "200ms", "Until quotes come back.")
@_option("--drift", "DURATION", values.parse_duration_ms, None, "Shift the quotes this often.")
@_option("--latency", "DURATION", _latency_ms, "0ms", "Until an order reaches the book.")
@_option("--fade", "CHANCE", _chance, "0%", "That a quote goes just before an order reaches it.")
@click.option("--seed", type=int, help="Makes fading and drifting repeatable.")
@click.option("--log-dir", type=click.Path(file_okay=False, path_type=Path), help="Log FIX here.")
def command(**options: Any) -> None:
    """Run a small continuous market, to rehearse sweeps against.

    It takes limit orders (Day, GTC and IOC), cancels and market-data requests over FIX, and keeps
    up quotes of its own. It prints a line that starts with "ready" once it accepts logons, and
    each order on standard error. Orders, reports and sequence numbers last until it stops.
    """
    units, listen = Units(options["tick"], options["lot"]), options["listen"]
    password = values.read_secret(options["password_env"], "the sessions' password")
    if password is None and not listen.is_loopback:
        raise VenueError(f"{listen} is not loopback; add --password-env, or listen on 127.0.0.1")
    settings = Settings(
        comp_id=options["comp_id"],
        listen=listen,
        sessions=tuple(dict.fromkeys(options["session"])),
        fix_version=options["fix_version"],
        password=password,
        symbols=tuple(dict.fromkeys(options["symbol"])),
        units=units,
        quoting=_quoting(options, units),
        latency_ms=options["latency"],
        seed=options["seed"],
        log_dir=options["log_dir"],
    )

    from venue.lab.away_market import server

    server.run(settings, announce)


def _quoting(options: dict[str, Any], units: Units) -> Quoting:
    def read(name: str, convert: Callable[[str], int]) -> int:
        try:
            return convert(f"{options[name]:f}")
        except AmountError as error:
            raise click.BadParameter(str(error), param_hint=f"'--{name}'") from None

    bid, ask = read("bid", units.price), read("ask", units.price)
    if bid >= ask:
        raise VenueError(f"--bid {options['bid']:f} must be below --ask {options['ask']:f}")
    return Quoting(
        bid=bid,
        ask=ask,
        size=read("size", units.quantity),
        levels=options["levels"],
        replenish_ms=options["replenish"],
        drift_ms=options["drift"],
        fade=options["fade"],
    )
