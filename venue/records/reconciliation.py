"""Holds the reports that were sent to those that the replay calls for, and the other way round."""

from collections import defaultdict, deque
from decimal import Decimal

from sessions.state.ledger import Entry
from venue.core import events
from venue.core.commands import InvalidChange, Replace
from venue.core.risk import has_limit
from venue.core.units import Units
from venue.records.book import Book
from venue.records.discrepancy import Discrepancy, in_auction
from venue.records.reports import Report, match_id, read_report
from venue.records.text import is_number, time_text

# How many of a Report's fields count. The rest of a refusal only repeats the request.
_REFUSAL_FIELDS = Report._fields.index("original_id")
_ORDER_FIELDS = Report._fields.index("account")
_AMOUNTS = range(Report._fields.index("price"), Report._fields.index("on_behalf_of"))


class Reconciliation:
    """A report is journalled in the same record as its cause, so this works a record at a time."""

    def __init__(self) -> None:
        self.matched = 0
        self._due: defaultdict[str, deque[Report]] = defaultdict(deque)

    def expect(self, event: events.Event, time_ms: int, books: dict[str, Book]) -> None:
        if isinstance(event, events.OrderEvent):
            order = event.order
            due = _due(event, time_ms, books[order.symbol].units)
            self._due[order.session].append(due)
        elif isinstance(event, events.OrderRejected):
            session, client_id = event.request.session, event.request.client_id
            report = Report("rejected", time_ms, f"{session}-E{event.execution}", client_id)
            self._due[session].append(report)
        elif isinstance(event, events.ChangeRejected):
            change = event.request
            replacing = isinstance(change, Replace) or (
                isinstance(change, InvalidChange) and change.replacing
            )
            kind = "replace_rejected" if replacing else "cancel_rejected"
            self._due[change.session].append(Report(kind, time_ms, "", change.client_id))

    def check(self, entries: list[Entry]) -> None:
        """Ends the record."""
        originals: dict[str, Report] = {}
        copies: list[tuple[str, Report]] = []
        for entry in entries:
            session, due = entry.session, self._due[entry.session]
            for sent in filter(None, map(read_report, entry.reports)):
                if sent.is_copy_in(session):
                    copies.append((session, sent))
                else:
                    _compare(session, sent, due.popleft() if due else None)
                    originals[sent.execution_id] = sent
                    self.matched += 1
        for session, due in self._due.items():
            if due:
                raise _fault(due[0], f"{session} was never told that {_told(due[0])}")
        for session, copy in copies:
            _compare(session, copy, originals.get(copy.execution_id))
        self.matched += len(copies)
        self._due.clear()


def _due(event: events.OrderEvent, time_ms: int, units: Units) -> Report:
    order, lots_text = event.order, units.quantity_text
    original_id, reversed_id, trade, auction = "", "", ("", "", ""), ""
    if isinstance(event, events.Accepted):
        kind = "accepted"
    elif isinstance(event, events.Filled | events.Busted):
        if isinstance(event, events.Filled):
            kind, time_ms = "filled", event.close_ms
        else:
            kind, reversed_id = "busted", f"{order.session}-E{event.fill_execution}"
        auction = match_id(order.symbol, event.close_ms)
        rebate = units.value_text(event.rebate) if event.rebate else ""
        trade = units.price_text(event.price), lots_text(event.quantity), rebate
    elif isinstance(event, events.Replaced):
        kind, original_id = "replaced", event.original_id
    else:
        assert isinstance(event, events.Ended)
        kind, original_id = order.status, event.original_id
    return Report(
        kind,
        time_ms,
        f"{order.session}-E{event.execution}",
        order.client_id,
        original_id,
        order.order_id,
        order.symbol,
        order.side,
        order.type,
        order.time_in_force,
        order.expire_ms if order.time_in_force == "gtd" else 0,
        reversed_id,
        units.price_text(order.price) if has_limit(order) else "",
        lots_text(order.quantity),
        lots_text(order.minimum) if order.minimum and order.time_in_force != "fok" else "",
        lots_text(order.filled),
        lots_text(order.leaves),
        *trade,
        order.on_behalf_of if order.route else "",
        auction,
    )


def _compare(session: str, sent: Report, due: Report | None) -> None:
    if due is None:
        raise _fault(sent, f"{session} was told that {_told(sent)}, but nothing recorded caused it")
    count = _REFUSAL_FIELDS if due.event.endswith("rejected") else _ORDER_FIELDS
    if due.match_id and not sent.match_id:  # The first release sent none.
        due = due._replace(match_id="")
    if sent[:count] == due[:count]:
        return
    if (sent.event, sent.client_id) != (due.event, due.client_id):
        problem = f"{session} was told that {_told(sent)}, where the replay has that {_told(due)}"
        raise _fault(due if due.event == "filled" else sent, problem)
    for index, name in enumerate(Report._fields[:count]):
        one, other = (_shown(name, report[index]) for report in (sent, due))
        amounts = index in _AMOUNTS and is_number(one) and is_number(other)
        if one != other and not (amounts and Decimal(one) == Decimal(other)):
            detail = f"{name.removesuffix('_ms').replace('_', ' ')} {one}; the replay gives {other}"
            raise _fault(due, f"{session} was told that {_told(sent)}, with {detail}")


def _shown(name: str, value: object) -> str:
    if not value:
        return "none"
    return time_text(value) if name.endswith("_ms") and isinstance(value, int) else str(value)


def _told(report: Report) -> str:
    subject = f"order {report.order_id}" if report.order_id else "request"
    outcome = report.event.rpartition("_")[2]
    return f"{subject} (ClOrdID {report.client_id}) was {outcome}"


def _fault(report: Report, problem: str) -> Discrepancy:
    if report.event == "filled":
        return in_auction(report.symbol, report.time_ms, problem)
    return Discrepancy(problem)
