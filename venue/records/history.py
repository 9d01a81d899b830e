"""One order's life, and what the operator did, as the journal has them."""

import re
from collections.abc import AsyncIterator, Iterator
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import asdict

from venue.core import commands
from venue.errors import VenueError
from venue.journal.interface import Journal
from venue.records.export import order_change
from venue.records.reports import Report, read_report
from venue.records.rows import OrderChange
from venue.records.selection import Selection, require_known
from venue.records.text import time_text
from venue.text.wording import quoted


class Action(NamedTuple):
    time: str
    record: int
    source: str  # Empty for what came of the config file or of starting the process.
    action: str


async def order_life(journal: Journal, name: str, session: str | None) -> list[OrderChange]:
    """By OrderID, or given a session by any ClOrdID, which can name an order each day."""
    if session is None:
        session, order_ids = name.rpartition("-")[0], {name}
        life = await _changes(journal, session, order_ids, set())
        if not life:
            hint = "An OrderID looks like BROKER1-7; for a ClOrdID, add --session."
            raise VenueError(f"the journal has no order {quoted(name)}. {hint}")
        return life
    # The journal has bytes, and the sender may have had either encoding in mind.
    client_ids = {name, name.encode(errors="surrogateescape").decode("latin-1")}
    named = await _changes(journal, session, set(), client_ids)
    if not named:
        raise VenueError(f"{session} has used no ClOrdID {quoted(name)}")
    order_ids = {change.order_id for change in named} - {""}
    return await _changes(journal, session, order_ids, client_ids)


async def _changes(
    journal: Journal, session: str, order_ids: set[str], client_ids: set[str]
) -> list[OrderChange]:
    def concerns(report: Report) -> bool:
        named = report.client_id in client_ids or report.original_id in client_ids
        return (named or report.order_id in order_ids) and not report.is_copy_in(session)

    # Far quicker than reading every report.
    clue = re.compile("|".join(re.escape(f"={name}\x01") for name in order_ids | client_ids))
    selection = Selection()
    changes: list[OrderChange] = []
    async for record in selection.records(journal):
        for entry in record.entries:
            if entry.session != session or session not in selection.firm_of:
                continue
            changes += [
                order_change(report, report.symbol, selection.firm_of[session], session)
                for report in map(read_report, filter(clue.search, entry.reports))
                if report is not None and concerns(report)
            ]
    if client_ids:
        require_known("order-entry session", session, set(selection.firm_of))
    return changes


async def operator_actions(journal: Journal) -> AsyncIterator[Action]:
    settings = commands.Configure(0, [], [])
    async for record in Selection().records(journal):
        for command in record.commands:
            source, actions = "", []
            if isinstance(command, commands.Configure):
                actions, settings = list(_differences(settings, command)), command
            elif isinstance(command, commands.Restart):
                actions = ["start the venue"]
            elif isinstance(command, _ByOperator):
                source, actions = command.source, [_in_words(command)]
            for action in actions:
                yield Action(time_text(command.time_ms), record.position, source, action)


_ByOperator = commands.SetHalted | commands.SetKilled | commands.OperatorCancel


def _in_words(command: _ByOperator) -> str:
    if isinstance(command, commands.SetHalted):
        return f"{'halt' if command.halted else 'resume'} {command.symbol}"
    if isinstance(command, commands.SetKilled):
        return f"{'kill' if command.killed else 'unkill'} {command.firm}"
    filters = {"symbol": command.symbol, "firm": command.firm}
    if command.number is None:
        filters["session"] = command.session
    else:
        filters["order"] = f"{command.session}-{command.number}"
    given = [f"{kind} {name}" for kind, name in filters.items() if name is not None]
    return f"cancel {', '.join(given) or 'every order'}"


def _differences(before: commands.Configure, after: commands.Configure) -> Iterator[str]:
    old, new = _by_name(before), _by_name(after)
    yield from (f"remove {name}" for name in old if name not in new)
    for name, settings in new.items():
        if name not in old:
            stated = [f"{key} {value}" for key, value in settings.items() if value]
            yield f"add {name}: {', '.join(stated)}"
        elif settings != old[name]:
            changed = [
                f"{key} from {old[name][key] or 'none'} to {value or 'none'}"
                for key, value in settings.items()
                if value != old[name][key]
            ]
            yield f"change {name}: {', '.join(changed)}"


def _by_name(command: commands.Configure) -> dict[str, dict[str, object]]:
    def named(kind: str, settings: Struct) -> tuple[str, dict[str, object]]:
        (_, name), *rest = asdict(settings).items()
        return f"{kind} {name}", dict(rest)

    return dict(
        [named("market", one) for one in command.markets]
        + [named("session", one) for one in command.sessions]
        + [named("firm", one) for one in command.firms]
    )
