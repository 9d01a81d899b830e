"""What a sweep is, and every way in which it can be answered."""

import pytest
import quickfix

from tests.support.dictionaries import stock_dictionary, stock_paths
from tests.support.venue import market, run_command, wait_until
from tests.venue.away.rig import CASE_B, away_market

RATIONED_TO_THE_BATCH = "100", "10.03", None


def terms(sweep):
    return tuple(sweep[tag] for tag in ("55", "54", "38", "44", "40", "59"))


def test_case_a_sweeps_all_venues_at_once_and_shares_the_surplus(start, mock):
    north = mock("NORTH", asks={"10.01": 200, "10.03": 400})
    south = mock("SOUTH", asks={"10.02": 300}, symbol="ACME.S")
    rig = start(away_market(north, south))
    orders = rig.auction(("buy", 1000, "10.03"), ("sell", 300, "10.00"), ("sell", 900, "10.03"))

    first, second = north.orders.expect("D"), south.orders.expect("D")
    assert terms(first) == ("ACME", "1", "200", "10.01", "2", "3")
    assert terms(second) == ("ACME.S", "1", "300", "10.02", "2", "3")
    north.fill(first)
    assert rig.fills() == []
    south.fill(second)
    assert [rig.fill_of(order) for order in orders] == [
        ("1000", "10.03", "-4.666666"),
        ("300", "10.03", "-1.40"),
        ("200", "10.03", "-0.933333"),
    ]
    assert rig.error_account() == {}
    assert rig.stop().auctions_swept == 1


def test_a_price_below_the_away_bid_sells(start, mock):
    away = mock(bids={"9.98": 400}, asks={"10.01": 100})
    rig = start(away_market(away))
    sell, *_ = rig.auction(("sell", 500, "9.95"), ("buy", 100, "10.00"), ("buy", 400, "9.96"))
    sweep = away.orders.expect("D")
    assert terms(sweep)[1:4] == ("2", "400", "9.98")
    away.fill(sweep)
    assert rig.fill_of(sell) == ("500", "9.97", "-3.333333")


@pytest.mark.parametrize(
    ("version", "marking"), [("FIX.4.2", None), ("FIX.4.4", None), ("FIX.5.0SP2", "f")]
)
def test_all_that_is_sent_passes_the_stock_dictionary(start, mock, monkeypatch, version, marking):
    monkeypatch.setenv("AWAY_PASSWORD", "hunter2")
    away = mock(fix_version=version, password_env="AWAY_PASSWORD")
    rig = start(away_market(away))
    buy, *_ = rig.auction(*CASE_B)
    away.fill(sweep := away.orders.expect("D"))
    assert rig.fill_of(buy)[:2] == ("500", "10.03")
    rig.stop()

    assert sweep.get("18") == marking
    sent = away.orders.received + away.feed.received
    assert {"A", "1", "D", "V", "5"} == {message["35"] for message in sent}
    transport, application = map(stock_dictionary, stock_paths(version))
    for text in (message.text for message in sent):
        message = quickfix.Message()
        message.setString(text, True, transport, application)
        body = transport if message.isAdmin() else application
        quickfix.DataDictionary.validate(message, transport, body)

    password_tag = "96" if version == "FIX.4.2" else "554"
    assert [logon[password_tag] for logon in sent if logon["35"] == "A"] == ["hunter2"] * 2
    files = [file for file in rig.data_dir.rglob("*") if file.is_file()]
    assert {"NORTH.fix.log"} <= {file.name for file in files}
    assert not [file for file in files if b"hunter2" in file.read_bytes()]


def test_mark_iso_marks_a_sweep_in_an_older_version(start, mock):
    away = mock(mark_iso=True)
    rig = start(away_market(away))
    buy, *_ = rig.auction(*CASE_B)
    sweep = away.orders.expect("D")
    assert sweep["18"] == "f"
    away.fill(sweep, more={18: "f", 1057: "Y"})  # Both of which the dictionary of FIX 4.4 refuses.
    assert rig.fill_of(buy)[:2] == ("500", "10.03")
    rig.stop()
    assert away.orders.all("3") == []


def test_the_logon_and_a_sweep_carry_the_configured_fields(start, mock):
    away = mock(
        username="fba",
        sender_sub_id="DESK",
        target_sub_id="PROD",
        account="ACC 1",
        header_fields=["142=US"],
        logon_fields=["9001=Y"],
        sweep_fields=["528=P", "453=1", "448=MPID", "447=C", "452=1"],
        market_data={"username": "quotes", "target_sub_id": "MD", "logon_fields": []},
    )
    rig = start(away_market(away))
    rig.auction(*CASE_B)
    away.fill(sweep := away.orders.expect("D"))
    assert len(sweep["11"]) <= 20
    assert "|1=ACC 1|528=P|453=1|448=MPID|447=C|452=1|10=" in sweep.text.replace("\x01", "|")
    logons = away.orders.all("A") + away.feed.all("A")
    assert [(one["553"], one.get("9001")) for one in logons] == [("fba", "Y"), ("quotes", None)]
    for session, target in ((away.orders, "PROD"), (away.feed, "MD")):
        headers = {(one["50"], one["57"], one["142"]) for one in session.received}
        assert headers == {("DESK", target, "US")}


def test_rejects_in_a_row_show_in_the_status_until_a_sweep_gets_in(start, north):
    rig = start(away_market(north))
    for _ in range(3):
        assert not rig.links()[0]["warning"]
        rig.auction(("buy", 5, "10.05"), ("sell", 5, "10.05"))
        north.report(north.orders.expect("D"), 8, 8, {58: "unknown account"})
        wait_until(lambda: not rig.venue.sequencer.state.sweeping)
    assert rig.links()[0]["warning"] == "the last 3 sweeps were rejected: unknown account"
    assert rig.await_event("away_sweeps_rejected")["level"] == "ERROR"
    assert rig.counts()["away_venues_rejecting_sweeps"] == 1
    rig.close_auction()
    north.fill(north.orders.expect("D"))
    wait_until(lambda: not rig.links()[0]["warning"])


@pytest.mark.parametrize(
    ("shortfall", "outcome"), [("ration", ("200", "10.03")), ("reclear", ("500", "10.04"))]
)
def test_a_partial_fill_follows_the_shortfall_policy(start, north, shortfall, outcome):
    rig = start(away_market(north, shortfall=shortfall))
    buy, *_ = rig.auction(*CASE_B)
    sweep = north.orders.expect("D")
    north.report(sweep, 0, 0)
    north.fill(sweep, 60)
    north.fill(sweep, 40)
    north.cancel(sweep)
    assert rig.fill_of(buy)[:2] == outcome
    assert rig.error_account() == {}


def test_a_better_price_than_quoted_raises_the_rebate(start, north):
    rig = start(away_market(north))
    buy, sell, _ = rig.auction(*CASE_B)
    north.fill(north.orders.expect("D"), price="10.015")
    assert rig.fill_of(buy) == ("500", "10.03", "-5.00")
    assert rig.fill_of(sell) == ("100", "10.03", "-1.00")


@pytest.mark.parametrize("msg_type", ["8", "j", "3"])
def test_any_kind_of_reject_settles_the_auction(start, north, msg_type):
    rig = start(away_market(north))
    buy, *_ = rig.auction(*CASE_B)
    sweep = north.orders.expect("D")
    if msg_type == "8":
        north.report(sweep, 8, 8, {58: "no credit"})
    else:
        about = (
            [(372, "D"), (379, sweep["11"]), (380, 0)] if msg_type == "j" else [(45, sweep["34"])]
        )
        north.orders.send(msg_type, [*about, (58, "no credit")])
    assert rig.fill_of(buy) == RATIONED_TO_THE_BATCH
    assert rig.await_event("sweep_rejected")["text"] == "no credit"
    assert rig.stop().flagged_trade_throughs == 1


def test_a_fill_after_the_time_out_goes_to_the_error_account(start, mock):
    away = mock(symbol="ACME.N")
    rig = start(away_market(away, sweep_timeout="1s"))
    away.orders.answers_probes = False
    buy, *_ = rig.auction(*CASE_B)
    sweep = away.orders.expect("D")
    assert rig.fill_of(buy) == RATIONED_TO_THE_BATCH
    assert rig.await_event("sweep_timed_out")["sweep"] == sweep["11"]
    assert rig.links()[0]["problem"] == "order entry: waiting for an answer"

    away.fill(sweep)
    assert rig.await_event("stray_fill")["level"] == "ERROR"
    assert rig.error_account() == {"ACME": ("400", "-4008.00")}
    away.orders.answers_probes = True
    assert rig.await_usable().stop().flagged_trade_throughs == 0


def test_other_markets_and_the_next_batch_go_on_while_changes_wait(start, north):
    rig = start(away_market(north), market("INIT", "2m"))
    other, _ = rig.enter(("buy", 5, "1.00"), ("sell", 5, "1.00"), symbol="INIT")
    buy, sell, _ = rig.auction(*CASE_B)
    sweep = north.orders.expect("D")
    assert rig.fill_of(other) == ("5", "1.00", None)

    client = rig.client
    client.drain()
    smaller, cancel = client.replace(buy, 50, "10.05"), client.cancel(sell)
    (newcomer,) = rig.enter(("buy", 1, "9.00"))
    assert [reply["ClOrdID"] for reply in client.drain()] == [newcomer]
    north.fill(sweep)
    assert (rig.fill_of(buy)[0], rig.fill_of(sell)[0]) == ("500", "100")
    for request in (smaller, cancel):
        client.expect("OrderCancelReject", ClOrdID=request, OrdStatus="Filled")


def test_reports_that_the_auction_cannot_use_are_kept_or_raise_an_alert(start, north):
    rig = start(away_market(north))
    buy, *_ = rig.auction(*CASE_B)
    sweep = north.orders.expect("D")
    north.fill(sweep, 100, more={17: "once"})
    north.fill(sweep, 100, more={17: "once"})
    north.report(sweep, "I", 1, {32: 100, 31: "10.02"})
    north.fill(sweep, 10, "10.03")
    north.fill(sweep, 1000)
    north.fill(sweep, "0.5")
    north.fill(sweep, 1, more={54: 2})
    north.fill(sweep, 7, more={11: "unheard of", 55: "OTHER"})
    for quantity, price in [("-5", "10.02"), ("1e9", "10.02"), ("5", "NaN"), ("9" * 99, "10.02")]:
        north.fill(sweep, quantity, price)
    north.report(sweep, "H", 1, {19: "unheard of"})
    north.cancel(sweep)

    assert rig.fill_of(buy)[:2] == ("200", "10.03")
    assert rig.error_account() == {"ACME": ("1009.5", "-10115.290"), "OTHER": ("7", "-70.14")}
    assert len(rig.events("away_fill_unreadable")) == 4
    change = rig.await_event("away_trade_changed")
    assert "150=H" in change["report"]
    assert not change["booked"]
    assert rig.counts()["unbooked_away_reports"] == 5


@pytest.mark.parametrize(
    ("version", "correct", "bust"),
    [("FIX.4.4", {150: "G"}, {150: "H"}), ("FIX.4.2", {20: 2}, {20: 1})],
)
def test_corrections_and_busts_go_to_the_error_account(start, mock, version, correct, bust):
    away = mock(fix_version=version)
    rig = start(away_market(away))
    buy, *_ = rig.auction(*CASE_B)
    away.fill(sweep := away.orders.expect("D"), more={17: "first"})
    assert rig.fill_of(buy)[:2] == ("500", "10.03")

    away.fill(sweep, 300, "10.01", {17: "second", 19: "first", **correct})
    rig.await_event("away_trade_changed")
    assert rig.error_account() == {"ACME": ("-100", "1005.00")}
    for _ in range(2):
        away.report(sweep, 1, 1, {19: "second", 32: 0, **bust})
    wait_until(lambda: len(rig.events("away_trade_changed")) == 3)
    assert [one["booked"] for one in rig.events("away_trade_changed")] == [True, True, False]
    assert rig.error_account() == {"ACME": ("-400", "4008.00")}
    assert rig.stop().stray_fills == 3


def test_one_venue_cannot_end_another_s_sweep(start, mock):
    north, south = mock("NORTH"), mock("SOUTH", asks={"11.00": 1})
    rig = start(away_market(north, south))
    buy, *_ = rig.auction(*CASE_B)
    sweep = north.orders.expect("D")
    south.cancel(sweep)
    south.fill(sweep, 1)
    wait_until(rig.error_account)
    north.fill(sweep)
    assert rig.fill_of(buy)[:2] == ("500", "10.03")


def test_positions_net_to_zero_when_an_away_venue_reuses_an_execution_id(start, mock):
    north = mock("NORTH", asks={"10.01": 100, "10.02": 300})
    rig = start(away_market(north))
    buy, *_ = rig.auction(*CASE_B)
    for _ in range(2):
        north.fill(north.orders.expect("D"), more={17: "1"})
    rig.fill_of(buy)
    rig.stop()
    exported = run_command("export", "positions", rig.data_dir)
    assert (exported.returncode, exported.stderr) == (0, "")
