"""What recorded order flow would have done under several intervals."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from msgspec.structs import replace

from venue.core.commands import Cancel, Command, NewOrder, Replace
from venue.core.events import Accepted, AuctionHeld, Ended, Event, Filled
from venue.core.order import Order
from venue.core.settings import MarketSettings
from venue.core.units import STEPS_PER_TICK, AmountError, Units, shared_units
from venue.lab.adviser.offline import MILLISECOND_NS, SESSION, OfflineMarket
from venue.lab.flow.actions import Action, Skipped, Verb
from venue.lab.flow.corrections import Step
from venue.lab.flow.lobster import PRICE_PLACES, Kind

# With no order-book file, a message file is too incomplete for a spread if it has fewer levels than
# this, or if more than this share of its orders vanished unseen.
MIN_LEVELS = 10
MAX_VANISHED = Fraction(1, 100)


class Waits:
    """Durations kept to three figures, so that memory does not grow with their number."""

    def __init__(self) -> None:
        self._counts: Counter[int] = Counter()

    def add(self, wait_ns: int) -> None:
        self._counts[round(wait_ns, 3 - len(str(wait_ns)))] += 1

    @property
    def median_ns(self) -> int | None:
        seen, total = 0, self._counts.total()
        for wait_ns, count in sorted(self._counts.items()):
            seen += count
            if 2 * seen >= total:
                return wait_ns
        return None


@dataclass
class Outcome:
    """One interval's results. Quantities are in lots and prices in steps."""

    interval_ms: int
    auctions: int = 0
    auctions_with_trade: int = 0
    volume: int = 0
    # From arrival to first fill, of the orders that had one.
    ioc_waits: Waits = field(default_factory=Waits)
    resting_waits: Waits = field(default_factory=Waits)
    two_sided_auctions: int = 0
    spread_sum: int = 0

    @property
    def mean_spread(self) -> Fraction | None:
        """Of the book that rests after each auction, where it has two sides."""
        count = self.two_sided_auctions
        return Fraction(self.spread_sum, count) if count else None


@dataclass
class Study:
    units: Units
    outcomes: list[Outcome]
    has_orderbook: bool = False
    levels: int | None = None  # Of the file, if its name tells.
    rows: int = 0
    span_ns: int = 0
    visible_shares: int = 0  # What the file's own, continuous market traded.
    hidden_shares: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    orders: int = 0  # That the file adds.
    rounded: int = 0  # Of those, the ones priced between ticks.
    corrections: Counter[Verb] = field(default_factory=Counter)
    two_sided_ns: int = 0  # How long the file's own book had a spread.
    spread_sum: int = 0  # Of that spread, in ten-thousandths, over those nanoseconds.

    @property
    def own_spread(self) -> Fraction | None:
        """The mean over time in the file's own book, in steps."""
        if not self.two_sided_ns:
            return None
        price = Fraction(self.spread_sum, self.two_sided_ns * 10**PRICE_PLACES)
        return price / Fraction(self.units.tick_size) * STEPS_PER_TICK

    @property
    def is_incomplete(self) -> bool:
        has_vanished = self.corrections["cancel"] > MAX_VANISHED * self.orders
        is_shallow = self.levels is not None and self.levels < MIN_LEVELS
        return not self.has_orderbook and (has_vanished or is_shallow)

    def spread_text(self, steps: Fraction | None) -> str | None:
        """To a tenth of a tick. None if there is none, or the file cannot support one."""
        if steps is None or self.is_incomplete:
            return None
        places = len(self.units.tick_size.partition(".")[2]) + 1
        return f"{Decimal(self.units.price_text(round(steps))):.{places}f}"


def study_flow(
    flow: Iterable[Step], settings: MarketSettings, intervals_ms: Iterable[int]
) -> Study:
    """Feed one pass over the flow to an engine for each interval."""
    runs = [_Run(replace(settings, interval_ms=interval_ms)) for interval_ms in intervals_ms]
    units = shared_units(settings.tick_size, settings.lot_size)
    study = Study(units, [run.outcome for run in runs])
    last: Step | None = None
    for step in flow:
        _count(study, step, last)
        last, time_ns = step, step.item.row.time_ns
        if isinstance(step.item, Skipped):
            study.left_out[step.item.reason] += 1
            commands = []
        elif not (commands := _commands([step.item], settings.symbol, units)):
            study.left_out["the market cannot take the size or the price"] += 1
        commands += _commands(step.corrections, settings.symbol, units)
        leftovers = _commands(step.leftovers, settings.symbol, units)
        for run in runs:
            for command in commands:
                run.submit(command, time_ns)
            run.leftovers += leftovers
    for run in runs:
        run.finish()
    return study


def _count(study: Study, step: Step, last: Step | None) -> None:
    row = step.item.row
    study.rows += 1
    study.orders += row.kind is Kind.ADD
    study.rounded += row.kind is Kind.ADD and isinstance(step.item, Action) and step.item.rounded
    study.visible_shares += row.size if row.kind is Kind.VISIBLE_EXECUTION else 0
    study.hidden_shares += row.size if row.kind is Kind.HIDDEN_EXECUTION else 0
    study.corrections.update(action.verb for action in step.corrections)
    if last is not None:
        elapsed_ns = row.time_ns - last.item.row.time_ns
        study.span_ns += elapsed_ns
        if last.spread is not None:
            study.two_sided_ns += elapsed_ns
            study.spread_sum += elapsed_ns * last.spread


def _commands(actions: list[Action], symbol: str, units: Units) -> list[Command]:
    """Of those that the market can take."""
    commands = []
    for action in actions:
        with suppress(AmountError):
            commands.append(to_command(action, SESSION, symbol, units))
    return commands


def to_command(action: Action, session: str, symbol: str, units: Units) -> Command:
    """The action as the engine takes it. Raises AmountError."""
    request = action.row.time_ns // MILLISECOND_NS, session, action.id
    if action.verb == "cancel":
        return Cancel(*request, action.original_id)
    side, price, lots = action.side, units.price(action.price), units.quantity(action.quantity)
    if action.verb == "reduce":
        return Replace(*request, action.original_id, symbol, side, price, lots)
    return NewOrder(*request, symbol, side, price, lots, "ioc" if action.verb == "take" else "day")


class _Run:
    def __init__(self, settings: MarketSettings) -> None:
        self.outcome = Outcome(settings.interval_ms)
        self.leftovers: list[Command] = []  # Cancels, for just after the next auction.
        self._venue = OfflineMarket(settings)
        self._unfilled_since_ns: dict[Order, int] = {}
        self._last_close_ms: int | None = None
        self._spread: int | None = None

    def submit(self, command: Command, time_ns: int) -> None:
        for event in self._venue.advance(command.time_ms):
            self._note(event)
        for event in self._venue.submit(command):
            if isinstance(event, Accepted):
                self._unfilled_since_ns[event.order] = time_ns
            else:
                self._note(event)

    def finish(self) -> None:
        for event in self._venue.close():
            self._note(event)

    def _note(self, event: Event) -> None:
        if isinstance(event, Ended):
            self._unfilled_since_ns.pop(event.order, None)
        elif isinstance(event, AuctionHeld):
            self._note_auction(event.close_ms)
        elif isinstance(event, Filled) and event.order in self._unfilled_since_ns:
            outcome = self.outcome
            immediate = event.order.time_in_force == "ioc"
            waits = outcome.ioc_waits if immediate else outcome.resting_waits
            waits.add(event.close_ms * MILLISECOND_NS - self._unfilled_since_ns.pop(event.order))

    def _note_auction(self, close_ms: int) -> None:
        outcome, market = self.outcome, self._venue.market
        if self._last_close_ms is not None:
            # The auctions that were not run left the book as the last one did.
            self._count((close_ms - self._last_close_ms) // outcome.interval_ms - 1)
        self._last_close_ms = close_ms
        for cancel in self.leftovers:
            for event in self._venue.withdraw(replace(cancel, time_ms=close_ms)):
                self._note(event)
        self.leftovers.clear()
        bid, ask = next(market.bids.prices(), None), next(market.asks.prices(), None)
        self._spread = None if bid is None or ask is None else ask - bid
        self._count(1)
        outcome.volume += market.publication.quantity
        outcome.auctions_with_trade += market.publication.quantity > 0

    def _count(self, auctions: int) -> None:
        self.outcome.auctions += auctions
        if self._spread is not None:
            self.outcome.two_sided_auctions += auctions
            self.outcome.spread_sum += auctions * self._spread
