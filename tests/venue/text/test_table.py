import random
import re

import pytest

from venue.text.decoding import FileError
from venue.text.table import read_table


@pytest.fixture
def read(tmp_path):
    def read(text):
        path = tmp_path / "table.csv"
        path.write_text(text, encoding="utf-8")
        rows = read_table(path, ["id", "price"], optional=["batch"], numeric=["price"]).rows
        return [(row.text("id", str), row.number("price", str)) for row in rows]

    return read


@pytest.mark.parametrize(
    "text",
    [
        "id,price\na,10.5\nb,1200",
        "ID, Price \n a , 10.5 \nb,1200\n",
        '"id","price"\n"a","10.5"\n"b","1,200"\n',
        "price,note,id,,\n10.5,x,a,,\n1200,,b,,\n",
        "Orders, as of Monday\n\nid,price\n,\na,10.5\n \n\nb,1200\n,,,\n",
        "id;price\na;10,5\nb;1.200\n",
        "id;price\na;10.5\nb;1'200\n",
        "id\tprice\na\t10,5\nb\t1\u00a0200\n",
        "id|price\na|10.5\nb|1.2E+03\n",
        "sep=:\nid:price\na:10.5\nb:1200\n",
        'id,price\na,"10,5"\nb,1200\n',
        'id,price,note\na,10.5,"two\nlines"\nb,1200\n',
    ],
)
def test_spreadsheet_forms_read_like_the_clean_file(read, text):
    assert read(text) == [("a", "10.5"), ("b", "1200")]


@pytest.mark.parametrize(
    ("text", "price"),
    [
        ("id,price\na,1.234", "1.234"),
        ('id,price\na,1.234\nb,"1,5"', None),
        ('id,price\na,"1,234"', None),
        ('id,price\na,"1,234"\nb,1.5', "1234"),
        ("id;price\na;1,234", None),
        ("id;price\na;1.234", None),
        ("id;price\na;1,234\nb;1,5", "1.234"),
        ("id;price\na;1,234\nb;1,5\nc;1.5", None),
        ("id;price\na;0,234", "0.234"),
        ("id;price\na;1.234.567", "1234567"),
        ("id;price\na;1.234,5", "1234.5"),
    ],
)
def test_a_mark_before_three_digits_is_read_only_on_evidence(read, text, price):
    if price:
        assert read(text)[0] == ("a", price)
        return
    with pytest.raises(FileError, match=r"csv:2: price '1.234' is ambiguous; write 1234 for"):
        read(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "table.csv: has no header; start the file with id,price"),
        ("a,10.5", "table.csv: has no header"),
        ("title\nid,prize\na,1", "table.csv:2: the header lacks price"),
        ("id,price,Price\na,1,2", "table.csv:1: the header has price twice"),
        ("id,price,bacth\na,1,2", "table.csv:1: unknown column 'bacth'; did you mean batch?"),
        ("id,price\n\na,10,5", "table.csv:3: has more cells than the header's 2"),
        ('id,price\n"a,1\nb,2', "table.csv:2: is not valid CSV"),
        ('id,price,note\na,1,"x\ny"\nb,$2', "table.csv:4: price '$2' is not a number"),
        ("id;price\na;1,23,4", "table.csv:2: price '1,23,4' is not a number"),
        ("id,price\na,1e999999999", "is not a number"),
    ],
)
def test_errors_name_the_line(read, text, message):
    with pytest.raises(FileError, match=re.escape(message)):
        read(text)


def test_random_text_gives_rows_or_a_file_error(read):
    pieces = ["id", "price", "batch", "sep=", *',,;\t|"\n\n .-e019\\\u00a0']
    generator = random.Random(1)
    outcomes = set()
    for _ in range(600):
        start = generator.choice(["", "sep=", "id,price\n", "id;price\na;"])
        try:
            read(start + "".join(generator.choices(pieces, k=generator.randrange(10))))
            outcomes.add("read")
        except FileError:
            outcomes.add("refused")
    assert outcomes == {"read", "refused"}
