"""A journal's orders and auctions as rows. No book is ever held in memory."""

from collections.abc import AsyncIterator, Iterator
from contextlib import closing

from venue.core.commands import Cancel, Replace
from venue.core.events import AuctionHeld
from venue.core.units import Units
from venue.journal.records import Record
from venue.records.busts import Busts
from venue.records.discrepancy import blaming
from venue.records.reading import Part
from venue.records.reports import Report, match_id, read_report
from venue.records.rows import OrderChange, Outcome
from venue.records.selection import Selection
from venue.records.text import negated, time_text


async def orders(part: Part, selection: Selection) -> AsyncIterator[OrderChange]:
    async for record in selection.records(part):
        times = [one.time_ms for one in record.commands] + [one.close_ms for one in record.auctions]
        if not any(map(selection.covers_time, set(times))):
            continue
        symbols = _symbols_of_changes(record)
        for firm, session, report in own_reports(record, selection):
            symbol = report.symbol or symbols.get((session, report.client_id), "")
            if selection.covers(report.time_ms, symbol):
                yield order_change(report, symbol, firm, session)


async def auctions(part: Part, selection: Selection) -> AsyncIterator[Outcome]:
    """For a firm, those in which it traded."""
    with closing(Busts()) as busts:
        async for record in selection.records(part):
            rows = [(held.close_ms, held, False) for held in record.auctions]
            with blaming(part.history, record):
                rows += [(time_ms, held, True) for time_ms, held in busts.made_in(record)]
            for time_ms, held, is_bust in rows:
                firms = (selection.firm_at(fill[0], held.close_ms - 1) for fill in held.fills)
                is_wanted = not selection.firm or selection.firm in firms
                if is_wanted and selection.covers(time_ms, held.symbol):
                    row = _outcome(held, selection.units_of[held.symbol], record.position)
                    yield _reversal(row, time_ms) if is_bust else row


def _outcome(held: AuctionHeld, units: Units, position: int) -> Outcome:
    swept = sum(quote.quantity for quote in held.swept)
    return Outcome(
        time=time_text(held.close_ms),
        symbol=held.symbol,
        price=held.price or "",
        quantity=held.quantity,
        fills=str(len(held.fills)),
        swept_side=("buy" if held.buys_away else "sell") if swept else "",
        swept_quantity=units.quantity_text(swept),
        surplus=held.surplus,
        remainder=held.remainder,
        traded_through="yes" if held.traded_through else "no",
        obstacle=held.obstacle,
        record=str(position),
        match_id=match_id(held.symbol, held.close_ms),
        reverses="",
        unrouted_sweeps=" ".join(dict.fromkeys(quote.market for quote in held.unrouted)),
        venues_left_out=" ".join(held.left_out),
    )


def _reversal(row: Outcome, time_ms: int) -> Outcome:
    amounts = "quantity", "fills", "swept_quantity", "surplus", "remainder"
    opposite = {name: negated(getattr(row, name)) for name in amounts}
    return row._replace(time=time_text(time_ms), reverses=row.time, **opposite)


def order_change(report: Report, symbol: str, firm: str, session: str) -> OrderChange:
    return OrderChange(
        time=time_text(report.time_ms),
        event=report.event,
        symbol=symbol,
        firm=firm,
        session=session,
        order_id=report.order_id,
        client_id=report.client_id,
        original_id=report.original_id,
        execution_id=report.execution_id,
        account=report.account,
        side=report.side,
        type=report.type,
        time_in_force=report.time_in_force,
        deadline=time_text(report.expire_ms) if report.expire_ms else "",
        price=report.price,
        quantity=report.quantity,
        minimum=report.minimum,
        last_price=report.last_price,
        last_quantity=report.last_quantity,
        rebate=report.rebate,
        filled=report.filled,
        leaves=report.leaves,
        text=report.text,
        match_id=report.match_id,
        reverses=report.reversed_id,
        on_behalf_of=report.on_behalf_of,
        currency=report.currency,
        security_id=report.security_id,
        capacity=report.capacity,
    )


def own_reports(record: Record, selection: Selection) -> Iterator[tuple[str, str, Report]]:
    """Each after its firm and its session."""
    for entry in record.entries:
        if selection.covers_session(entry.session):
            for report in filter(None, map(read_report, entry.reports)):
                firm = selection.firm_in(entry.session, report)
                if selection.covers_firm(firm) and not report.is_copy_in(entry.session):
                    yield firm, entry.session, report


def _symbols_of_changes(record: Record) -> dict[tuple[str, str], str]:
    """An OrderCancelReject has no symbol, but its request usually does."""
    return {
        (command.session, command.client_id): command.symbol or ""
        for command in record.commands
        if isinstance(command, Cancel | Replace)
    }
