"""A seeded true book, written out in each form. A book that is usable must be the true one."""

import random
import re
from collections import Counter
from itertools import count

import pytest

from tests.venue.away.reader import Reader

pytestmark = pytest.mark.usefixtures("no_timers")

DEPTH, ROUND_LOT = 4, 10
BID, OFFER = SIDES = 0, 1


def px(cents):
    return f"{cents // 100}.{cents % 100:02}"


class TrueBook:
    """Orders come, change size, move and go around a price that wanders. It is thin at times."""

    def __init__(self, seed):
        self.chance = random.Random(seed)
        self.orders = {}  # Side, cents and size, by id.
        self._ids = count(1)
        self._middle = 1000
        self._usual_count = self.chance.choice((6, 14, 40))
        for _ in range(self._usual_count):
            self._place(next(self._ids), self.chance.choice(SIDES))

    def step(self):
        chance, orders = self.chance, self.orders
        for _ in range(chance.randint(1, 3)):
            self._middle += chance.choice((-1, 0, 0, 0, 0, 1))
            if chance.random() > len(orders) / (2 * self._usual_count):
                self._place(next(self._ids), chance.choice(SIDES))
                continue
            name, kind = chance.choice(list(orders)), chance.random()
            side, cents, _ = orders.pop(name)
            if kind < 0.2:
                orders[name] = side, cents, chance.randint(5, 60)
            elif kind < 0.3:
                self._place(name, side)

    def _place(self, name, side):
        sign = 1 if side == OFFER else -1
        cents = self._middle + sign * self.chance.randint(1, 9)
        for other, (its_side, its_cents, _) in list(self.orders.items()):
            if its_side != side and sign * its_cents >= sign * cents:
                del self.orders[other]
        self.orders[name] = side, cents, self.chance.randint(5, 60)


def levels(orders, side, depth=None):
    sizes = Counter()
    for its_side, cents, size in orders.values():
        if its_side == side:
            sizes[cents] += size
    return dict(sorted(sizes.items(), reverse=side == BID)[:depth])


def protected(orders, seen, round_lot):
    return " | ".join(
        " ".join(
            [
                f"{size - size % round_lot}@{px(cents)}"
                for cents, size in levels(orders, side, seen).items()
                if size >= round_lot
            ][:DEPTH]
        )
        for side in SIDES
    )


class ByPrice:
    """A window of levels. Each subclass and option changes one thing about how it is written."""

    def __init__(self, window=DEPTH, *, actions=(0, 1, 2), implicit=False, deletes_last=False):
        self.window, self.actions = window, actions
        self.implicit, self.deletes_last = implicit, deletes_last

    def snapshot(self, orders):
        return [
            f"269={side} {self.shown(side, cents, place)} 271={size}"
            for side in SIDES
            for place, (cents, size) in enumerate(levels(orders, side, self.window).items(), 1)
        ]

    def shown(self, side, cents, place):
        return f"270={px(cents)}"

    def update(self, before, after):
        return [
            entry
            for side in SIDES
            for entry in self.changes(
                side, levels(before, side, self.window), levels(after, side, self.window)
            )
        ]

    def changes(self, side, old, new):
        gone = [cents for cents in old if cents not in new and not self.pushed(side, cents, new)]
        deletes = [self.delete(side, cents) for cents in gone]
        sets = [
            f"279={self.actions[cents in old]} 269={side} {self.named(side, cents)} 271={size}"
            for cents, size in new.items()
            if old.get(cents) != size
        ]
        return sets + deletes if self.deletes_last else deletes + sets

    def pushed(self, side, cents, new):
        """Whether it has fallen out of the window, of which this feed says nothing."""
        sign = 1 if side == OFFER else -1
        is_full = self.implicit and len(new) == self.window
        return is_full and all(sign * cents > sign * other for other in new)

    def named(self, side, cents):
        return f"270={px(cents)}"

    def delete(self, side, cents):
        action = self.actions[2]
        return f"279={action} 269={side} {self.named(side, cents)} {'271=0' * (action != 2)}"


class TopOfBook(ByPrice):
    def changes(self, side, old, new):
        if new:
            return super().changes(side, {}, new) if new != old else []
        return [f"279=2 269={side}"] * len(old)


class LevelIds(ByPrice):
    def named(self, side, cents):
        return f"278={side}-{cents} 270={px(cents)}"


class LevelIdsThroughout(LevelIds):
    def shown(self, side, cents, place):
        return self.named(side, cents)

    def delete(self, side, cents):
        return f"279=2 278={side}-{cents}"


class ByPosition(ByPrice):
    """A change has no price, and a delete has none either."""

    def __init__(self, tag, **options):
        super().__init__(**options)
        self.tag = tag

    def shown(self, side, cents, place):
        return f"270={px(cents)} {self.tag}={place}"

    def changes(self, side, old, new):
        held, entries = list(old), []

        def say(action, index, more=""):
            entries.append(f"279={action} 269={side} {self.tag}={index + 1} {more}")

        for cents in old:
            if cents not in new and not self.pushed(side, cents, new):
                say(2, held.index(cents))
                held.remove(cents)
        for index, (cents, size) in enumerate(new.items()):
            if cents not in old:
                say(0, index, f"270={px(cents)} 271={size}")
            elif size != old[cents]:
                say(1, index, f"271={size}")
        return entries


class Overlays(ByPosition):
    def changes(self, side, old, new):
        places = [*new.items(), *[(0, 0)] * (len(old) - len(new))]
        return [
            f"279=5 269={side} {self.tag}={index + 1} 270={px(cents)} 271={size}"
            for index, (cents, size) in enumerate(places)
            if [(cents, size)] != list(old.items())[index : index + 1]
        ]


class ByOrder:
    def __init__(self, window=None, *, tag=278, snapshot_ids=True, terse=False, renames=False):
        self.window, self.tag, self.snapshot_ids = window, tag, snapshot_ids
        self.terse, self.renames = terse, renames

    def name(self, name, order):
        return f"{name}-{order[1]}-{order[2]}" if self.renames else name

    def seen(self, orders):
        shown = [levels(orders, side, self.window) for side in SIDES]
        return {name: order for name, order in orders.items() if order[1] in shown[order[0]]}

    def snapshot(self, orders):
        return [
            f"269={order[0]} 270={px(order[1])} 271={order[2]}"
            + f" {self.tag}={self.name(name, order)}" * self.snapshot_ids
            for name, order in self.seen(orders).items()
        ]

    def update(self, before, after):
        old, new, entries = self.seen(before), self.seen(after), []
        for name, order in old.items():
            if name not in new:
                place = "" if self.terse else f"269={order[0]} 270={px(order[1])}"
                entries.append(f"279=2 {self.tag}={self.name(name, order)} {place}")
        for name, order in new.items():
            side, cents, size = order
            ids, terms = f"{self.tag}={self.name(name, order)}", f"270={px(cents)} 271={size}"
            if name not in old:
                entries.append(f"279=0 269={side} {ids} {terms}")
            elif order != old[name]:
                ids += f" 280={self.name(name, old[name])}" * self.renames
                terms = f"271={size}" if self.terse and cents == old[name][1] else terms
                entries.append(f"279=1 {'' if self.terse else f'269={side}'} {ids} {terms}")
        return entries


class LevelsThenOrders(ByOrder):
    def snapshot(self, orders):
        return ByPrice(None).snapshot(orders)


class SomeNotFirm(ByOrder):
    """An order is indicative while its size is a multiple of five."""

    def snapshot(self, orders):
        return list(map(self.marked, super().snapshot(orders)))

    def update(self, before, after):
        return list(map(self.marked, super().update(before, after)))

    def marked(self, entry):
        return entry + " 276=I" * bool(re.search(r"271=\d*[05]\b", entry))

    def firm(self, orders):
        return {name: order for name, order in orders.items() if order[2] % 5}


class CountedLevelIds(LevelIds):
    def named(self, side, cents):
        return f"{super().named(side, cents)} 346=1"


WHOLE, TOP = {"levels_asked": 0}, {"levels_asked": 1}
# The form, what the config says of it, and how it is sent.
APPLIED = {
    "snapshots of levels": (ByPrice(), {}, "snapshots"),
    "snapshots of orders": (ByOrder(DEPTH, snapshot_ids=False), {}, "snapshots"),
    "snapshots in parts": (ByPrice(), {}, "snapshots parts"),
    "snapshots in counted parts": (ByPrice(), {}, "snapshots counted"),
    "by price": (ByPrice(), {}, ""),
    "by price, in parts": (ByPrice(deletes_last=True), {}, "parts"),
    "by price, numbered": (ByPrice(), {}, "numbered"),
    "by price, among trades": (ByPrice(), {}, "trades"),
    "by price, deletes last": (ByPrice(deletes_last=True), {}, ""),
    "by price, implicit deletes": (ByPrice(implicit=True), {}, ""),
    "by price, all new": (ByPrice(actions=(0, 0, 0), implicit=True), {}, ""),
    "by price, size zero deletes": (ByPrice(actions=(0, 1, 1)), {}, ""),
    "by price, whole book": (ByPrice(None), WHOLE, ""),
    "by price, with no MDReqID": (ByPrice(), {}, "unnamed"),
    "by price, emptied and restated": (ByPrice(), {}, "emptied"),
    "top of book, by MDBookType": (TopOfBook(1, actions=(1, 1, 2)), {}, "typed"),
    "top of book, by position": (ByPosition(1023, window=1, implicit=True), TOP, ""),
    "top of book, as orders": (ByOrder(1), TOP, ""),
    "top of book, new": (TopOfBook(1, actions=(0, 0, 2)), TOP, ""),
    "top of book, change": (TopOfBook(1, actions=(1, 1, 2)), TOP, ""),
    "top of book, with deletes": (ByPrice(1, deletes_last=True), TOP, ""),
    "top of book, with ids": (LevelIdsThroughout(1, implicit=True), TOP, ""),
    "level ids": (LevelIdsThroughout(), {}, "trades"),
    "level ids, implicit deletes": (LevelIdsThroughout(implicit=True), {}, ""),
    "level ids, not in the snapshot": (LevelIds(), {"ids_are_levels": True}, ""),
    "level ids, with a count of orders": (CountedLevelIds(), {}, ""),
    "price levels, whole book": (ByPosition(1023, window=None), WHOLE, ""),
    "price levels": (ByPosition(1023), {}, ""),
    "price levels, implicit deletes": (ByPosition(1023, implicit=True), {}, ""),
    "position numbers": (ByPosition(290, implicit=True), {}, "parts"),
    "overlays": (Overlays(1023), {}, ""),
    "orders": (ByOrder(), WHOLE, ""),
    "orders, within the depth": (ByOrder(DEPTH), {}, ""),
    "orders, terse": (ByOrder(terse=True), WHOLE, "trades"),
    "orders, renamed": (ByOrder(renames=True), WHOLE, ""),
    "orders, some not firm": (SomeNotFirm(), WHOLE, ""),
    "orders, by OrderID": (ByOrder(tag=37), WHOLE, ""),
}


class PastDepth(ByPrice):
    """The depth limits the snapshot, and not the updates."""

    def update(self, before, after):
        return ByPrice(None).update(before, after)


PAST = {"updates_past_depth": True}
# These must at times be unusable until a new snapshot.
DOUBTED = {
    "updates past the depth": (PastDepth(), PAST, ""),
    "updates past a greater depth": (PastDepth(6), PAST | {"levels_asked": 6}, ""),
    "the depth is ignored": (ByOrder(), {}, ""),
    "the depth is rounded up": (ByPrice(6, implicit=True), PAST, ""),
    "the depth is rounded up, by position": (ByPosition(1023, window=6, implicit=True), PAST, ""),
    "levels, then orders": (LevelsThenOrders(), WHOLE, ""),
    "orders with no ids, then with": (ByOrder(snapshot_ids=False), WHOLE, ""),
    "terse orders after no ids": (ByOrder(snapshot_ids=False, terse=True), WHOLE, ""),
    "level ids, unannounced": (LevelIds(), {}, ""),
}


def play(form, terms, manner, seed, steps):
    """Returns how many of the steps left the book usable."""
    book, numbers = TrueBook(seed), count(100)
    # Odd lots hide what lies behind them, so they are tried where the whole book is in sight.
    round_lot = ROUND_LOT if terms == WHOLE else 1
    seen = 1 if "typed" in manner else terms.get("levels_asked", DEPTH) or None
    firm = getattr(form, "firm", dict)
    reader = Reader(levels=DEPTH, round_lot=str(round_lot), **terms)

    def send(msg_type, entries):
        if "trades" in manner and msg_type == "X":
            entries = ["279=0 269=2 278=t 270=1 271=1", *entries, "279=2 278=t"]
        if "numbered" in manner:
            number = next(numbers) if msg_type == "W" else None
            entries = [f"{entry} 83={number or next(numbers)}" for entry in entries]
            if number:  # An update from before the snapshot follows it.
                reader.send(msg_type, " ".join(entries))
                msg_type, entries = "X", [f"279=2 269=J 83={number - 1}"]
        if "parts" in manner or "counted" in manner:
            marks = ("893=N", "893=Y") if "parts" in manner else ("911=2", "911=2")
            cut = book.chance.randint(0, len(entries))
            reader.send(msg_type, f"{marks[0]} 268=? {' '.join(entries[:cut])}")
            assert reader.book() == "waiting for the rest of a message"
            reader.send(msg_type, f"268=? {' '.join(entries[cut:])} {marks[1]}")
        else:
            heading = "55=ACME 1021=1" if "typed" in manner else "55=ACME"
            body = f"{heading} 268=? {' '.join(entries)}"
            reader.send(msg_type, body, named="unnamed" not in manner)

    send("W", form.snapshot(book.orders))
    usable = 0
    for step in range(steps):
        before = dict(book.orders)
        book.step()
        if "snapshots" in manner:
            send("W", form.snapshot(book.orders))
        elif "emptied" in manner and step % 5 == 0:
            send("X", ["279=2 269=J", *form.update({}, book.orders)])
        else:
            send("X", form.update(before, book.orders))
        if reader.subscription.problem:
            reader.resubscribe()
            send("W", form.snapshot(book.orders))
        else:
            usable += 1
        assert reader.book() == protected(firm(book.orders), seen, round_lot), (seed, step)
    return usable


SIZES = [(range(4), 40), pytest.param(range(4, 34), 150, marks=pytest.mark.drill)]


@pytest.mark.parametrize(("seeds", "steps"), SIZES, ids=["quick", "long"])
@pytest.mark.parametrize("name", APPLIED)
def test_a_form_is_applied_rightly(name, seeds, steps):
    assert [play(*APPLIED[name], seed, steps) for seed in seeds] == [steps] * len(seeds)


@pytest.mark.parametrize(("seeds", "steps"), SIZES, ids=["quick", "long"])
@pytest.mark.parametrize("name", DOUBTED)
def test_a_form_is_applied_rightly_or_not_at_all(name, seeds, steps):
    assert 0 < sum(play(*DOUBTED[name], seed, steps) for seed in seeds) < steps * len(seeds)
