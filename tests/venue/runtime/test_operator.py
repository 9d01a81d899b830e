"""`venue ctl` and `venue run`, as an operator uses them."""

import json
import os
import signal
import socket
import stat

import pytest

from fix.timestamps import parse_timestamp
from sessions.errors import SessionError
from tests.support.venue import RunningVenue, market, run_command, session, wait_until
from venue.errors import VenueError


def ctl(venue, action, *arguments, **options):
    result = run_command("ctl", action, venue.config_path, *arguments, **options)
    return (result.stdout + result.stderr).strip()


def test_a_halt_outlives_a_crash_and_holds_orders_until_the_resume(tmp_path):
    with RunningVenue(tmp_path) as venue:
        assert ctl(venue, "halt", "ACME") == "Halted ACME."
        with venue.client() as client:
            client.buy("ACME", 10, "10.00")
            client.sell("ACME", 10, "10.00")
            client.sync()
        venue.kill()
        venue.start()
        status = json.loads(ctl(venue, "status", "--json"))
        assert (status["markets"][0]["status"], status["sessions"][0]["open_orders"]) == (
            "halted",
            2,
        )
        with venue.client() as client:
            assert venue.ctl("resume") == "Resumed every market."
            assert client.expect("8", ExecType="Trade")["LastPx"] == "10.00"
        assert "ACME    open    50ms           10.00" in ctl(venue, "status")


def test_cancel_and_the_kill_switch(tmp_path):
    with RunningVenue(tmp_path) as venue, venue.client() as one, venue.client("BROKER2") as other:
        first, second = one.buy("ACME", 1, "9"), one.buy("ACME", 1, "8")
        kept = other.buy("ACME", 1, "7")
        other.sync()
        order_id = one.expect("8", ClOrdID=first)["OrderID"]
        one.sync()
        assert ctl(venue, "cancel", "--order", order_id) == "Canceled 1 order."
        one.expect("8", ClOrdID=first, ExecType="Canceled")

        assert venue.ctl("kill", firm="BROKER1") == "BROKER1 can enter no orders. Canceled 1 order."
        one.expect("8", ClOrdID=second, ExecType="Canceled")
        assert "kill switch" in one.expect("8", ClOrdID=one.buy("ACME", 1, "9"))["Text"]
        venue.ctl("unkill", firm="BROKER1")
        one.expect("8", ClOrdID=one.buy("ACME", 1, "9"), ExecType="New")
        other.status(kept)
        assert other.expect("8", ExecType="I")["OrdStatus"] == "0"

        for action, arguments, words in [
            ("halt", {"symbol": "ACMF"}, "did you mean ACME"),
            ("kill", {"firm": "NOBODY"}, "there is no firm 'NOBODY'"),
            ("cancel", {"order_id": "7"}, "is not an OrderID"),
            ("cancel", {"order_id": "BROKER1-99"}, "there has never been an order BROKER1-99"),
            ("cancel", {"order_id": "BROKER1-0"}, "there has never been an order"),
            ("reference", {"symbol": "ACME", "price": "0"}, "cannot be the reference price"),
            ("reference", {"symbol": "ACME", "price": "ten"}, "cannot be the reference price"),
            ("bust", {"symbol": "ACME", "close_ms": "1"}, "only an auction of the current day"),
            ("bust", {"symbol": "ACME", "close_ms": "noon"}, "is not a time"),
            ("disconnect", {"session": "FEED"}, "FEED is not logged on"),
            ("sequence", {"session": "BROKER1", "next_in": "5"}, "disconnect it first"),
            ("sequence", {"session": "FEED", "next_in": "-5"}, "is not a sequence number"),
            ("sequence", {"session": "FEED"}, "give the next incoming number"),
            ("halt", {"market": "ACME"}, "does not take these arguments"),
            ("handover", {}, "there is no standby"),
        ]:
            with pytest.raises(VenueError, match=words):
                venue.ctl(action, **arguments)
        assert "Give --all" in ctl(venue, "cancel")


@pytest.mark.drill
def test_the_operator_s_day_outlives_a_crash_and_is_in_the_audit(tmp_path):
    markets = [market(reference_price="10", price_collar="10%")]
    sessions = [session("BROKER1", max_ids_a_day=6)]
    with RunningVenue(tmp_path, markets=markets, sessions=sessions, listen="127.0.0.1:0") as venue:
        assert venue.ctl("status")["address"] == venue.address
        with venue.client() as client:
            client.expect("8", ClOrdID=client.buy("ACME", 5, "20"), ExecType="Rejected")
            assert (
                ctl(venue, "reference", "ACME", "20") == "The reference price of ACME is now 20.00."
            )
            client.buy("ACME", 5, "20.50")
            client.sell("ACME", 5, "20.50")
            close = client.expect("8", ExecType="Trade")["TransactTime"]
            assert ctl(venue, "bust", "ACME", close) == "Busted 5 ACME at 20.50, in 2 fills."
            warning = wait_until(lambda: venue.events("ids_running_out"))[0]
            assert (warning["session"], warning["used"], warning["limit"]) == ("BROKER1", 3, 6)
            venue.ctl("disconnect", session="BROKER1")
            assert not venue.ctl("status")["sessions"][0]["online"]
            assert "operator" in client.expect("Logout")["Text"]
        ctl(venue, "sequence", "BROKER1", "--next-in", "500", "--next-out", "700")
        venue.kill()
        venue.start()

        assert venue.ctl("status")["markets"][0]["reference_price"] == "20.00"
        with pytest.raises(VenueError, match="already been busted"):
            venue.ctl("bust", symbol="ACME", close_ms=str(parse_timestamp(close)))
        with venue.client(sequence=(500, 700)) as client:
            report = client.expect("8", ClOrdID=client.buy("ACME", 1, "20"), ExecType="New")
            assert int(report["MsgSeqNum"]) > 700
        audit = run_command("audit", "operator", venue.data_dir).stdout
        assert audit.count("(by ctl)") == 4


def test_reload_adds_and_removes_without_a_reconnect(tmp_path):
    with RunningVenue(tmp_path) as venue, venue.client() as old, venue.client("BROKER2") as gone:
        old.expect("8", ClOrdID=old.buy("ACME", 1, "9.99"), ExecType="New")
        sessions = [session("BROKER1"), session("NEW", password_env="NEW_PASSWORD")]
        venue.reconfigure(markets=[market(), market("INIT")], sessions=sessions)
        assert "NEW_PASSWORD is unset" in ctl(venue, "reload")
        reloaded = ctl(venue, "reload", env=os.environ | {"NEW_PASSWORD": "open sesame"})
        assert "2 markets, 2 sessions" in reloaded

        assert "removed" in gone.expect("5")["Text"]
        with pytest.raises(SessionError, match="logon refused"):
            venue.client("BROKER2")
        with venue.client("NEW", password="open sesame") as new:
            new.sell("INIT", 5, "3.00")
            old.expect("8", ClOrdID=old.buy("INIT", 5, "3.00"), OrdStatus="Filled")

        for change, words in [
            ({"markets": [market(tick_size="0.05")]}, "ACME has 1 resting order"),
            ({"sessions": [session("BROKER1", fix_version="FIX.4.2")]}, "needs a restart"),
            ({"comp_id": "OTHER"}, "needs a restart"),
        ]:
            before = dict(venue.config)
            venue.reconfigure(**change)
            with pytest.raises(VenueError, match=words):
                venue.ctl("reload")
            venue.reconfigure(**before)
        assert [one["symbol"] for one in venue.ctl("status")["markets"]] == ["ACME", "INIT"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_logs_brokers_out_and_stops_cleanly(tmp_path, number):
    deep = tmp_path / ("d" * 120)  # Too long for a socket's path.
    deep.mkdir()
    with RunningVenue(deep) as venue, venue.client() as client:
        assert stat.S_IMODE((venue.data_dir / "control").stat().st_mode) == 0o700
        assert venue.ctl("status")["sessions"][0]["online"]
        venue.child.send_signal(number)
        assert client.expect("5")["Text"] == "the venue is stopping"
        wait_until(lambda: not venue.is_running)
        assert venue.stop() == 0
        with pytest.raises(VenueError, match="no venue is trading"):
            venue.ctl("status")


def test_a_port_in_use_is_named(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        with pytest.raises(VenueError, match=f"cannot listen on {address}: Address already in use"):
            RunningVenue(tmp_path, listen=address).start()
