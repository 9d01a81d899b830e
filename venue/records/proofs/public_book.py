"""One market's book, kept from the changes that the log commits to, under their pseudonyms."""

from collections.abc import Iterator
from decimal import Decimal
from itertools import chain

from sortedcontainers import SortedDict

from venue.core.curve import Curve
from venue.core.order import IMMEDIATE, Order
from venue.core.quotes import AwayBook
from venue.core.rules import Rules
from venue.core.units import UNLIMITED_PRICE, shared_units
from venue.proofs.commitment import Change, Part, Terms
from venue.proofs.errors import ProofError
from venue.records.text import EXACT

Name = tuple[str, int]  # A pseudonym, and an order's number under it.

_ENDINGS = ("canceled", "expired", "withdrawn")


def name_text(name: Name) -> str:
    return f"{name[0]}-{name[1]}"


class PublicBook:
    """It raises ProofError at what no honest venue would have committed to."""

    def __init__(self) -> None:
        self._standing: dict[Name, Change] = {}  # Each resting order's last change.
        self._sequences: dict[str, int] = {}
        self._batch = 0  # That of the last auction.
        self._arrived: set[Name] = set()  # They have joined the open batch.
        self._spent: set[Name] = set()  # They were for the last auction only.
        self._pegs: dict[Name, None] = {}
        # By whether they buy, and then by price.
        self._levels: dict[bool, SortedDict[Decimal, dict[Name, None]]] = {
            True: SortedDict(),
            False: SortedDict(),
        }

    def carry(self, part: Part) -> None:
        """Take the orders that a part restates at the start of a day."""
        self._sequences[part.pseudonym] = part.sequence - 1
        for change in (one for one in part.changes if one.kind == "carried"):
            self._add((part.pseudonym, change.order), change)
            self._batch = max(self._batch, change.batch)

    def holdings(self) -> list[tuple[int, list[tuple[object, ...]]]]:
        """What each firm has resting and its count of parts, in a form that no pseudonym sways."""
        by_firm: dict[str, list[tuple[object, ...]]] = {}
        for (pseudonym, _), change in self._standing.items():
            by_firm.setdefault(pseudonym, []).append((*change.terms, change.leaves))
        return sorted((self._sequences[firm], sorted(own)) for firm, own in by_firm.items())

    def apply(self, part: Part, rules: list[Rules]) -> None:
        """Take a part's requests. Any of these versions of the rules may have held for them."""
        if part.sequence != self._sequences.get(part.pseudonym, 0) + 1:
            raise ProofError(f"a part of firm {part.pseudonym} is missing, or is there twice")
        self._sequences[part.pseudonym] = part.sequence
        for change in part.changes:
            name = part.pseudonym, change.order
            if change.kind == "accepted":
                self._add(name, change)
                self._arrived.add(name)
            elif change.kind == "replaced":
                self._replace(name, change, rules)
            elif change.kind in _ENDINGS and change.order:
                self.reduce(name, change, self._find(name).leaves)

    def reduce(self, name: Name, change: Change, by: str) -> None:
        before = self._find(name)
        left = EXACT.subtract(Decimal(before.leaves), Decimal(by))
        if before.terms != change.terms or Decimal(change.leaves or 0) != left:
            raise ProofError(
                f"order {name_text(name)} was {change.kind} on terms that it never had"
            )
        self._put(name, change)

    def close(self, batch: int) -> int:
        """Check that no order has jumped the queue. Returns how many batches the new ones span."""
        arrived = [self._standing[name] for name in self._arrived]
        batches = {change.batch for change in arrived if change.time_in_force != "closing"}
        # A market starts its count again when its tick or lot changes, which needs an empty book.
        last = self._batch if len(arrived) < len(self._standing) else 0
        if batch <= last or not all(last < one <= batch for one in batches):
            raise ProofError("a new order has the priority of another batch than its own")
        if outlived := self._spent & self._standing.keys():
            raise ProofError(f"order {name_text(min(outlived))} has outlived its one auction")
        self._spent = {
            one for one in self._arrived if self._standing[one].time_in_force in IMMEDIATE
        }
        self._batch, self._arrived = batch, set()
        return len(batches)

    def curves(self, close_ms: int, terms: Terms, away: AwayBook, rules: Rules) -> list[Curve]:
        """The bids and the asks that can bear on the outcome. An order's session is a pseudonym."""
        pegs = [order for name in self._pegs if (order := self._order(name, close_ms, terms))]
        midpoint, curves = away.midpoint, []
        for buying in (True, False):
            curve = Curve.of((), buying=buying)
            facing = [one.price for one in away.offered_to(buying=buying)[:1]]
            best = next(self._in_line(not buying, close_ms, terms), None)
            facing += [best.price] if best else []
            facing += [midpoint] if pegs and midpoint is not None else []
            reach = min(facing, default=UNLIMITED_PRICE) if buying else max(facing, default=0)
            for order in self._in_line(buying, close_ms, terms):
                curve.place(order, order.price)
                is_collar = order.type == "market" and rules.ignores_collars
                if not (is_collar or order.minimum or curve.accepts(order.price, reach)):
                    break  # The first that cannot trade may still bound the price.
            for peg in (one for one in pegs if (one.side == "buy") == buying):
                if midpoint is not None:
                    curve.place(peg, (min if buying else max)(midpoint, peg.price))
            curves.append(curve)
        return curves

    def _in_line(self, buying: bool, close_ms: int, terms: Terms) -> Iterator[Order]:
        levels = self._levels[buying]
        names = chain.from_iterable(levels[price] for price in levels.irange(reverse=buying))
        return filter(None, (self._order(name, close_ms, terms) for name in names))

    def _order(self, name: Name, close_ms: int, terms: Terms) -> Order | None:
        """None if it takes no part in this auction."""
        change, units = self._standing[name], shared_units(terms.tick_size, terms.lot_size)
        is_closing = change.time_in_force == "closing"
        if 0 < change.expire_ms < close_ms:
            return None
        if is_closing and change.expire_ms >= close_ms + terms.interval_ms:
            return None
        leaves = units.quantity(change.leaves)
        return Order(
            *name,
            first_id="",
            client_id="",
            symbol="",
            side="buy" if change.buying else "sell",
            price=units.printed_price(change.price) if Decimal(change.price) else 0,  # No limit.
            quantity=leaves,
            leaves=leaves,
            batch=terms.batch if is_closing else change.batch,
            type=change.type,
            time_in_force=change.time_in_force,
            minimum=units.quantity(change.minimum) if change.minimum else 0,
        )

    def _replace(self, name: Name, change: Change, rules: list[Rules]) -> None:
        before = self._find(name)
        (was, least_was), (now, least) = _amounts(before), _amounts(change)
        lowers_minimum = least < least_was or min(least, now) < min(least_was, was)
        moves = change.price != before.price or now > was
        moves |= (before.time_in_force == "closing") != (change.time_in_force == "closing")
        due = {moves or (one.hides_minimums and lowers_minimum) for one in rules}
        if (before.buying, before.type) != (change.buying, change.type):
            raise ProofError(f"order {name_text(name)} has changed its side or its type")
        if now and change.batch != before.batch and True not in due:
            raise ProofError(f"order {name_text(name)} has lost its priority for no reason")
        self._put(name, change)
        if now and (change.batch != before.batch or False not in due):
            self._arrived.add(name)

    def _find(self, name: Name) -> Change:
        if name not in self._standing:
            raise ProofError(
                f"order {name_text(name)} is changed or filled, but is not in the book"
            )
        return self._standing[name]

    def _add(self, name: Name, change: Change) -> None:
        if name in self._standing or change.order < 1 or not change.leaves:
            raise ProofError(f"order {name_text(name)} cannot be entered as it is")
        self._put(name, change)

    def _put(self, name: Name, change: Change) -> None:
        levels = self._levels[change.buying]
        before = self._standing.pop(name, None)
        if before is not None and before.type == "peg":
            del self._pegs[name]
        elif before is not None:
            del levels[price := Decimal(before.price)][name]
            if not levels[price]:
                del levels[price]
        if not change.leaves:
            self._arrived.discard(name)
            return
        self._standing[name] = change
        place = self._pegs if change.type == "peg" else levels.setdefault(Decimal(change.price), {})
        place[name] = None


def _amounts(change: Change) -> tuple[Decimal, Decimal]:
    return Decimal(change.leaves or 0), Decimal(change.minimum or 0)
