"""`venue ctl`: operate a running venue."""

import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from fix.fields import printable
from venue.cli import PATH, Function, examples
from venue.config import ConfigError, VenueConfig, load_config
from venue.config.values import format_duration
from venue.runtime.control import ask
from venue.text.columns import format_table
from venue.text.wording import counted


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
    click.echo(json.dumps(state, indent=2) if as_json else "\n\n".join(_tables(state)))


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


def _tables(state: dict[str, Any]) -> Iterator[str]:
    overview = [
        ["FIX", state.get("address", "-")],
        ["Journal", f"{state['journal']}, {counted(state['position'], 'record')}"],
        ["Head", state["head"]],
        ["Skipped closes", str(state["skipped_closes"])],
        ["Killed firms", ", ".join(state["killed_firms"]) or "none"],
    ]
    if (standbys := state["standbys"]) is not None:
        named = (f"{one['name']} at record {one['position']}" for one in standbys)
        overview.append(["Standbys", ", ".join(named) or "none"])
    yield format_table(["Venue", state["comp_id"]], overview)
    yield format_table(
        ["Market", "Status", "Interval", "Last price"],
        (
            [
                one["symbol"],
                one["status"],
                format_duration(one["interval_ms"]),
                one["last_price"] or "-",
            ]
            for one in state["markets"]
        ),
        numeric={"Last price"},
    )
    counts = {"Next in": "next_in", "Next out": "next_out", "Open orders": "open_orders"}
    yield format_table(
        ["Session", "Role", "Firm", "Connection", *counts],
        (
            [one["session"], one["role"], one["firm"], one["peer"] if one["online"] else "offline"]
            + [str(one[key]) for key in counts.values()]
            for one in state["sessions"]
        ),
        numeric=counts,
    )
    if state["away"]:
        yield format_table(
            ["Market", "Away venue", "Bid", "Ask", "Quotes"],
            map(_away_row, state["away"]),
            numeric={"Bid", "Ask"},
        )
    if state["error_account"]:
        yield format_table(
            ["Error account", "Quantity", "Cash"],
            (list(one.values()) for one in state["error_account"]),
            numeric={"Quantity", "Cash"},
        )


def _away_row(link: dict[str, Any]) -> list[str]:
    quotes = link["bid"] or "-", link["ask"] or "-"
    return [link["symbol"], link["venue"], *quotes, printable(link["problem"]) or "usable"]
