"""`venue check`: read a config and say what would run."""

import os
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path

import click

from venue.cli import examples
from venue.cli.columns import format_table
from venue.config import (
    MarketConfig,
    ScheduleConfig,
    SessionConfig,
    VenueConfig,
    load_config,
)
from venue.config.schedule import WEEKDAYS
from venue.config.schema import Section
from venue.config.values import format_duration


@click.command(epilog=examples("venue check venue.yaml"))
@click.argument("path", metavar="CONFIG", type=click.Path(path_type=Path))
def command(path: Path) -> None:
    """Check a config file and show what it would run.

    Nothing is started or written. A secret or a TLS file that is missing on this machine is a
    warning, so that a config can be checked away from where it runs.
    """
    config = load_config(path)
    click.echo("\n\n".join(_summary(config)))
    for warning in _warnings(config):
        click.echo(f"Warning: {warning}", err=True)
    click.echo(f"\n{path} is valid.")


def _summary(config: VenueConfig) -> Iterator[str]:
    overview = [
        ["FIX", f"{config.listen}{' with TLS' if config.tls else ''}"],
        ["Console", str(config.console.listen) if config.console else "off"],
        ["Data", str(config.data_dir)],
    ]
    if config.journal:
        overview.append(["Journal", ", ".join(config.journal.servers)])
    yield format_table(["Venue", config.comp_id], overview)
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


def _market_row(market: MarketConfig) -> list[str]:
    return [
        market.symbol,
        format_duration(market.interval_ms),
        f"{market.tick_size:f}",
        f"{market.lot_size:f}",
        market.price_rule + (", with away markets" if market.away else ""),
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


def _warnings(config: VenueConfig) -> Iterator[str]:
    for variable in dict.fromkeys(_secret_variables(config)):
        if not os.environ.get(variable):
            yield f"{variable} is unset or empty; `venue run` needs the secret that it holds"
    tls = config.tls
    for file in (tls.certificate, tls.key, tls.client_ca) if tls else ():
        if file and not os.access(file, os.R_OK):
            yield f"{file} cannot be read; `venue run` needs it for TLS"


def _secret_variables(value: object) -> Iterator[str]:
    """Every `..._env` setting at any depth, so that a new section needs no line here."""
    if isinstance(value, tuple):
        for item in value:
            yield from _secret_variables(item)
    elif isinstance(value, Section):
        for name, setting in vars(value).items():
            yield from (
                [setting] if name.endswith("_env") and setting else _secret_variables(setting)
            )
