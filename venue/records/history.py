"""One order's life, and what the operator did, as the journal has them."""

import re
from collections.abc import AsyncIterator, Iterator
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import asdict

from venue.core import commands
from venue.core.settings import FirmSettings
from venue.core.state import State
from venue.core.units import Units
from venue.errors import VenueError
from venue.records.export import order_change
from venue.records.reading import Part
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


async def order_life(part: Part, name: str, session: str | None) -> list[OrderChange]:
    """By OrderID, or given a session by any ClOrdID, which can name an order each day."""
    if session is None:
        session, order_ids = name.rpartition("-")[0], {name}
        life = await _changes(part, session, order_ids, set())
        if not life:
            hint = "An OrderID looks like BROKER1-7; for a ClOrdID, add --session."
            raise VenueError(f"the journal has no order {quoted(name)}. {hint}")
        return life
    # The journal has bytes, and the sender may have had either encoding in mind.
    client_ids = {name, name.encode(errors="surrogateescape").decode("latin-1")}
    named = await _changes(part, session, set(), client_ids)
    if not named:
        raise VenueError(f"{session} has used no ClOrdID {quoted(name)}")
    order_ids = {change.order_id for change in named} - {""}
    return await _changes(part, session, order_ids, client_ids)


async def _changes(
    part: Part, session: str, order_ids: set[str], client_ids: set[str]
) -> list[OrderChange]:
    def concerns(report: Report) -> bool:
        named = report.client_id in client_ids or report.original_id in client_ids
        return (named or report.order_id in order_ids) and not report.is_copy_in(session)

    # Far quicker than reading every report.
    clue = re.compile("|".join(re.escape(f"={name}\x01") for name in order_ids | client_ids))
    selection = Selection()
    changes: list[OrderChange] = []
    async for record in selection.records(part):
        for entry in record.entries:
            if entry.session != session or session not in selection.firms_of:
                continue
            changes += [
                order_change(report, report.symbol, selection.firm_in(session, report), session)
                for report in map(read_report, filter(clue.search, entry.reports))
                if report is not None and concerns(report)
            ]
    if client_ids:
        require_known("order-entry session", session, set(selection.firms_of))
    return changes


async def operator_actions(part: Part) -> AsyncIterator[Action]:
    selection, settings = Selection(), _settings_in((await part.opening()).engine.state)
    async for record in selection.records(part):
        for command in record.commands:
            source, actions = "", []
            if isinstance(command, commands.Configure):
                actions, settings = list(_differences(settings, command)), command
            elif isinstance(command, commands.Restart):
                actions = ["start the venue"]
            elif isinstance(command, commands.SetRules):
                actions = [f"switch to version {command.version} of the rules"]
            elif isinstance(command, _ByOperator):
                source, actions = command.source, [_in_words(command, selection.units_of)]
            for action in actions:
                yield Action(time_text(command.time_ms), record.position, source, action)


_ByOperator = (
    commands.SetHalted
    | commands.SetKilled
    | commands.OperatorCancel
    | commands.SetReference
    | commands.BustAuction
    | commands.DisconnectSession
    | commands.SetSequenceNumbers
)


def _in_words(command: _ByOperator, units_of: dict[str, Units]) -> str:
    match command:
        case commands.SetHalted():
            return f"{'halt' if command.halted else 'resume'} {command.symbol}"
        case commands.SetKilled():
            return f"{'kill' if command.killed else 'unkill'} {command.firm}"
        case commands.SetReference():
            price = units_of[command.symbol].price_text(command.price)
            return f"set the reference price of {command.symbol} to {price}"
        case commands.BustAuction():
            return f"bust auction {command.symbol} {time_text(command.close_ms)}"
        case commands.DisconnectSession():
            return f"disconnect {command.session}"
        case commands.SetSequenceNumbers():
            numbers = {"incoming": command.next_in, "outgoing": command.next_out}
            stated = [f"next {way} {number}" for way, number in numbers.items() if number]
            return f"set the sequence numbers of {command.session}: {', '.join(stated)}"
    filters = {"symbol": command.symbol, "firm": command.firm}
    if command.number is None:
        filters["session"] = command.session
    else:
        filters["order"] = f"{command.session}-{command.number}"
    given = [f"{kind} {name}" for kind, name in filters.items() if name is not None]
    return f"cancel {', '.join(given) or 'every order'}"


def _settings_in(state: State) -> commands.Configure:
    """A state still has the sessions that have been removed, so their removal may show again."""
    firms = [firm.settings for firm in state.firms.values()]
    return commands.Configure(
        0,
        [market.settings for market in state.markets.values()],
        [account.settings for account in state.accounts.values()],
        [firm for firm in firms if firm != FirmSettings(firm.firm)],
    )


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
        values = dict(rest)
        if bands := values.get("tick_bands"):
            values["tick_bands"] = " and ".join(f"{tick} from {start} up" for start, tick in bands)
        return f"{kind} {name}", values

    return dict(
        [named("market", one) for one in command.markets]
        + [named("session", one) for one in command.sessions]
        + [named("firm", one) for one in command.firms]
    )
