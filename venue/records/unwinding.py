"""Holds a bust to the auction that it names: all of its fills and no others, once, on its day."""

from collections.abc import Iterable
from hashlib import sha256

from venue.core import events
from venue.core.commands import Command, EndDay
from venue.core.quotes import Quote
from venue.records.discrepancy import in_auction
from venue.records.replay import Settled


class Unwinding:
    def __init__(self, began_ms: int) -> None:
        self._began_ms = began_ms  # An auction that closed by then may not have been seen.
        self._standing: dict[tuple[str, int], bytes] = {}  # Digests, by symbol and close.

    def follow(
        self, command: Command, happened: list[events.Event], settled: list[Settled]
    ) -> None:
        for _, held, fills in settled:
            if fills:
                trades = ((fill, fill.execution) for fill in fills)
                self._standing[held.symbol, held.close_ms] = _digest(trades, held.swept)
        if isinstance(command, EndDay):
            self._standing.clear()
        elif happened and isinstance(happened[-1], events.AuctionBusted):
            self._check(happened[-1], [one for one in happened if isinstance(one, events.Busted)])

    def _check(self, bust: events.AuctionBusted, fills: list[events.Busted]) -> None:
        traded = self._standing.pop((bust.symbol, bust.close_ms), None)
        if traded is None and bust.close_ms > self._began_ms:
            raise in_auction(bust.symbol, bust.close_ms, "it was busted, but had no trade that day")
        if traded not in (None, _digest(((one, one.fill_execution) for one in fills), bust.swept)):
            raise in_auction(bust.symbol, bust.close_ms, "its bust does not cancel just its trades")


def _digest(
    trades: Iterable[tuple[events.Filled | events.Busted, int]], swept: list[Quote]
) -> bytes:
    facts = sorted(
        (one.order.order_id, execution, one.price, one.quantity, one.rebate)
        for one, execution in trades
    )
    return sha256(repr((facts, list(swept))).encode()).digest()
