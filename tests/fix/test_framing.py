from random import Random

import pytest

from fix.framing import FrameReader, MessageTooLargeError, checksum_holds, frame, trailer

SEEDS = range(10)
# Noise that looks like FIX is the hard kind.
SCRAPS = ["8=FIX", ".4.4", "\x01", "9=", "\x019=", "10=", "\x0110=123\x01", "5", "17", "=", "\xff"]


def any_message(random):
    text = "".join(random.choices([*SCRAPS, "8=FIX.4.4\x019=5\x01"], k=random.randrange(40)))
    begin_string = random.choice(["FIX.4.2", "FIX.4.4", "FIXT.1.1"])
    return frame(begin_string, f"35=D\x01354={len(text)}\x01355={text}\x01")


def read(stream, random):
    """The messages, and whether a size ended the stream. It is cut and taken at random."""
    reader, messages, start = FrameReader(1000), [], 0
    while start < len(stream):
        end = start + random.choice([1, 2, 7, 50, 5000])
        reader.feed(stream[start:end].encode("latin-1"))
        start = end
        try:
            while taken := reader.take(random.randint(1, 3)):
                messages += taken
        except MessageTooLargeError:
            return messages, True
        assert reader.buffered_bytes <= 1050
    assert sum(map(len, messages)) + reader.skipped_bytes + reader.buffered_bytes == len(stream)
    return messages, False


def test_a_known_message():
    assert frame("FIX.4.2", "35=0\x01") == "8=FIX.4.2\x019=5\x0135=0\x0110=161\x01"


@pytest.mark.parametrize("size", [0, 1, 255, 256, 257, 512, 70_000])
def test_the_checksum_is_the_sum_of_the_bytes(size):
    for data in (b"\xff" * size, Random(size).randbytes(size)):
        assert trailer(data) == f"10={sum(data) % 256:03}\x01"


@pytest.mark.parametrize("seed", SEEDS)
def test_messages_come_out_whole_however_they_are_cut(seed):
    random = Random(seed)
    messages = [any_message(random) for _ in range(50)]
    assert all(map(checksum_holds, messages))
    assert read("".join(messages), random) == (messages, False)


@pytest.mark.parametrize("seed", SEEDS)
def test_random_bytes_between_messages_lose_none(seed):
    random = Random(seed)
    messages = [any_message(random) for _ in range(50)]
    noise = (random.randbytes(random.randrange(200)).decode("latin-1") for _ in messages)
    assert read("".join(map(str.__add__, noise, messages)), random) == (messages, False)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_damaged_stream_reads_the_same_however_it_is_cut(seed):
    random = Random(seed)
    for _ in range(30):
        stream = "".join(any_message(random) for _ in range(8))
        for _ in range(random.randint(1, 8)):
            at = random.randrange(len(stream))
            stream = stream[:at] + random.choice(SCRAPS) + stream[at + random.randrange(9) :]
        messages, too_large = read(stream, random)
        assert (messages, too_large) == read(stream, random)
        assert all(one in stream and one[-8:-4] == "\x0110=" for one in messages)


def test_a_large_body_length_is_refused_after_what_came_before_and_without_its_body():
    reader, message = FrameReader(100), frame("FIX.4.4", "x" * 99 + "\x01")
    reader.feed(f"{message}8=FIX.4.4\x019=101\x01".encode())
    assert reader.take(5) == [message]
    with pytest.raises(MessageTooLargeError, match="101 is above the limit of 100"):
        reader.take(5)
