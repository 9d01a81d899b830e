from decimal import Decimal

import pytest

from venue.lab.flow.actions import read_actions
from venue.text.decoding import FileError


def translate(tmp_path, *rows, tick="0.01"):
    path = tmp_path / "flow.csv"
    path.write_text("".join(f"34200.5,{row}\n" for row in rows))
    return [item[1:] for item in read_actions(path, Decimal(tick))]


def test_an_order_is_followed_through_its_life(tmp_path):
    rows = ["1,7,100,100100,1", "4,7,30,100100,1", "2,7,20,100100,1", "3,7,50,100100,1"]
    assert translate(tmp_path, *rows) == [
        ("add", "1", "buy", "10.01", "100", "", False),
        ("take", "2", "sell", "10.01", "30", "", False),
        ("reduce", "3", "buy", "10.01", "80", "1", False),
        ("cancel", "4", "buy", "10.01", "80", "3", False),
    ]


def test_a_partial_cancel_of_all_that_is_left_is_a_cancel(tmp_path):
    last = translate(tmp_path, "1,7,100,100100,-1", "4,7,60,100100,-1", "2,7,40,100100,-1")[-1]
    assert last == ("cancel", "3", "sell", "10.01", "100", "1", False)


def test_an_order_older_than_the_file_can_be_taken_but_not_canceled(tmp_path):
    assert translate(tmp_path, "3,7,100,100100,1", "4,8,5,100100,-1", "7,0,0,-1,-1") == [
        ("the order is not in the file",),
        ("take", "2", "buy", "10.01", "5", "", False),
        ("not an order",),
    ]


def test_a_price_between_ticks_is_rounded_in_the_traders_favour(tmp_path):
    assert translate(tmp_path, "5,0,9,100150,1", "5,0,9,100150,-1", "1,7,9,50,1") == [
        ("take", "1", "sell", "10.02", "9", "", True),
        ("take", "2", "buy", "10.01", "9", "", True),
        ("the price is below one tick",),
    ]
    assert translate(tmp_path, "1,7,9,100100,-1", tick="0.25")[0][3] == "10.25"


def test_an_id_may_return_only_once_its_order_has_gone(tmp_path):
    add = "1,7,100,100100,1"
    assert translate(tmp_path, add, "4,7,100,100100,1", add)[-1][0] == "add"
    with pytest.raises(FileError, match=":2: order 7 is still open from line 1"):
        translate(tmp_path, add, add)
