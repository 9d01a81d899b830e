"""The many ways in which venues describe one book."""

import pytest

from venue.away.depth import MAX_ENTRIES, Depth, FeedError, entries_of
from venue.core.units import MAX_LOTS, AmountError, Units

UNITS = Units("0.01", "100")
SNAPSHOT = "269=0 270=9.99 271=100 269=1 270=10.01 271=200 269=2 270=10.00 271=900"


def entries(text, first_tag):
    return entries_of([tuple(field.split("=")) for field in text.split()], first_tag)


def book(updates="", snapshot=SNAPSHOT):
    depth = Depth("N", UNITS, 2, entries(snapshot, "269"))
    for entry in entries(updates, "279"):
        assert depth.quotes is not None  # What is remembered must not outlive an update.
        depth.update(entry)
    return " | ".join(
        " ".join(f"{quote.quantity}@{UNITS.price_text(quote.price)}" for quote in side)
        for side in depth.quotes
    )


UPDATES = {
    "none": ("", "1@9.99 | 2@10.01"),
    "change": ("279=1 269=1 270=10.010 271=500", "1@9.99 | 5@10.01"),
    "delete": ("279=2 269=0 270=9.99", " | 2@10.01"),
    "size of zero": ("279=1 269=0 270=9.99 271=0.0", " | 2@10.01"),
    "odd lots": ("279=0 269=0 270=10 271=99 279=1 269=1 270=10.01 271=199", "1@9.99 | 1@10.01"),
    "between ticks": ("279=0 269=0 270=9.995 271=100", "1@9.995 1@9.99 | 2@10.01"),
    "past the depth": (
        "279=0 269=1 270=10.03 271=100 279=0 269=1 270=10.02 271=100",
        "1@9.99 | 2@10.01 1@10.02",
    ),
    "moved by id": (
        "279=0 269=0 278=a 270=9.98 271=300 279=1 278=a 270=9.97",
        "1@9.99 3@9.97 | 2@10.01",
    ),
    "renamed and deleted": (
        "279=0 269=0 278=a 270=9.98 271=300 279=1 278=b 280=a 279=2 278=b",
        "1@9.99 | 2@10.01",
    ),
    "an id for a level of the snapshot": ("279=1 269=0 278=a 270=9.99 271=300", "3@9.99 | 2@10.01"),
    "two ids at a price": (
        "279=0 269=0 278=a 270=9.98 271=100 279=0 269=0 278=b 270=9.98 271=100",
        "1@9.99 2@9.98 | 2@10.01",
    ),
    "a trade": ("279=0 269=2 278=t 270=5 271=100 279=2 278=t", "1@9.99 | 2@10.01"),
    "emptied": ("279=0 269=J", " | "),
}


@pytest.mark.parametrize(("updates", "expected"), UPDATES.values(), ids=UPDATES)
def test_updates(updates, expected):
    assert book(updates) == expected


def test_a_snapshot_adds_up_its_orders_at_one_price():
    assert book(snapshot="269=0 270=9.99 271=100 " * 3) == "3@9.99 | "


def test_a_level_never_outgrows_the_journal_s_integers():
    huge = entries("269=0 270=1 271=1000000 " * 30, "269")
    (bid,), _ = Depth("N", Units("1", "0.000000000001"), 1, huge).quotes
    assert bid.quantity == MAX_LOTS


@pytest.mark.parametrize(
    ("update", "message"),
    [
        ("279=0 269=0 270=9.98", "no MDEntrySize"),
        ("279=2 269=0 278=unknown", "no side or no price"),
        ("279=0 269=0 270=1e3 271=100", "not a plain decimal"),
        ("279=0 269=0 270=9.9800001 271=100", "must be a multiple of 0.000001"),
        ("279=0 269=0 270=9.98 271=-100", "must be above zero"),
        ("279=3 269=0 270=9.98", "not supported"),
        (f"279=0 269=0 278={'x' * 129} 270=9.98 271=100", "over 128 characters"),
    ],
)
def test_what_cannot_be_trusted(update, message):
    with pytest.raises((FeedError, AmountError), match=message):
        book(update)


def test_the_book_is_bounded():
    levels = "".join(f"269=0 270={price + 1} 271=100 " for price in range(MAX_ENTRIES + 1))
    with pytest.raises(FeedError, match=f"over {MAX_ENTRIES} entries"):
        book(snapshot=levels)
