"""Dropped links, crashes and restarts: no sweep twice or late, and no fill lost."""

import socket
import ssl

import pytest
import trustme

from tests.support.venue import market, wait_until
from tests.venue.away.mock_away import level
from tests.venue.away.rig import CASE_B, away_market
from venue.errors import VenueError


def is_listening(address):
    host, port = address.split(":")
    with socket.socket() as probe:
        return probe.connect_ex((host, int(port))) == 0


def resets(session):
    return [logon.get("141") == "Y" for logon in session.all("A")]


def test_a_fill_missed_in_a_dropped_link_is_resent_in_time(start, north):
    rig = start(away_market(north))
    buy, *_ = rig.auction(*CASE_B)
    north.fill(north.orders.expect("D"), lost=True)
    north.orders.drop()
    assert rig.fill_of(buy)[:2] == ("500", "10.03")
    rig.await_usable()
    assert len(north.orders.all("D")) == 1
    assert resets(north.orders) == [True, False]


def test_a_link_that_stays_down_stops_trading_and_loses_no_fill(start, north):
    rig = start(away_market(north))
    rig.auction(*CASE_B)
    north.fill(north.orders.expect("D"), lost=True)
    north.orders.refusal = "come back later"
    north.orders.drop()
    rig.await_link(problem="order entry: the logon failed: come back later")
    rig.close_auction()
    assert [fill["LastQty"] for fill in rig.fills()] == ["100", "100"]
    [traded] = [auction for auction in rig.auctions if auction.fills]
    assert traded.traded_through  # Nothing showed that the sweep had left.
    rig.close_auction()
    assert rig.fills() == []

    north.orders.refusal = None
    rig.await_usable()
    assert rig.error_account() == {"ACME": ("400", "-4008.00")}
    assert len(north.orders.all("D")) == 1


def test_a_crash_in_mid_sweep_repeats_no_sweep_and_loses_no_fill(start, north):
    rig = start(away_market(north))
    buy, *_ = rig.auction(*CASE_B)
    sweep = north.orders.expect("D")
    north.fill(sweep, 150)
    wait_until(lambda: rig.venue.sequencer.state.away_executions)
    rig.call(rig.venue.sequencer.committed)
    rig.call(rig.journal.working.clear)
    north.fill(sweep, 50)  # Read, but never journalled.
    wait_until(lambda: len(rig.venue.sequencer.state.away_executions) == 2)
    rig.stop(crash=True)
    north.fill(sweep, 200, lost=True)
    north.orders.next_in = int(sweep["34"])  # It will ask for the sweep again.

    rig.start().await_usable()
    assert rig.fill_of(buy)[:2] == ("250", "10.03")
    assert rig.error_account() == {"ACME": ("250", "-2505.00")}
    assert north.orders.all("4")[0]["34"] == sweep["34"]
    assert north.orders.all("D") == [sweep]


def test_a_sweep_that_was_never_durable_is_never_sent(start, north):
    rig = start(away_market(north))
    buy, *_ = rig.enter(*CASE_B)
    rig.call(rig.journal.working.clear)
    rig.close_auction()
    rig.stop(crash=True)
    rig.start().await_usable()
    assert north.orders.all("D") == []

    rig.close_auction()
    north.fill(north.orders.expect("D"))
    assert rig.fill_of(buy)[:2] == ("500", "10.03")


@pytest.mark.parametrize("timeout", ["20ms", "1m"], ids=["by its timer", "by the next close"])
def test_a_sweep_that_the_journal_held_past_its_time_out_is_withheld(start, north, timeout):
    rig = start(away_market(north, sweep_timeout=timeout))
    buy, *_ = rig.enter(*CASE_B)
    rig.call(rig.journal.working.clear)
    rig.close_auction()
    if timeout == "1m":
        north.update((2, level("ask", "10.02", 0)))  # So that the next close sweeps nothing.
        wait_until(lambda: rig.links()[0]["ask"] is None)
        rig.close_auction()
    rig.await_event("sweep_withheld")
    rig.call(rig.journal.working.set)
    assert rig.fill_of(buy)[:2] == ("100", "10.03")
    rig.await_usable()
    assert north.orders.all("4")
    assert north.orders.all("D") == []
    assert rig.stop().flagged_trade_throughs == 1


def test_stopping_waits_for_the_last_sweep(start, north):
    rig = start(away_market(north))
    buy, *_ = rig.auction(*CASE_B)
    sweep = north.orders.expect("D")
    rig.begin_stop()
    wait_until(lambda: not is_listening(rig.address), "the stop to begin")
    north.fill(sweep)
    assert rig.fill_of(buy)[:2] == ("500", "10.03")
    assert north.feed.expect("5")["58"] == "the venue is stopping"


def test_numbers_start_again_when_the_away_venue_has_lost_its_own(start, north):
    rig = start(away_market(north))
    north.orders.forget()
    north.orders.drop()
    rig.await_event("peer_sequence_reset")
    rig.await_usable()
    assert resets(north.orders) == [True, False, True]


def test_reset_on_logon(start, mock):
    away = mock(reset_on_logon=True)
    start(away_market(away))
    away.orders.drop()
    wait_until(lambda: resets(away.orders) == [True, True])


def test_reloads_add_share_move_and_remove_a_venue(start, mock):
    north, moved = mock(), mock(bids={"9.50": 1})
    rig = start(market("ACME", "2m"), usable=False)

    def reload(*markets):
        rig.write_config(*markets)
        rig.call(rig.venue.operator.reload, "test")
        rig.await_usable()

    reload(away_market(north))
    reload(away_market(north), away_market(north, symbol="INIT"))
    assert [request["55"] for request in north.feed.all("V")] == ["ACME", "INIT"]
    assert len(north.orders.all("A")) == len(north.feed.all("A")) == 1

    reload(away_market(moved))
    assert [row["bid"] for row in rig.links()] == ["9.50"]

    moved.config["fix_version"] = "FIX.4.2"
    with pytest.raises(VenueError, match="NORTH has changed, which needs a restart"):
        reload(away_market(moved))
    reload(market("ACME", "2m"))
    wait_until(lambda: "this link has been removed" in [one["58"] for one in moved.orders.all("5")])
    buy, _ = rig.auction(("buy", 1, "20.00"), ("sell", 1, "20.00"))
    assert rig.fill_of(buy)[:2] == ("1", "20.00")


def test_tls_trusts_only_the_configured_authority(start, mock, tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    away = mock(tls=context)
    away.config["tls"] = {"ca": "ca.pem"}
    trustme.CA().cert_pem.write_to_path(tmp_path / "ca.pem")
    rig = start(away_market(away), usable=False)
    rig.await_link(problem="certificate verify failed")
    assert away.orders.received == []

    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    rig.call(rig.venue.operator.reload, "test")
    rig.await_usable()


def test_a_client_certificate_is_shown(start, mock, tmp_path):
    authority, context = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    authority.issue_cert("127.0.0.1").configure_cert(context)
    authority.configure_trust(context)
    context.verify_mode = ssl.CERT_REQUIRED
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    own = authority.issue_cert("venue")
    own.cert_chain_pems[0].write_to_path(tmp_path / "own.pem")
    own.private_key_pem.write_to_path(tmp_path / "own.key")
    away = mock(tls=context)
    away.config["tls"] = {"ca": "ca.pem"}
    rig = start(away_market(away), usable=False)
    rig.await_event("link_down")
    assert away.orders.received == away.feed.received == []

    away.config["tls"] |= {"certificate": "own.pem", "key": "own.key"}
    rig.write_config(away_market(away))
    rig.call(rig.venue.operator.reload, "test")
    rig.await_usable()


def test_market_data_can_have_its_own_address_names_and_password(start, mock, monkeypatch):
    monkeypatch.setenv("ORDERS_PASSWORD", "for-orders")
    monkeypatch.setenv("QUOTES_PASSWORD", "for-quotes")
    vendor = mock("VENDOR", bids={"9.50": 1}, own_comp_id="US-MD", password_env="QUOTES_PASSWORD")
    away = mock(own_comp_id="US", password_env="ORDERS_PASSWORD", market_data=vendor.config)
    rig = start(away_market(away))
    assert [(row["venue"], row["bid"]) for row in rig.links()] == [("NORTH", "9.50")]
    logons = away.orders.all("A") + vendor.feed.all("A")
    assert [(logon["49"], logon["56"], logon["554"]) for logon in logons] == [
        ("US", "NORTH", "for-orders"),
        ("US-MD", "VENDOR", "for-quotes"),
    ]
    assert away.feed.received == vendor.orders.received == []


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ({"password_env": "NOT_SET"}, "NOT_SET is unset or empty; set it to the password at away"),
        ({"tls": {"ca": "absent.pem"}}, "away venue NORTH: cannot read certificates from"),
    ],
)
def test_a_missing_secret_or_file_stops_the_start(start, north, setting, message):
    north.config |= setting
    with pytest.raises(VenueError, match=message):
        start(away_market(north))
