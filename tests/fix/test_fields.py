from random import Random

import pytest

from fix.fields import (
    CACHED_LAYOUTS,
    GarbledError,
    join,
    parse,
    parse_pairs,
    parse_quickly,
    printable,
    values,
)
from fix.timestamps import format_timestamp, parse_timestamp

SCRAPS = ["\x01", "\x01", "=", "=", "58", "354", "355", "11", "0", "2", "-", "9001", "é", "x"]


def wire(text):
    return text.replace("|", "\x01")


@pytest.mark.parametrize(
    ("message", "pairs"),
    [
        ("58=a=b|", [("58", "a=b")]),
        ("058=|", [("58", "")]),
        ("354=5|355=|38=9|38=1|", [("354", "5"), ("355", "\x0138=9"), ("38", "1")]),
        ("355=plain|", [("355", "plain")]),
    ],
)
def test_pairs(message, pairs):
    assert parse_pairs(wire(message)) == pairs


@pytest.mark.parametrize(
    "message", ["58", "58=a", "=a|", "x=a|", "354=9|355=a|", "354=-1|355=a|", "354=1|355=ab|"]
)
def test_garbled_fields(message):
    with pytest.raises(GarbledError):
        parse(wire(message))


def test_the_first_of_a_repeated_tag_stands():
    message = wire("55=A|55=B|")
    assert (parse(message), values(message, "55")) == ({"55": "A"}, ["A", "B"])


@pytest.mark.parametrize("seed", range(5))
def test_any_fields_survive_the_wire(seed):
    random = Random(seed)
    for _ in range(300):
        pairs = []
        for tag in random.choices(["11", "44", "58", "355", "9001"], k=random.randint(1, 4)):
            value = "".join(random.choices(SCRAPS, k=random.randrange(5)))
            if tag == "355":
                pairs += [("354", str(len(value))), (tag, value)]
            else:
                pairs.append((tag, value.replace("\x01", "")))
        assert parse_pairs(join(pairs)) == pairs
        assert parse(join(pairs)) == dict(reversed(pairs))


@pytest.mark.parametrize("seed", range(5))
def test_noise_is_garbled_or_both_readings_agree(seed):
    random, compared = Random(seed), 0
    for _ in range(3000):
        message = "58=" + "".join(random.choices(SCRAPS, k=random.randrange(8))) + "\x01"
        quick = parse_quickly(message)
        try:
            pairs = parse_pairs(message)
        except GarbledError:
            continue
        assert quick is None or quick.pairs() == pairs
        compared += quick is not None
    assert compared > 100


def test_a_peer_that_varies_its_tags_holds_a_bounded_number_of_short_layouts():
    def layout(first, count):
        return parse(join((5000 + first + at, "x") for at in range(count))).layout

    usual = layout(0, 30)
    assert layout(0, 30) is usual
    assert layout(0, 300) is not layout(0, 300)
    for first in range(CACHED_LAYOUTS):
        layout(first + 1, 30)
    assert layout(0, 30) is not usual


def test_printable_text():
    assert printable("a\x01b\nc\x1bé") == "a?b?c??"
    assert len(printable("x" * 1000)) == 400


def test_timestamps_go_there_and_back():
    for time_ms in Random(0).sample(range(10**13), 500):
        assert parse_timestamp(format_timestamp(time_ms)) == time_ms


@pytest.mark.parametrize(
    ("text", "time_ms"),
    [
        ("19700101-00:00:01", 1000),
        ("19700101-00:00:01.5", 1500),
        ("19700101-00:00:01.234999999", 1234),
        ("19700101-00:00:60", 60_000),
    ],
)
def test_timestamp_precisions_and_leap_seconds(text, time_ms):
    assert parse_timestamp(text) == time_ms


@pytest.mark.parametrize(
    "text", ["", "20260230-00:00:00", "20260101-24:00:00", "00000101-00:00:00", "2026-01-01 00:00"]
)
def test_bad_timestamps(text):
    with pytest.raises(ValueError):  # noqa: PT011  Some of the wording is the library's.
        parse_timestamp(text)
