"""The engine run again from nothing, with the second book kept beside it."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from msgspec.structs import replace

from venue.core import events
from venue.core.commands import CloseAuction, Command, Configure, Restart, SweepTimeout
from venue.core.configuration import obstacle
from venue.core.engine import Engine
from venue.core.units import STEPS_PER_TICK, AmountError
from venue.records.book import Auction, Book
from venue.records.discrepancy import Discrepancy, in_auction


class Settled(NamedTuple):
    auction: Auction
    held: events.AuctionHeld  # As the engine has it now, which may not be as it was recorded.
    fills: list[events.Filled]


class Replay:
    """`in_full` names an auction, by symbol and close, for which every order is wanted."""

    def __init__(self, in_full: tuple[str, int] | None = None) -> None:
        self.engine = Engine()
        self.books: dict[str, Book] = {}
        self._in_full = in_full
        self._unsettled: dict[str, Auction] = {}

    def apply(self, command: Command) -> Iterator[tuple[list[events.Event], list[Settled]]]:
        """What came of the command, in steps. Read each step before asking for the next."""
        if isinstance(command, CloseAuction):
            if overdue := self._unsettled.get(command.symbol):
                # The close would do this itself, and its batch must be noted in between.
                timeout = SweepTimeout(command.time_ms, command.symbol, overdue.close.close_ms)
                yield self._step(timeout)
            yield self._close(command)
            return
        if isinstance(command, Configure):
            self._configure(command)
        since_ms = self.engine.state.time_ms
        step = self._step(command)
        if isinstance(command, Restart):
            self._note_outage(since_ms, command.time_ms)
        yield step

    def _close(self, command: CloseAuction) -> tuple[list[events.Event], list[Settled]]:
        symbol, book = command.symbol, self.books[command.symbol]
        whole = self._in_full == (symbol, command.close_ms)
        auction = self._unsettled[symbol] = book.at_close(command, whole=whole)
        happened, settled = self._step(command)
        if not settled and not auction.sweeps_ordered:
            del self._unsettled[symbol]  # The volatility guard has kept the batch open.
        elif book.status != "open":
            raise in_auction(symbol, command.close_ms, f"the market's status was {book.status}")
        else:
            book.batch += 1
        return happened, settled

    def _step(self, command: Command) -> tuple[list[events.Event], list[Settled]]:
        happened = self.engine.apply(command)
        settled: list[Settled] = []
        fills: list[events.Filled] = []
        for event in happened:
            if isinstance(event, events.Accepted):
                self._accept(event)
            elif isinstance(event, events.Ended):
                self.books[event.order.symbol].remove(event.order)
            elif isinstance(event, events.Filled):
                self.books[event.order.symbol].fill(event.order, event.quantity)
                fills.append(event)
            elif isinstance(event, events.Replaced):
                self.books[event.order.symbol].amend(event.order)
            elif isinstance(event, events.AuctionHeld):
                settled.append(Settled(self._settle(event), event, fills))
                fills = []
            elif isinstance(event, events.SweepOrdered):
                auction = self._unsettled[event.symbol]
                auction.sweeps_ordered.append(event.quote)
                auction.sweep_side = event.side
            elif isinstance(event, events.StatusChanged):
                book = self.books[event.symbol]
                book.status = event.status
                book.batch += event.status == "closed"
        return happened, settled

    def _accept(self, event: events.Accepted) -> None:
        order = event.order
        if order.quantity <= 0 or order.price < 0 or order.price % STEPS_PER_TICK:
            raise Discrepancy(f"order {order.order_id} has an impossible price or quantity")
        self.books[order.symbol].add(order, order.quantity)

    def _settle(self, held: events.AuctionHeld) -> Auction:
        book, auction = self.books[held.symbol], self._unsettled.pop(held.symbol)
        # A reload in mid-sweep changes what a shortfall leads to, and nothing else.
        auction.settings = replace(auction.settings, shortfall=book.settings.shortfall)
        for name in auction.immediates:
            if order := book.orders.get(name):
                problem = f"{order.order_id} was for this auction only, but outlived it"
                raise in_auction(held.symbol, held.close_ms, problem)
        if held.price is not None:
            book.last_price = book.units.fine_price(held.price)
        return auction

    def _configure(self, command: Configure) -> None:
        if problem := obstacle(self.engine.state, command):
            raise Discrepancy(f"new settings strand orders: {problem.partition('. ')[0]}")
        former, self.books = self.books, {}
        for settings in command.markets:
            book, before = Book(settings), former.get(settings.symbol)
            if before is not None and _grain(before) == _grain(book):
                book, before.settings = before, settings
            elif before is not None:
                book.status = "open" if before.status == "extended" else before.status
                with suppress(AmountError):  # There may be no last price, or it may not fit.
                    last_price = before.units.price_text(before.last_price or 0)
                    book.last_price = book.units.fine_price(last_price)
            self.books[settings.symbol] = book

    def _note_outage(self, since_ms: int, until_ms: int) -> None:
        """A close that went by while the venue was down still ends its batch."""
        for book in self.books.values():
            interval_ms = book.settings.interval_ms
            if book.status == "open" and until_ms // interval_ms > since_ms // interval_ms:
                book.batch += 1


def _grain(book: Book) -> tuple[str, str]:
    return book.units.tick_size, book.units.lot_size
