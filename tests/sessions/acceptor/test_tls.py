import socket
import ssl
import warnings

import pytest
import trustme

from sessions.acceptor.tls import server_context
from sessions.errors import SessionError
from tests.support.raw import ask_again, enter, log_on, log_out, many_orders, ping, reports_in
from tests.support.venue import RunningVenue, session, wait_until


@pytest.fixture(scope="module")
def authority():
    return trustme.CA()


@pytest.fixture(scope="module")
def venue(tmp_path_factory, authority):
    folder = tmp_path_factory.mktemp("tls")
    authority.cert_pem.write_to_path(folder / "ca.pem")
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(folder / "v.pem")
    sessions = [session(name) for name in ("NEWER", "OLDER", "BUSY", "BYSTANDER")]
    sessions.append(session("CERTIFIED", client_certificate="desk-1"))
    tls = {"certificate": "v.pem", "key": "v.pem", "client_ca": "ca.pem"}
    with RunningVenue(folder, sessions=sessions, tls=tls) as running:
        yield running


def context(authority, name=None, signer=None):
    made = ssl.create_default_context()
    authority.configure_trust(made)
    if name is not None:
        (signer or authority).issue_cert("desk.example", common_name=name).configure_cert(made)
    return made


def replies_to_logon(venue, comp_id, tls):
    with venue.raw(comp_id, tls=tls) as client:
        client.send_logon()
        return [message.msg_type for message in client.expect_disconnect()]


@pytest.mark.parametrize(("comp_id", "version"), [("OLDER", "TLSv1_2"), ("NEWER", "TLSv1_3")])
def test_a_broker_trades_over_tls(venue, authority, comp_id, version):
    tls = context(authority)
    tls.minimum_version = tls.maximum_version = ssl.TLSVersion[version]
    client = log_on(venue, comp_id, tls=tls)
    assert enter(client, "a")["OrderID"] == f"{comp_id}-1"
    log_out(client)


def test_tls_1_1_is_refused(venue, authority):
    tls = context(authority)
    with warnings.catch_warnings(action="ignore"):
        tls.minimum_version = tls.maximum_version = ssl.TLSVersion.TLSv1_1
    tls.set_ciphers("DEFAULT:@SECLEVEL=0")
    with pytest.raises(SessionError, match="cannot connect"):
        venue.raw("OLDER", tls=tls)
    wait_until(lambda: "UNSUPPORTED_PROTOCOL" in str(venue.events("logon_refused")), "the reason")


def test_plain_fix_is_refused(venue):
    assert replies_to_logon(venue, "OLDER", None) == []


def test_a_certificate_is_tied_to_its_comp_id(venue, authority):
    assert replies_to_logon(venue, "CERTIFIED", context(authority)) == ["5"]
    assert replies_to_logon(venue, "CERTIFIED", context(authority, "desk-2")) == ["5"]
    log_out(log_on(venue, "CERTIFIED", tls=context(authority, "desk-1")))


def test_a_certificate_from_another_authority_is_refused(venue, authority):
    with pytest.raises(SessionError):
        log_on(venue, "CERTIFIED", tls=context(authority, "desk-1", signer=trustme.CA()))
    wait_until(lambda: "CERTIFICATE_VERIFY" in str(venue.events("logon_refused")), "the reason")


@pytest.mark.drill
def test_a_stalled_handshake_holds_nobody_up_and_times_out(venue, authority):
    host, port = venue.address.split(":")
    with socket.create_connection((host, int(port)), timeout=30) as stalled:
        stalled.sendall(b"\x16\x03\x01")
        with log_on(venue, "BYSTANDER", tls=context(authority)) as bystander:
            enter(bystander, "meanwhile")
            assert stalled.recv(1) == b""
            assert reports_in(ping(bystander)) == []


def test_a_burst_and_its_resend_pass_through_tls(venue, authority):
    with log_on(venue, "BUSY", tls=context(authority)) as client:
        client.send_bytes(many_orders(client, 600, f"1={'x' * 900}|"))
        assert len(reports_in(ping(client))) == len(reports_in(ask_again(client, 1))) == 600


def test_a_file_that_is_no_certificate_is_named(tmp_path):
    (tmp_path / "venue.pem").write_text("not PEM")
    with pytest.raises(SessionError, match=r"venue\.pem must be a PEM certificate"):
        server_context(tmp_path / "venue.pem", tmp_path / "venue.pem", None)
