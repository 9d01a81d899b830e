"""`venue ctl`: operate a running venue."""

import json
import os
from pathlib import Path
from typing import Any

import click

from venue.cli import PATH, Function, examples
from venue.cli.status import status_tables
from venue.config import ConfigError, VenueConfig, load_config
from venue.records.text import parse_time
from venue.runtime.control import ask
from venue.text.wording import quoted


def _on_a_venue(function: Function) -> Function:
    function = click.option("--partition", metavar="NAME", help="One of its partitions.")(function)
    return click.argument("path", metavar="CONFIG", type=PATH)(function)


def _data_dir(path: Path, partition: str | None) -> Path:
    if path.is_dir():
        if partition is not None:  # Ignored, it would send the action to some other partition.
            raise click.UsageError("--partition needs the venue's config, not a data folder.")
        return path
    try:
        return load_config(path, partition).data_dir
    except ConfigError as error:
        raise ConfigError(f"{error}\nThe venue's data folder can stand in for CONFIG.") from None


@click.group(epilog=examples("venue ctl status venue.yaml", "venue ctl halt venue.yaml ACME"))
def command() -> None:
    """Operate a running venue.

    Run it on the venue's machine, as the venue's user. CONFIG can also be the data folder. Each
    action is in the journal before the command returns.
    """


@command.command(epilog=examples("venue ctl status venue.yaml"))
@_on_a_venue
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
def status(path: Path, partition: str | None, as_json: bool) -> None:
    """Show the markets and sessions."""
    state = ask(_data_dir(path, partition), "status")
    click.echo(json.dumps(state, indent=2) if as_json else "\n\n".join(status_tables(state)))


@command.command(epilog=examples("venue ctl halt venue.yaml ACME"))
@_on_a_venue
@click.argument("symbol", required=False)
def halt(path: Path, partition: str | None, symbol: str | None) -> None:
    """Stop a market's auctions, or every market's. Orders and cancels are still taken."""
    click.echo(ask(_data_dir(path, partition), "halt", symbol=symbol))


@command.command(epilog=examples("venue ctl resume venue.yaml ACME"))
@_on_a_venue
@click.argument("symbol", required=False)
def resume(path: Path, partition: str | None, symbol: str | None) -> None:
    """End a market's halt, or every market's."""
    click.echo(ask(_data_dir(path, partition), "resume", symbol=symbol))


@command.command(
    epilog=examples(
        "venue ctl cancel venue.yaml --order BROKER1-7",
        "venue ctl cancel venue.yaml --firm BROKER1 --symbol ACME",
    )
)
@_on_a_venue
@click.option("--order", "order_id", metavar="ORDER_ID", help="One order, by its OrderID(37).")
@click.option("--symbol", metavar="SYMBOL", help="Orders in this market.")
@click.option("--session", metavar="COMP_ID", help="Orders of this session.")
@click.option("--firm", metavar="FIRM", help="Orders of this firm.")
@click.option("--all", "everything", is_flag=True, help="Every order at the venue.")
def cancel(path: Path, partition: str | None, everything: bool, **filters: Any) -> None:
    """Cancel the open orders that match every option given."""
    if everything == any(value is not None for value in filters.values()):
        raise click.UsageError("Give --all, or any of --order, --symbol, --session and --firm.")
    click.echo(ask(_data_dir(path, partition), "cancel", **filters))


@command.command(epilog=examples("venue ctl kill venue.yaml BROKER1"))
@_on_a_venue
@click.argument("firm")
def kill(path: Path, partition: str | None, firm: str) -> None:
    """Cancel a firm's orders, and refuse its new ones."""
    click.echo(ask(_data_dir(path, partition), "kill", firm=firm))


@command.command(epilog=examples("venue ctl unkill venue.yaml BROKER1"))
@_on_a_venue
@click.argument("firm")
def unkill(path: Path, partition: str | None, firm: str) -> None:
    """Let a firm trade again."""
    click.echo(ask(_data_dir(path, partition), "unkill", firm=firm))


@command.command(epilog=examples("venue ctl reference venue.yaml ACME 10.25"))
@_on_a_venue
@click.argument("symbol")
@click.argument("price")
def reference(path: Path, partition: str | None, symbol: str, price: str) -> None:
    """Set a market's reference price, as after a split."""
    click.echo(ask(_data_dir(path, partition), "reference", symbol=symbol, price=price))


@command.command(epilog=examples("venue ctl bust venue.yaml ACME 2026-03-02T14:30:00.100Z"))
@_on_a_venue
@click.argument("symbol")
@click.argument("close")
def bust(path: Path, partition: str | None, symbol: str, close: str) -> None:
    """Cancel the trades of one of today's auctions.

    CLOSE is the time on its fills, in ISO 8601 or as TransactTime(60) has it. The quantity does not
    return to the book.
    """
    try:
        close_ms = parse_time(close)
    except ValueError:
        problem = f"{quoted(close)} is not a time; write it like 2026-03-02T14:30:00.100Z."
        raise click.BadParameter(problem, param_hint="CLOSE") from None
    click.echo(ask(_data_dir(path, partition), "bust", symbol=symbol, close_ms=str(close_ms)))


@command.command(epilog=examples("venue ctl disconnect venue.yaml BROKER1"))
@_on_a_venue
@click.argument("session")
def disconnect(path: Path, partition: str | None, session: str) -> None:
    """Log one session out. It can log on again."""
    click.echo(ask(_data_dir(path, partition), "disconnect", session=session))


@command.command(epilog=examples("venue ctl sequence venue.yaml BROKER1 --next-in 120"))
@_on_a_venue
@click.argument("session")
@click.option("--next-in", metavar="N", help="The MsgSeqNum(34) that the venue expects next.")
@click.option("--next-out", metavar="N", help="The MsgSeqNum(34) that the venue sends next.")
def sequence(path: Path, partition: str | None, session: str, **numbers: Any) -> None:
    """Set the sequence numbers of a session that is logged off.

    Reports that the broker has not confirmed are sent again after its next Logon.
    """
    click.echo(ask(_data_dir(path, partition), "sequence", session=session, **numbers))


@command.command(epilog=examples("BROKER3_PASSWORD=... venue ctl reload venue.yaml"))
@_on_a_venue
def reload(path: Path, partition: str | None) -> None:
    """Make the venue read its config file again.

    Markets, sessions, limits and TLS files change with no reconnect. A session that is gone from
    the file is logged out. Passwords that are set in this command's environment are passed on.
    """
    secrets = {} if path.is_dir() else _secrets(load_config(path, partition))
    click.echo(ask(_data_dir(path, partition), "reload", secrets))


@command.command(epilog=examples("venue ctl handover venue.yaml"))
@_on_a_venue
def handover(path: Path, partition: str | None) -> None:
    """Make this leader give way to a standby."""
    click.echo(ask(_data_dir(path, partition), "handover"))


def _secrets(config: VenueConfig) -> dict[str, str]:
    return {name: os.environ[name] for name in config.secret_variables() if os.environ.get(name)}
