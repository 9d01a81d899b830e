"""A venue's status as tables. One that is still on an older release lacks the newer fields."""

from collections.abc import Iterator
from typing import Any

from fix.fields import printable
from venue.config.values import format_duration
from venue.records.text import time_text
from venue.text.columns import format_table
from venue.text.wording import counted


def status_tables(state: dict[str, Any]) -> Iterator[str]:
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
    if log := state.get("proofs"):
        overview += _proofs_rows(log)
    yield format_table(["Venue", state["comp_id"]], overview)
    yield format_table(
        ["Market", "Status", "Interval", "Last price", "Reference"],
        (
            [
                one["symbol"],
                one["status"],
                format_duration(one["interval_ms"]),
                one["last_price"] or "-",
                one.get("reference_price") or "-",
            ]
            for one in state["markets"]
        ),
        numeric={"Last price", "Reference"},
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


def _proofs_rows(log: dict[str, Any]) -> Iterator[list[str]]:
    final = f"{log['final']} final" if log["quorum"] else "no witnesses"
    through = f", through {time_text(log['final_close_ms'])}" if log["final_close_ms"] else ""
    summary = f"{counted(log['entries'], 'auction')}, {final}{through}"
    yield ["Signed log", printable(log["problem"]) or summary]
    yield ["Verifier key", log["key"]]
    for one in log["witnesses"]:
        yield ["Witness", printable(f"{one['name']}: {one['problem'] or one['size']}")]


def _away_row(link: dict[str, Any]) -> list[str]:
    quotes = link["bid"] or "-", link["ask"] or "-"
    notes = link.get("left_out") and "left out", link["problem"] or "usable", link.get("warning")
    return [link["symbol"], link["venue"], *quotes, printable("; ".join(filter(None, notes)))]
