"""Who holds what. For each symbol, all positions add up to zero, and so does all cash."""

from collections import defaultdict
from collections.abc import AsyncIterator
from dataclasses import dataclass
from decimal import Decimal, localcontext
from itertools import groupby

from venue.records.discrepancy import Discrepancy, blaming
from venue.records.reading import Part
from venue.records.rows import Position, Trade
from venue.records.selection import Selection
from venue.records.text import EXACT, amount_text
from venue.records.trades import trades_by_record

_HOLDER_TYPES = "firm", "away_market", "error_account", "rounding"

Holder = tuple[str, str, str]  # Symbol, type and name.


@dataclass
class _Holding:
    bought: Decimal = Decimal(0)
    sold: Decimal = Decimal(0)
    rebates: Decimal = Decimal(0)
    cash: Decimal = Decimal(0)

    def add(self, trade: Trade) -> None:
        self.rebates += Decimal(trade.rebate)
        self.cash += Decimal(trade.rebate)
        if trade.side == "buy":
            self.bought += Decimal(trade.quantity)
            self.cash -= Decimal(trade.notional)
        else:
            self.sold += Decimal(trade.quantity)
            self.cash += Decimal(trade.notional)


async def positions(part: Part, selection: Selection) -> AsyncIterator[Position]:
    """After the last row, raises Discrepancy if a symbol does not balance."""
    holdings: defaultdict[Holder, _Holding] = defaultdict(_Holding)
    async for record, trades, busts in trades_by_record(part, selection):
        with localcontext(EXACT), blaming(part.history, record):
            for trade in trades:
                holdings[trade.symbol, trade.holder_type, trade.holder].add(trade)
            kept = [(held.close_ms, held, 1) for held in record.auctions]
            kept += [(time_ms, held, -1) for time_ms, held in busts]
            for time_ms, held, sign in kept if selection.firm is None else ():
                if Decimal(held.remainder) and selection.covers(time_ms, held.symbol):
                    holdings[held.symbol, "rounding", ""].cash += sign * Decimal(held.remainder)

    holders = sorted(holdings, key=lambda one: (one[0], _HOLDER_TYPES.index(one[1]), one[2]))
    for holder in holders:
        one = holdings[holder]
        amounts = one.bought, one.sold, EXACT.subtract(one.bought, one.sold), one.rebates, one.cash
        yield Position(*holder, *map(amount_text, amounts))
    for symbol, in_symbol in groupby(holders if selection.firm is None else (), lambda one: one[0]):
        _require_balance(symbol, [holdings[holder] for holder in in_symbol])


def _require_balance(symbol: str, holdings: list[_Holding]) -> None:
    with localcontext(EXACT):
        position = sum((one.bought - one.sold for one in holdings), Decimal(0))
        cash = sum((one.cash for one in holdings), Decimal(0))
    if position or cash:
        totals = f"positions add up to {amount_text(position)} and cash to {amount_text(cash)}"
        raise Discrepancy(f"{symbol} does not balance: {totals}. `venue verify` will say why.")
