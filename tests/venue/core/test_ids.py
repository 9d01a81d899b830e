"""The compact store of a day's ids, held to a plain dict."""

import random
import tracemalloc
from zlib import crc32

import msgspec
import pytest

from venue.core import ids
from venue.core.ids import Ids, SavedIds
from venue.core.order import Order


@pytest.mark.parametrize(
    "digest",
    [crc32, lambda data: crc32(data) & 0x1D80F],
    ids=["as it is", "with most ids colliding"],
)
def test_it_agrees_with_a_dict(monkeypatch, digest):
    for name, value in {
        "FIRST_ROOM": 50,
        "LATER_ROOM": 20,
        "BLOCK_ENTRIES": 16,
        "crc32": digest,
    }.items():
        monkeypatch.setattr(ids, name, value)
    chance, store, plain = random.Random(1), Ids(1000), {}
    for number in range(1, 2000):
        key = f"é{chance.randrange(3000)}"
        assert repr(store.get(key)) == repr(plain.get(key))
        if isinstance(before := plain.get(key), Order):  # As a bust does.
            entry = msgspec.structs.replace(before, filled=before.filled + 1)
        else:
            order = Order("ONE", number, key, key, "X", "buy", 1, 1, 0, 1, notional=10**30)
            entry = chance.choice([order, order, "", "first", None])
        store.recent[key] = plain[key] = entry
        store.compact()
        if number % 500 == 0:
            saved = msgspec.msgpack.encode(store.saved())
            store = Ids.restored(msgspec.msgpack.decode(saved, type=SavedIds))
    assert len(store.recent) <= 20
    orders = {one.number: repr(one) for one in plain.values() if isinstance(one, Order)}
    assert {number: repr(one) for number, one in store.orders(range(2100)).items()} == orders


def test_a_block_keeps_no_more_memory_than_its_compressed_size():
    entries = {f"{'long' * 10}{number}": "" for number in range(ids.BLOCK_ENTRIES)}
    tracemalloc.start()
    block = ids._packed(entries)
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 2 * len(block) + 1000
