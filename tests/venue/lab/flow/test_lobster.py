import re
from pathlib import Path

import pytest

from venue.lab.flow.lobster import Kind, Row, read_rows, ticker
from venue.text.decoding import FileError

CLEAN = "34200.25,1,11,1200,1000100,1\n34200.500000001,4,11,200,1000100,1\n34201,7,0,0,-1,-1\n"
EXPECTED = [
    (34_200_250_000_000, Kind.ADD, 11, 1200, 1_000_100, True),
    (34_200_500_000_001, Kind.VISIBLE_EXECUTION, 11, 200, 1_000_100, True),
    (34_201_000_000_000, Kind.HALT, 0, 0, -1, False),
]


def read(tmp_path, content):
    path = tmp_path / "flow.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return list(read_rows(path))


def test_rows_keep_their_line_and_exact_time(tmp_path):
    assert read(tmp_path, CLEAN) == [Row(line, *row) for line, row in enumerate(EXPECTED, 1)]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("1000100", '"1,000,100"'),
        CLEAN.replace("\n", ",null\n"),
        CLEAN.replace("\n", ",,\n,,,,,\n\n"),
        "Messages for 2012-06-21\n\nTime,Event Type,Order ID,Size,Price,Direction\n" + CLEAN,
        "type,time,id,size,price,direction\n" + re.sub(r"(?m)^(.*?),(.),", r"\2,\1,", CLEAN),
    ],
)
def test_saved_forms_read_like_the_clean_one(tmp_path, content):
    assert [row[1:] for row in read(tmp_path, content)] == EXPECTED


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "flow.csv: has no LOBSTER rows"),
        ("id,side,price,quantity\n", "flow.csv: has no LOBSTER rows"),
        ("1000200,5,1000100,7\n", ":1: needs 6 columns .* has 4; .* not the orderbook file"),
        ("34200,5,1,11,100,1000100,1\n", ":1: needs 6 columns .* has 7$"),
        ("oops,1,11,100,1000100,1\n", ":1: time 'oops' is not a number"),
        ("90000.5,1,11,100,1000100,1\n", ":1: time 90000.5 must be seconds after midnight"),
        ("34200.5,9,11,100,1000100,1\n", ":1: type 9 must be from 1 to 7"),
        ("34200.5,1,1.6E+07,100,1000100,1\n", ":1: order id '1.6E.07' has lost digits"),
        ("34200.5,1,11,0,1000100,1\n", ":1: size 0 must be above zero"),
        ("34200.5,1,11,100,100.01,1\n", ":1: price '100.01' must be a whole number of ten-thou"),
        ("34200.5,1,11,100,1000100,0\n", ":1: direction 0 must be 1"),
        (CLEAN + "34200.9,3,11,1000,1000100,1\n", ":4: time is earlier than on line 3"),
        (CLEAN + "34202.1,3,11", ":4: needs 6 columns .* has 3$"),
    ],
)
def test_a_bad_file_names_its_line_and_cause(tmp_path, content, message):
    with pytest.raises(FileError, match=message):
        read(tmp_path, content)


def test_the_ticker_comes_only_from_a_lobster_file_name():
    assert ticker(Path("data/BRK.B_2012-06-21_34200000_37800000_message_5.csv")) == "BRK.B"
    assert ticker(Path("MY_flow.csv")) is None
