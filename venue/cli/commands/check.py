"""`venue check`: read a config and say what would run."""

from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import click

from venue.cli import PATH, examples
from venue.config import (
    MarketConfig,
    ScheduleConfig,
    SessionConfig,
    VenueConfig,
    load_whole_config,
)
from venue.config.schedule import WEEKDAYS
from venue.config.values import format_duration
from venue.config.warnings import missing_here, warnings
from venue.text.columns import format_table


@click.command(epilog=examples("venue check venue.yaml"))
@click.argument("path", metavar="CONFIG", type=PATH)
def command(path: Path) -> None:
    """Check a config file and show what it would run.

    Nothing is started or written. A secret or a key file that is missing on this machine is a
    warning, so that a config can be checked away from where it runs.
    """
    config = load_whole_config(path)
    click.echo("\n\n".join(_summary(config)))
    for warning in (*missing_here(config), *warnings(config)):
        click.echo(f"Warning: {warning}", err=True)
    click.echo(f"\n{path} is valid.")


def _summary(config: VenueConfig) -> Iterator[str]:
    for part in config.parts():
        yield format_table(["Venue", part.comp_id], _overview(part))
    yield format_table(
        ["Market", "Interval", "Tick", "Lot", "Price rule", "Hours"],
        map(_market_row, config.markets),
    )
    yield format_table(
        ["Session", "Role", "Version", "Firm", "Credential"], map(_session_row, config.sessions)
    )
    if config.firms:
        yield format_table(
            ["Firm", "Self-trade prevention", "Order notional", "Gross exposure"],
            (
                [
                    firm.name,
                    firm.self_trade_prevention,
                    _limit(firm.max_order_notional),
                    _limit(firm.max_gross_exposure),
                ]
                for firm in config.firms
            ),
        )


def _overview(config: VenueConfig) -> Iterator[list[str]]:
    if config.partition:
        symbols = ", ".join(market.symbol for market in config.markets)
        yield ["Partition", f"{config.partition}, with {symbols}"]
    yield ["FIX", f"{config.listen}{' with TLS' if config.tls else ''}"]
    yield ["Console", str(config.console.listen) if config.console else "off"]
    yield ["Data", str(config.data_dir)]
    if journal := config.journal:
        yield ["Journal", f"stream {journal.stream} on {', '.join(journal.servers)}"]
    if proofs := config.proofs:
        quorum = f"final once {proofs.quorum} of {len(proofs.witnesses)} witnesses have cosigned"
        yield ["Signed log", quorum if proofs.witnesses else "with no witnesses"]


def _market_row(market: MarketConfig) -> list[str]:
    away = " ".join(venue.comp_id for venue in market.away.venues) if market.away else ""
    return [
        market.symbol,
        format_duration(market.interval_ms),
        f"{market.tick_size:f}",
        f"{market.lot_size:f}",
        market.price_rule + (f", protecting {away}" if away else ""),
        _hours(market.schedule) if market.schedule else "always open",
    ]


def _hours(schedule: ScheduleConfig) -> str:
    days = " ".join(WEEKDAYS[day] for day in sorted(schedule.days))
    overnight = " next day" if schedule.close <= schedule.open else ""
    return f"{schedule.open} to {schedule.close}{overnight} {schedule.time_zone}, {days}"


def _session_row(session: SessionConfig) -> list[str]:
    credentials = [
        session.password_env and f"password in {session.password_env}",
        session.client_certificate and f"certificate of {session.client_certificate}",
    ]
    credential = " and ".join(filter(None, credentials)) or "none"
    return [session.comp_id, session.role, session.fix_version, session.firm, credential]


def _limit(amount: Decimal | None) -> str:
    return "no limit" if amount is None else f"{amount:f}"
