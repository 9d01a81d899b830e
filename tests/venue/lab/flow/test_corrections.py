"""A true book, recorded within a few levels as LOBSTER would, and rebuilt from the record."""

import random
from collections import Counter

import pytest

from venue.lab.flow.actions import Action
from venue.lab.flow.corrections import read_steps
from venue.text.decoding import FileError


def best(orders, direction, depth):
    sizes = Counter()
    for its_direction, price, size in orders.values():
        if its_direction == direction:
            sizes[price] += size
    return sorted(sizes.items(), reverse=direction == 1)[:depth]


def record(seed, depth):
    """Yields each message row that changes the levels in sight, with those asks and bids."""
    chance, orders, shown = random.Random(seed), {}, None
    for number in range(1, 500):
        direction, kind = chance.choice((1, -1)), chance.choice((1, 1, 1, 2, 3, 4))
        own = [name for name, order in orders.items() if order[0] == direction]
        if kind == 1 or not own:
            kind, name, size = 1, number, chance.randint(1, 9)
            price = 100_000 - 100 * direction * chance.randint(1, 8)
            orders[name] = direction, price, size
        else:
            first = max(own, key=lambda name: direction * orders[name][1])
            name = first if kind == 4 else chance.choice(own)
            _, price, left = orders.pop(name)
            size = left if kind == 3 else chance.randint(1, left)
            if size < left:
                orders[name] = direction, price, left - size
        before, shown = shown, (best(orders, -1, depth), best(orders, 1, depth))
        if shown != before:
            yield f"{number}.0,{kind},{name},{size},{price},{direction}\n", shown


def book_row(asks, bids, depth):
    asks, bids = asks + [(9999999999, 0)] * depth, bids + [(-9999999999, 0)] * depth
    return ",".join(str(cell) for at in range(depth) for cell in asks[at] + bids[at]) + "\n"


@pytest.mark.parametrize("depth", [1, 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_orders_sent_add_up_to_the_levels_that_the_order_book_file_shows(tmp_path, seed, depth):
    rows, books = zip(*record(seed, depth), strict=True)
    (tmp_path / "m.csv").write_text("".join(rows))
    (tmp_path / "o.csv").write_text("".join(book_row(*book, depth) for book in books))
    resting, corrections = {}, Counter()  # By the latest request's id: its limit, and what is left.
    steps = read_steps(tmp_path / "m.csv", orderbook=tmp_path / "o.csv")
    for step, (asks, bids) in zip(steps, books, strict=True):
        for action in (step.item, *step.leftovers, *step.corrections):
            if isinstance(action, Action) and action.verb != "take":
                assert action.verb == "add" or resting.pop(action.original_id)
                if action.verb != "cancel":
                    direction = 1 if action.side == "buy" else -1
                    resting[action.id] = direction, int(action.price.replace(".", "")) * 100, 1
        corrections.update(action.verb for action in step.corrections)
        for direction, side in ((-1, asks), (1, bids)):
            assert dict(best(resting, direction, depth)).keys() == dict(side).keys()
        assert step.spread == (asks[0][0] - bids[0][0] if asks and bids else None)
    assert corrections["add"] > 0 < corrections["cancel"]


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("flow.csv", "1,2,5,100000,-1"),
        ("flow.csv", "4,9,5,99000,1"),
        ("X_message_1.csv", "3,9,5,99000,1"),
    ],
    ids=["an offer rests at its price", "a worse bid trades", "a worse bid is at level 1"],
)
def test_the_message_file_alone_can_show_a_bid_gone(tmp_path, name, row):
    (tmp_path / name).write_text(f"1.0,1,1,5,100000,1\n2.0,{row}\n")
    _, step = read_steps(tmp_path / name)
    assert [(one.verb, one.original_id) for one in step.corrections] == [("cancel", "1")]


@pytest.mark.parametrize(
    ("book", "message"),
    [
        ("", "is not the order book of m.csv: it has fewer rows"),
        ("100100,1,100000,5\n" * 2, "it has more rows"),
        ("100100,1,99000,5", "it lacks the order added on line 1"),
        ("100000,5,100100,1", "o.csv:1: is not a book, best level first"),
        ("1.0,1,1,5,100000,1", "o.csv:1: has 6 columns"),
        ("10.01,1,10.00,5", "o.csv:1: price '10.01' must be a whole number"),
    ],
)
def test_the_wrong_order_book_file_is_refused(tmp_path, book, message):
    (tmp_path / "m.csv").write_text("1.0,1,1,5,100000,1\n")
    (tmp_path / "o.csv").write_text(book)
    with pytest.raises(FileError, match=message):
        list(read_steps(tmp_path / "m.csv", orderbook=tmp_path / "o.csv"))
