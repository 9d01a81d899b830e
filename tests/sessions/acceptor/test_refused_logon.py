"""A stock engine counts the Logout that refuses its password, and so passes over a number."""

import pytest

from tests.support.stock import now
from tests.support.venue import RunningVenue, session


@pytest.mark.parametrize(("fills", "restarts"), [(1, True), (2, False)])
def test_a_waiting_fill_still_arrives_after_a_wrong_password(tmp_path, fills, restarts):
    sessions = [session("BROKER1", password_env="SECRET"), session("BROKER2")]
    options = {"store": str(tmp_path / "store"), "heartbeat_s": 2}
    with RunningVenue(tmp_path, sessions=sessions, environment={"SECRET": "right"}) as venue:
        with venue.stock(password="right", **options) as broker:
            order = {11: "a", 55: "ACME", 54: 1, 60: now(), 38: 10, 40: 2, 44: "10.00"}
            broker.send("D", order)
            broker.expect("8", {150: "0"})
        with venue.client("BROKER2") as seller:
            for _ in range(fills):
                seller.expect("8", ClOrdID=seller.sell("ACME", 1, "10.00"), OrdStatus="Filled")

        mistyped = venue.stock(password="wrong", **options).start()
        mistyped.expect("5")
        mistyped.wait_until(lambda: mistyped.logouts, "the disconnect")
        mistyped.close()
        if restarts:
            venue.stop()
            venue.start()

        with venue.stock(password="right", **options) as broker:
            assert broker.expect("8", {14: 1})["97"] == "Y"
            broker.send("H", {11: "a", 55: "ACME", 54: 1})
            broker.expect("8", {150: "I"})
            trades = [one["14"] for one in broker.received if one.get("150") == "F"]
            assert sorted(trades) == [str(number + 1) for number in range(fills)]
