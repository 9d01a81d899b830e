"""A journal as rows. They come from its reports and outcomes, so no book is ever held in memory."""

from collections.abc import AsyncIterator, Iterator
from contextlib import closing
from decimal import Decimal

from venue.core.commands import Cancel, Replace
from venue.journal.interface import Journal
from venue.journal.records import Record
from venue.records.away_fills import AwayFill, AwayFills
from venue.records.discrepancy import blaming
from venue.records.reports import Report, read_report
from venue.records.rows import OrderChange, Outcome, Trade
from venue.records.selection import Selection
from venue.records.text import EXACT, amount_text, time_text

_OTHER_SIDE = {"buy": "sell", "sell": "buy"}


async def trades(journal: Journal, selection: Selection) -> AsyncIterator[Trade]:
    async for _, rows in trades_by_record(journal, selection):
        for row in rows:
            yield row


async def trades_by_record(
    journal: Journal, selection: Selection
) -> AsyncIterator[tuple[Record, list[Trade]]]:
    with closing(AwayFills()) as away_fills:
        async for record in selection.records(journal):
            with blaming(journal, record):
                rows = list(_fills(record, selection))
                if selection.firm is None:
                    for away_fill in away_fills.decided_in(record, selection.units_of):
                        rows += _away_trades(away_fill, selection)
            yield record, rows


async def orders(journal: Journal, selection: Selection) -> AsyncIterator[OrderChange]:
    async for record in selection.records(journal):
        times = [one.time_ms for one in record.commands] + [one.close_ms for one in record.auctions]
        if not any(map(selection.covers_time, set(times))):
            continue
        symbols = _symbols_of_changes(record)
        for session, report in _reports(record, selection):
            symbol = report.symbol or symbols.get((session, report.client_id), "")
            if selection.covers(report.time_ms, symbol):
                yield order_change(report, symbol, selection.firm_of[session], session)


async def auctions(journal: Journal, selection: Selection) -> AsyncIterator[Outcome]:
    """For a firm, those in which it traded."""
    async for record in selection.records(journal):
        for held in record.auctions:
            traded = (selection.covers_session(session) for session, _, _ in held.fills)
            if selection.covers(held.close_ms, held.symbol) and (not selection.firm or any(traded)):
                swept = sum(quote.quantity for quote in held.swept)
                yield Outcome(
                    time=time_text(held.close_ms),
                    symbol=held.symbol,
                    price=held.price or "",
                    quantity=held.quantity,
                    fills=str(len(held.fills)),
                    swept_side=("buy" if held.buys_away else "sell") if swept else "",
                    swept_quantity=selection.units_of[held.symbol].quantity_text(swept),
                    surplus=held.surplus,
                    remainder=held.remainder,
                    traded_through="yes" if held.traded_through else "no",
                    obstacle=held.obstacle,
                    record=str(record.position),
                )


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
    )


def _reports(record: Record, selection: Selection) -> Iterator[tuple[str, Report]]:
    for entry in record.entries:
        if selection.covers_session(entry.session):
            for report in filter(None, map(read_report, entry.reports)):
                if not report.is_copy_in(entry.session):
                    yield entry.session, report


def _symbols_of_changes(record: Record) -> dict[tuple[str, str], str]:
    """An OrderCancelReject has no symbol, but its request usually does."""
    return {
        (command.session, command.client_id): command.symbol or ""
        for command in record.commands
        if isinstance(command, Cancel | Replace)
    }


def _fills(record: Record, selection: Selection) -> Iterator[Trade]:
    if not any(one.fills and selection.covers(one.close_ms, one.symbol) for one in record.auctions):
        return
    for session, report in _reports(record, selection):
        if report.event == "filled" and selection.covers(report.time_ms, report.symbol):
            yield Trade(
                time_text(report.time_ms),
                report.symbol,
                "firm",
                selection.firm_of[session],
                report.side,
                report.last_price,
                report.last_quantity,
                _notional(report.last_price, report.last_quantity),
                report.rebate or "0",
                report.order_id,
                report.execution_id,
                session,
                report.client_id,
                report.account,
            )


def _away_trades(away_fill: AwayFill, selection: Selection) -> Iterator[Trade]:
    """The away market's side, and for a stray fill the error account's too."""
    fill, close_ms = away_fill
    time_ms = fill.time_ms if close_ms is None else close_ms
    if not selection.covers(time_ms, fill.symbol):
        return
    price, quantity = (f"{Decimal(text):f}" for text in (fill.price, fill.quantity))
    terms = price, quantity, _notional(price, quantity), "0", fill.sweep_id, fill.execution_id
    where = time_text(time_ms), fill.symbol
    yield Trade(*where, "away_market", fill.market, _OTHER_SIDE[fill.side], *terms)
    if close_ms is None:
        yield Trade(*where, "error_account", "", fill.side, *terms)


def _notional(price: str, quantity: str) -> str:
    return amount_text(EXACT.multiply(Decimal(price), Decimal(quantity)))
