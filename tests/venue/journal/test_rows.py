from random import Random

import pytest

from venue.journal.rows import Compressor, record_in

HASH = Random(0).randbytes(32)


@pytest.mark.parametrize("size", [0, 3000, 5000, 10**6])
def test_a_row_gives_back_its_record_and_takes_a_page_at_most(size):
    record = HASH + b"8=FIX.4.4 " * (size // 10)
    row = Compressor().row(record)
    assert record_in(row) == record
    assert row == record if size < 4000 else len(row) < 4000


def test_a_damaged_row_raises_nothing_and_is_left_to_the_check_of_its_hash():
    random = Random(1)
    record = HASH + bytes(random.choices(b"FIX=0123", k=5000))
    row = Compressor().row(record)
    for at in [*range(60), *random.sample(range(len(row)), 100)]:
        assert record_in(row[:at]) != record
        flipped = row[:at] + bytes([row[at] ^ 0x81]) + row[at + 1 :]
        assert record_in(flipped) != record
