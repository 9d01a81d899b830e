"""A journal's trades as rows. They come from its reports and outcomes, with no replay."""

from collections.abc import AsyncIterator, Iterator
from contextlib import closing
from decimal import Decimal

from venue.journal.records import Record
from venue.records.away_fills import AwayFill, AwayFills
from venue.records.busts import Bust, Busts
from venue.records.discrepancy import blaming
from venue.records.export import own_reports
from venue.records.reading import Part
from venue.records.reports import match_id
from venue.records.rows import Trade
from venue.records.selection import Selection
from venue.records.text import EXACT, amount_text, negated, time_text

_OTHER_SIDE = {"buy": "sell", "sell": "buy"}


async def trades(part: Part, selection: Selection) -> AsyncIterator[Trade]:
    async for _, rows, _ in trades_by_record(part, selection):
        for row in rows:
            yield row


async def trades_by_record(
    part: Part, selection: Selection
) -> AsyncIterator[tuple[Record, list[Trade], list[Bust]]]:
    with closing(AwayFills()) as away_fills, closing(Busts()) as all_busts:
        async for record in selection.records(part):
            with blaming(part.history, record):
                busts = all_busts.made_in(record)
                rows = list(_fills(record, busts, selection))
                if selection.firm is None:
                    for away_fill in away_fills.decided_in(record, selection.units_of):
                        rows += _away_trades(away_fill, selection)
                    for bust in busts:
                        rows += _busted_sweeps(bust, selection)
            yield record, rows, busts


def _fills(record: Record, busts: list[Bust], selection: Selection) -> Iterator[Trade]:
    traded = (one.fills and selection.covers(one.close_ms, one.symbol) for one in record.auctions)
    if not (busts or any(traded)):
        return
    for firm, session, report in own_reports(record, selection):
        if report.event in ("filled", "busted") and selection.covers(report.time_ms, report.symbol):
            quantity, rebate = report.last_quantity, report.rebate or "0"
            if report.event == "busted":
                quantity, rebate = negated(quantity), negated(rebate)
            yield Trade(
                time_text(report.time_ms),
                report.symbol,
                "firm",
                firm,
                report.side,
                report.last_price,
                quantity,
                _notional(report.last_price, quantity),
                rebate,
                report.order_id,
                report.execution_id,
                session,
                report.client_id,
                report.account,
                report.match_id or match_id(report.symbol, report.time_ms),
                report.reversed_id,
                report.on_behalf_of,
                report.currency,
                report.security_id,
                report.capacity,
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
    auction = "" if close_ms is None else match_id(fill.symbol, close_ms)
    yield Trade(
        *where, "away_market", fill.market, _OTHER_SIDE[fill.side], *terms, match_id=auction
    )
    if close_ms is None:
        yield Trade(*where, "error_account", "", fill.side, *terms)


def _busted_sweeps(bust: Bust, selection: Selection) -> Iterator[Trade]:
    """The away markets' trades stand, so the error account takes the other side of them."""
    time_ms, held = bust
    units, side = selection.units_of[held.symbol], "buy" if held.buys_away else "sell"
    where = time_text(time_ms), held.symbol, "error_account", ""
    for quote in held.swept if selection.covers(time_ms, held.symbol) else ():
        price, quantity = units.price_text(quote.price), units.quantity_text(quote.quantity)
        terms = price, quantity, _notional(price, quantity), "0", "", ""
        yield Trade(*where, side, *terms, match_id=match_id(held.symbol, held.close_ms))


def _notional(price: str, quantity: str) -> str:
    return amount_text(EXACT.multiply(Decimal(price), Decimal(quantity)))
