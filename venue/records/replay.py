"""The engine run again, with the second book kept beside it."""

from collections.abc import Iterator
from typing import NamedTuple

from msgspec.structs import replace

from venue.core import commands, events
from venue.core.commands import CloseAuction, Command, Configure
from venue.core.configuration import obstacle
from venue.core.engine import Engine
from venue.core.order import Order
from venue.core.settings import FirmSettings
from venue.records import admission
from venue.records.auction import FAIR_PLAY, Auction, Name, Sweep, taking_part
from venue.records.book import Book
from venue.records.discrepancy import Discrepancy, in_auction
from venue.records.guard import Guard
from venue.records.rules import fills_by_order


class Settled(NamedTuple):
    auction: Auction
    held: events.AuctionHeld  # As the engine has it now, which may not be as it was recorded.
    fills: list[events.Filled]


_BY_THE_VENUE = (
    commands.OperatorCancel,
    commands.SetKilled,
    commands.SetHalted,
    commands.SetPhase,
    commands.EndDay,
    commands.Restart,
    Configure,
)

Step = tuple[list[events.Event], list[Settled]]


class Replay:
    """`in_full` names an auction, by symbol and close, for which every order is wanted."""

    def __init__(
        self, engine: Engine | None = None, in_full: tuple[str, int] | None = None
    ) -> None:
        """No auction of the engine may be waiting for a sweep."""
        self.engine = engine or Engine()
        state = self.engine.state
        self.rules = state.rules.version
        self.books = {symbol: Book.of(market) for symbol, market in state.markets.items()}
        # Orders that have left the book, and are owed a report of it.
        self.withdrawn: set[Name] = set()
        self._firm_of = {name: one.settings.firm for name, one in state.accounts.items()}
        self._limits = {name: firm.settings for name, firm in state.firms.items()}
        self._guard = Guard(self._firm_of)
        self._in_full = in_full
        self._unsettled: dict[str, Auction] = {}
        self._began_ms = state.time_ms
        self._began_withdrawing = bool(state.endings)

    def apply(self, command: Command) -> Iterator[Step]:
        """What came of the command, in steps. Read each step before asking for the next."""
        if isinstance(command, CloseAuction):
            if overdue := self._unsettled.get(command.symbol):
                # The close would do this itself, and its batch must be noted in between.
                close_ms = overdue.close.close_ms
                yield self._step(commands.SweepTimeout(command.time_ms, command.symbol, close_ms))
            yield self._close(command)
            return
        if not isinstance(command, commands.NewOrder | commands.Cancel | commands.Replace):
            self._prepare(command)
        since_ms = self.engine.state.time_ms
        step = self._step(command)
        if isinstance(command, commands.Restart):
            self._note_outage(since_ms, command.time_ms)
        yield step

    def check_reference(self, symbol: str) -> None:
        """No report tells of it, but collars, bands and `last_trade` all rest on it."""
        if book := self.books.get(symbol):
            prices = self.engine.state.markets[symbol].reference_price, book.reference.price
            if prices[0] != prices[1]:
                given, due = (book.units.price_text(one) if one else "none" for one in prices)
                problem = f"the reference price of {symbol} is {given}, but the rules give {due}"
                raise Discrepancy(problem)

    def _prepare(self, command: Command) -> None:
        """Follow what a command does that no event will tell of."""
        if isinstance(command, _BY_THE_VENUE):
            self._guard.excuse()
        match command:
            case Configure():
                self._configure(command)
            case commands.SetRules():
                self.rules = command.version
                for symbol, book in self.books.items():
                    book.note_published(self.engine.state.markets[symbol])
            case commands.SetReference():
                self.books[command.symbol].reference.fix(command.price)
            case commands.EndDay():
                for book in self.books.values():
                    book.reference.fix(book.reference.earned)
            case commands.SweepFill() | commands.SweepEnded() if self.rules >= FAIR_PLAY:
                if auction := self._unsettled.get(command.symbol):
                    auction.note_answer(command)
            case commands.Restart() if self.rules >= FAIR_PLAY:
                for auction in self._unsettled.values():
                    auction.note_restart()

    def _close(self, command: CloseAuction) -> Step:
        symbol, book = command.symbol, self.books[command.symbol]
        whole = self._in_full == (symbol, command.close_ms)
        auction = book.at_close(command, self.rules, self._firm_of, whole=whole)
        self._unsettled[symbol] = auction
        was_extended = book.status == "extended"
        withdrew = self._guard.withdrawing_firms(book) if was_extended else None
        happened, settled = self._step(command)
        if not settled and not auction.sweeps:
            del self._unsettled[symbol]  # The volatility guard has kept the batch open.
            if book.status == "extended" and not was_extended:
                self._guard.note_extension(auction)
        elif book.status != "open":
            raise in_auction(symbol, command.close_ms, f"the market's status was {book.status}")
        else:
            book.batch += 1
            for one in settled:
                self._guard.note_auction(auction, one.held, withdrew)
        return happened, settled

    def _step(self, command: Command) -> Step:
        happened = self.engine.apply(command)
        settled: list[Settled] = []
        fills: list[events.Filled] = []
        for event in happened:
            match event:
                case events.Accepted(order):
                    admission.check_timing(order, self.books[order.symbol])
                    self._admit(order, command.time_ms)
                    self.books[order.symbol].add(order, order.quantity)
                case events.Ended(order):
                    self._end(order)
                case events.Filled(order):
                    self.books[order.symbol].fill(order, event.quantity)
                    fills.append(event)
                case events.Replaced(order):
                    self._amend(order, command.time_ms)
                case events.AuctionHeld():
                    settled.append(Settled(self._settle(event), event, fills))
                    fills = []
                case events.Withdrawn():
                    for order in event.orders:
                        self.books[order.symbol].remove(order)
                        self.withdrawn.add((order.session, order.number))
                case events.SweepOrdered():
                    auction = self._unsettled[event.symbol]
                    auction.sweeps[event.sweep_id] = Sweep(event.quote)
                    auction.sweep_side = event.side
                case events.StatusChanged():
                    book = self.books[event.symbol]
                    book.status = event.status
                    book.batch += event.status == "closed"
                case events.Busted(order):
                    self.books[order.symbol].bust(order, event.quantity)
                case events.AuctionBusted():
                    self._undo_reference(event)
        return happened, settled

    def _undo_reference(self, bust: events.AuctionBusted) -> None:
        reference = self.books[bust.symbol].reference
        reference.undo(bust.close_ms)
        if bust.close_ms <= self._began_ms:  # What it had moved the price from was not seen.
            reference.fix(self.engine.state.markets[bust.symbol].reference.price)
            self._began_ms = self.engine.state.time_ms

    def _admit(self, order: Order, time_ms: int) -> None:
        book = self.books[order.symbol]
        admission.check_terms(order, book)
        if self.rules >= FAIR_PLAY:
            admission.check_value(order, book, self._limits[self._firm_of[order.session]])
            self._guard.check_entry(order, book, time_ms)

    def _amend(self, order: Order, time_ms: int) -> None:
        book = self.books[order.symbol]
        before = book.orders[order.session, order.number]
        if not book.amend(order, self.rules):
            return
        if order.price != before.price or order.quantity > before.quantity:
            self._admit(order, time_ms)
        else:
            self._guard.check_entry(order, book, time_ms)

    def _end(self, order: Order) -> None:
        name, book = (order.session, order.number), self.books[order.symbol]
        if name in self.withdrawn:
            self.withdrawn.remove(name)
        elif name in book.orders or not self._began_withdrawing:
            book.remove(order)

    def _settle(self, held: events.AuctionHeld) -> Auction:
        book, auction = self.books[held.symbol], self._unsettled.pop(held.symbol)
        # Of a reload in mid-sweep, only these two bear on the auction.
        auction.settings = replace(
            auction.settings,
            shortfall=book.settings.shortfall,
            reference_quantity=book.settings.reference_quantity,
        )
        try:
            for name in auction.immediates:
                if order := book.orders.get(name):
                    raise Discrepancy(
                        f"{order.order_id} was for this auction only, but outlived it"
                    )
            fills = fills_by_order(auction, held)
        except Discrepancy as fault:
            raise in_auction(held.symbol, held.close_ms, fault) from None
        book.published_bid = next((one.price for one in taking_part(auction.bids, fills)), None)
        if held.price is not None:
            book.reference.follow(auction, held, fills)
        return auction

    def _configure(self, command: Configure) -> None:
        if problem := obstacle(self.engine.state, command):
            raise Discrepancy(f"new settings strand orders: {problem.partition('. ')[0]}")
        self._firm_of.update((one.session, one.firm) for one in command.sessions)
        self._limits.update((one.firm, FirmSettings(one.firm)) for one in command.sessions)
        self._limits.update((one.firm, one) for one in command.firms)
        former, self.books = self.books, {}
        for settings in command.markets:
            before = former.get(settings.symbol)
            book = Book(settings) if before is None else before.reconfigured(settings, self.rules)
            self.books[settings.symbol] = book
        for symbol in former.keys() - self.books.keys():
            self._guard.forget(symbol)

    def _note_outage(self, since_ms: int, until_ms: int) -> None:
        """A close that went by while the venue was down still ends its batch."""
        for book in self.books.values():
            interval_ms = book.settings.interval_ms
            if book.status == "open" and until_ms // interval_ms > since_ms // interval_ms:
                book.batch += 1
