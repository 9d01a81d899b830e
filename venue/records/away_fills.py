"""Sorts away markets' fills into those that an auction used and strays, with no replay."""

import sqlite3
from collections.abc import Iterator
from decimal import Decimal
from typing import NamedTuple

from venue.core.commands import CloseAuction, EndDay, SweepFill
from venue.core.events import AuctionHeld
from venue.core.units import Units
from venue.journal.records import Record
from venue.records.discrepancy import in_auction


class AwayFill(NamedTuple):
    fill: SweepFill
    close_ms: int | None  # Of the auction that used it. None: it went to the error account.


class AwayFills:
    """An auction that closed before the first record given is passed over."""

    def __init__(self) -> None:
        # A repeated execution id counts once. A day's ids spill to a temporary file.
        self._seen = sqlite3.connect("")
        self._seen.execute("CREATE TABLE seen (market, id, PRIMARY KEY (market, id))")
        self._unsettled: dict[str, int] = {}  # By symbol, the close.
        self._closed: set[str] = set()  # Symbols.
        self._waiting: list[SweepFill] = []

    def close(self) -> None:
        self._seen.close()

    def decided_in(self, record: Record, units_of: dict[str, Units]) -> list[AwayFill]:
        """A fill whose auction has yet to settle is held back until it does."""
        for command in record.commands:
            if isinstance(command, SweepFill) and self._is_new(command):
                self._waiting.append(command)
            elif isinstance(command, CloseAuction):
                self._unsettled[command.symbol] = command.close_ms
                self._closed.add(command.symbol)
            elif isinstance(command, EndDay):
                self._seen.execute("DELETE FROM seen")
        decided: list[AwayFill] = []
        for held in record.auctions:
            if held.symbol in self._closed:
                decided += self._used_by(held, units_of[held.symbol])
            if self._unsettled.get(held.symbol) == held.close_ms:
                del self._unsettled[held.symbol]
        waiting, self._waiting = self._waiting, []
        for fill in waiting:
            if _answers(fill, self._unsettled.get(fill.symbol)):
                self._waiting.append(fill)
            else:
                decided.append(AwayFill(fill, None))
        return decided

    def _is_new(self, fill: SweepFill) -> bool:
        names = fill.market, f"{fill.sweep_id} {fill.execution_id}"
        return bool(self._seen.execute("INSERT OR IGNORE INTO seen VALUES (?, ?)", names).rowcount)

    def _used_by(self, held: AuctionHeld, units: Units) -> Iterator[AwayFill]:
        side = "buy" if held.buys_away else "sell"
        for quote in held.swept:
            amounts = units.price_text(quote.price), units.quantity_text(quote.quantity)
            wanted = held.symbol, quote.market, side, *map(Decimal, amounts)
            for index, fill in enumerate(self._waiting):
                terms = fill.symbol, fill.market, fill.side, Decimal(fill.price)
                if (*terms, Decimal(fill.quantity)) == wanted and _answers(fill, held.close_ms):
                    yield AwayFill(self._waiting.pop(index), held.close_ms)
                    break
            else:
                problem = f"it used a fill that {quote.market} never sent"
                raise in_auction(held.symbol, held.close_ms, problem)


def _answers(fill: SweepFill, close_ms: int | None) -> bool:
    """A sweep is named after its auction's close."""
    return fill.sweep_id.startswith(f"S{close_ms}-")
