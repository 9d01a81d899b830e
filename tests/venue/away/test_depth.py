"""Single cases of what W and X can say. test_forms.py plays whole feeds."""

import pytest

from tests.venue.away.reader import Reader
from venue.away.side import MAX_ENTRIES
from venue.core.units import MAX_LOTS, Units

pytestmark = pytest.mark.usefixtures("no_timers")

START = "W 269=0 270=9.99 271=100 269=1 270=10.01 271=200"
WITH_IDS = "W 269=0 278=b 270=9.99 271=100 269=1 278=a 270=10.01 271=200"
TWO_ASKS = f"{START} 269=1 270=10.02 271=300"
TOP, TWO = {"levels": 1}, {"levels": 2}


def read(messages, **terms):
    """Semicolons part the messages, each of which begins with its type."""
    reader = Reader(**terms)
    for message in messages.split(";"):
        msg_type, _, body = message.strip().partition(" ")
        reader.send(msg_type, body)
    return reader.book()


APPLIED = {
    "a new top replaces the old": (
        f"{START}; X 279=0 269=0 270=9.94 271=5 279=0 269=1 270=9.96 271=6", TOP, "5@9.94 | 6@9.96"
    ),
    "a changed top, crossed between two messages": (
        f"{START}; X 279=1 269=1 270=9.96 271=6; X 279=1 269=0 270=9.94 271=5",
        TOP,
        "5@9.94 | 6@9.96",
    ),
    "MDBookType says top of book": (
        f"W 1021=1 268=? {START[2:]}; X 279=1 269=0 270=9.94 271=5", {}, "5@9.94 | 200@10.01"
    ),
    "a level pushed past the depth is gone": (
        f"{TWO_ASKS}; X 279=0 269=1 270=10 271=1; X 279=2 269=1 270=10", TWO, "100@9.99 | 200@10.01"
    ),
    "a snapshot deeper than was asked for": (
        f"{TWO_ASKS}; X 279=2 269=1 270=10.01", TOP, "100@9.99 | 300@10.02"
    ),
    "by position, no price": (f"{START}; X 279=1 269=1 1023=1 271=7", {}, "100@9.99 | 7@10.01"),
    "an odd lot": (
        "W 269=1 270=10.01 271=1 269=1 270=10.06 271=150", {"round_lot": "100"}, " | 100@10.06"
    ),
    "odd lots that add up": (
        "W 269=0 270=9.99 271=50.5 269=0 270=9.99 271=50.5", {"units": Units("0.01", "100")},
        "1@9.99 | ",
    ),
    "sub-tick": (f"{START}; X 279=0 269=0 270=9.995 271=1", {}, "1@9.995 100@9.99 | 200@10.01"),
    "locked": (f"{START}; X 279=0 269=0 270=10.01 271=1", TOP, "1@10.01 | 200@10.01"),
    "emptied": (f"{START}; X 279=2 269=J", {}, " | "),
    "an empty side": ("W 269=0 270=0 271=0 269=1 346=0", {}, " | "),
    "a new entry's MDEntryRefID only lends a symbol": (
        f"{WITH_IDS}; X 279=0 269=0 278=c 280=b 270=9.98 271=1", {}, "100@9.99 1@9.98 | 200@10.01"
    ),
    "an id for a level, which counts its orders": (
        f"{START}; X 279=1 269=0 278=x 270=9.99 271=3 346=2", {}, "3@9.99 | 200@10.01"
    ),
    "no id for a level that had one": (
        f"{WITH_IDS}; X 279=1 269=0 270=9.99 271=3", {}, "3@9.99 | 200@10.01"
    ),
    "entries that begin with their id": (
        "W 278=b 269=0 270=9.99 271=1 278=a 269=1 270=10.01 271=2; X 279=2 278=b", {}, " | 2@10.01"
    ),
    "quotes that are not firm": (
        "W " + " ".join(
            f"269=1 270=10.0{cents} 271=1 {mark}"
            for cents, mark in enumerate(("276=A_I", "1070=0", "18=G", "1024=1", "276=A_C"), 1)
        ),
        {"levels": 10},
        " | 1@10.05",
    ),
    "a quote that turns firm": (
        "W 269=1 278=a 270=10.01 271=4 276=I; X 279=1 278=a 276=A", {}, " | 4@10.01"
    ),
    "an update that the snapshot holds": (
        f"W 83=7 268=? {START[2:]}; X 279=2 269=0 270=9.99 83=7; X 279=2 269=1 270=10.01 83=8",
        {},
        "100@9.99 | ",
    ),
    "a halt that has ended": ("W 268=0; f 55=ACME 326=2; f 55=ACME 326=3", {}, " | "),
}  # fmt: skip


@pytest.mark.parametrize(("messages", "terms", "book"), APPLIED.values(), ids=APPLIED)
def test_what_is_applied(messages, terms, book):
    assert read(messages, **terms) == book


UNUSABLE = [
    (f"{START}; X 279=0 269=0 270=10.02 271=1", "its own book is crossed, at 10.02 x 10.01"),
    (f"{START}; W 893=N 268=? 269=0 270=9.98 271=1", "waiting for the rest"),
    (f"{TWO_ASKS}; X 97=Y 268=? 279=2 269=1 1023=1", "may already have been applied"),
    ("W 893=N 268=0; X 279=2 269=J", "came between the parts"),
    (f"{START}; X 279=0 269=1 278=n 270=10.01 271=5", "may be one order of a level"),
    (f"{START}; X 279=2 269=1 278=n 270=10.01 271=5", "may be one order of a level"),
    (f"{START}; X 279=2 269=1 278=n", "no MDEntryPx(270), and no known id"),
    (f"{START}; X 279=2 278=n", "no id that tells its side"),
    (f"{START}; X 279=1 269=1 278=n 270=10.03 271=5", "its old price cannot be told"),
    (f"{WITH_IDS}; X 279=1 269=1 278=n 270=10.01 271=5", "unknown id, at a price"),
    (f"{START} 269=1 270=10.01 271=1; X 279=2 269=1 270=10.01", "has no id, though"),
    (f"{START} 269=1 270=10.01 271=1; X 279=2 269=1 290=1", "by position, though"),
    (f"{START}; X 279=1 269=0 270=9.94 271=5", "set market_data.depth to 1"),
    (f"{START} 282=MM1; X 279=0 269=1 270=10.02 271=1 282=MM2", "MDEntryOriginator(282)"),
    (f"{START}; X 279=1 269=1 1023=2 271=5", "position 2, which is empty"),
    (f"{START}; X 279=2 269=1 1023=2", "position 2, which is empty"),
    (f"{START}; X 279=1 269=1 290=0 271=5", "position 0 is not a number from 1"),
    (f"{START}; X 279=0 269=1 1023=1 270=10.05 271=5", "prices out of order"),
    (f"{TWO_ASKS}; X 279=2 269=1 1023=1 270=10.02", "not the one at position 1"),
    (f"{TWO_ASKS}; X 279=1 269=1 1023=1 271=0", "whether the worse levels move up"),
    (
        f"{TWO_ASKS} 269=1 270=10.03 271=1; X 279=0 269=1 1023=1 270=10 271=1 279=2 269=1 1023=1",
        "left the depth and came back",
    ),
    (
        f"{TWO_ASKS} 269=1 270=10.03 271=1; X 279=0 269=1 270=10.09 271=1; X 279=2 269=1 270=10.01",
        "raise market_data.depth",
    ),
    (f"{START} 276=I 269=1 270=10.02 271=1 276=I 269=1 270=10.03 271=1 276=I", "no level within"),
    (f"{START}; X 279=3 269=0 1023=1", "MDUpdateAction(279) 3 is not supported"),
    (f"{START}; X 279=4 269=0 1023=1", "MDUpdateAction(279) 4 is not supported"),
    (f"{START}; X 279=2 269=0 270=9.99 83=1; X 279=2 269=1 270=10.01 83=3", "from 1 to 3"),
    (f"{START}; X 279=2 264=1 269=0 270=9.99", "changes MarketDepth(264) to 1"),
    (f"{START}; X 268=0 814=1", "has dropped messages"),
    (f"{START}; W 269=2 270=10 271=1", "only trades or statistics"),
    (f"{START} 15=USD 269=1 270=10.02 271=1 15=EUR", "Currency(15) USD and EUR"),
    ("W 1173=1 268=0; W 1173=2 268=0", "MDSubBookType(1173) 1 and 2"),
    ("W 55=OTHER 268=0", "have the Symbol(55) OTHER"),
    (f"{START} 423=9", "PriceType(423) 9"),
    (f"{START} 276=o", "QuoteCondition(276) o"),
    (f"{START} 326=2", "it is not trading there"),
    (f"{START}; f 55=ACME 326=21", "it is not trading there"),
    (f"{START}; X 279=0 269=0 270=9.98", "no MDEntrySize"),
    (f"{START}; X 279=0 269=0 270=1e3 271=100", "not a plain decimal"),
    (f"{START}; X 279=0 269=0 270=9.9800001 271=100", "must be a multiple of 0.000001"),
    (f"{START}; X 279=0 269=0 270=9.98 271=-100", "size -100 must be above zero"),
    (f"{START}; X 279=0 269=0 278={'x' * 129} 270=9.98 271=100", "over 128 characters"),
    ("Y 281=5", "the request was refused: MDReqRejReason(281) 5"),
]


@pytest.mark.parametrize(("messages", "reason"), UNUSABLE, ids=[why for _, why in UNUSABLE])
def test_what_makes_the_feed_unusable(messages, reason):
    assert reason in read(messages)


def test_an_update_with_no_request_id_finds_its_book():
    reader = Reader(symbols=("ACME", "INIT"))
    reader.send("W", f"55=ACME 268=? {WITH_IDS[2:]}", named=False)
    reader.send("W", "55=INIT 268=0", named=False)
    reader.send("X", "55=INIT 268=? 279=0 269=0 270=5 271=1 279=2 278=a", named=False)
    assert (reader.book(), reader.book("INIT")) == ("100@9.99 | ", "1@5.00 | ")
    reader.send("X", "279=2 269=0 55=INIT 270=5 893=N", named=False)
    assert reader.book("INIT") == "waiting for the rest of a message"
    reader.send("X", "279=2 269=0 55=ACME 278=b 893=Y", named=False)
    assert reader.book() == reader.book("INIT") == " | "


def test_a_level_never_outgrows_the_journal_s_integers():
    huge = "W " + "269=0 270=1 271=1000000 " * 30
    assert read(huge, units=Units("1", "0.000000000001")) == f"{MAX_LOTS}@1 | "


def test_the_book_is_bounded():
    levels = "".join(f"269=1 270={price + 1} 271=100 " for price in range(MAX_ENTRIES + 1))
    assert f"over {MAX_ENTRIES} entries" in read(f"W {levels}")
