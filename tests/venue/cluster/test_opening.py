"""Reaching NATS, and refusing what would be unsafe there."""

import asyncio
import base64
import json
import os
import subprocess
import sys
from types import SimpleNamespace

import nkeys
import pytest
import trustme

from tests.venue.cluster.support import journal_on
from tests.venue.journal.days import everything
from tools.failover.servers import lasting_port, nats_servers
from venue.cluster import location_note, provision
from venue.cluster.journal import JetStreamJournal
from venue.config import JournalConfig
from venue.config.cluster import JournalTlsConfig
from venue.errors import VenueError
from venue.journal.sqlite import SqliteJournal

SECRET = "correct-horse"


async def refusal(server, stream, **settings):
    with pytest.raises(VenueError) as caught:
        async with journal_on(server, stream, **settings):
            pass
    return str(caught.value)


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A server that wants a client certificate and a password, and the keys that satisfy it."""
    folder, authority = tmp_path_factory.mktemp("guarded"), trustme.CA()
    ca, own, client = (folder / f"{name}.pem" for name in ("ca", "server", "client"))
    authority.cert_pem.write_to_path(ca)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(own)
    authority.issue_cert("venue").private_key_and_cert_chain_pem.write_to_path(client)
    settings = f"""
        tls {{ cert_file: "{own}", key_file: "{own}", ca_file: "{ca}", verify: true, timeout: 30 }}
        authorization {{ user: venue, password: "{SECRET}", timeout: 30 }}
    """
    tls = JournalTlsConfig(ca=ca, certificate=client, key=client)
    with nats_servers(folder, 1, settings) as (server,):
        yield server, {"user": "venue", "password_env": "NATS_SECRET", "tls": tls}


async def test_a_password_and_certificates_open_a_guarded_server(guarded, stream, monkeypatch):
    server, keys = guarded
    monkeypatch.setenv("NATS_SECRET", SECRET)
    async with journal_on(server, stream, claim=True, **keys) as journal:
        await journal.append(1, b"one")
        assert await everything(journal) == [(1, b"one")]


async def test_a_wrong_password_is_named_and_not_shown(guarded, stream, monkeypatch):
    monkeypatch.setenv("NATS_SECRET", "wrong-horse")
    problem = await refusal(guarded[0], stream, **guarded[1])
    assert "refused the credentials" in problem
    assert "horse" not in problem


async def test_an_untrusted_server_is_refused(guarded, stream):
    assert "not trusted" in await refusal(guarded[0], stream, tls=JournalTlsConfig())


async def test_tls_is_never_dropped_silently(nats, stream):
    assert "offers no TLS" in await refusal(nats, stream, tls=JournalTlsConfig())


async def test_a_token_opens_a_server(tmp_path, stream, monkeypatch):
    monkeypatch.setenv("NATS_TOKEN", SECRET)
    with nats_servers(tmp_path, 1, f'authorization {{ token: "{SECRET}" }}') as (server,):
        assert "refused the credentials" in await refusal(server, stream)
        async with journal_on(server, stream, token_env="NATS_TOKEN") as journal:
            assert await everything(journal) == []


def _key(prefix):
    return nkeys.from_seed(nkeys.encode_seed(os.urandom(32), prefix))


def _jwt(issuer, subject, **claims):
    def encoded(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    names = {"iss": issuer.public_key.decode(), "sub": subject.public_key.decode()}
    parts = {"typ": "JWT", "alg": "ed25519-nkey"}, {**names, "nats": {"version": 2, **claims}}
    signed = b".".join(encoded(json.dumps(part).encode()) for part in parts)
    return (signed + b"." + encoded(issuer.sign(signed))).decode()


async def test_a_credentials_file_opens_a_server_even_as_windows_saves_it(tmp_path, stream):
    operator, user = _key(nkeys.PREFIX_BYTE_OPERATOR), _key(nkeys.PREFIX_BYTE_USER)
    account, system = _key(nkeys.PREFIX_BYTE_ACCOUNT), _key(nkeys.PREFIX_BYTE_ACCOUNT)
    unlimited = dict.fromkeys(["subs", "data", "payload"], -1)
    limits = unlimited | dict.fromkeys(["conn", "disk_storage", "streams"], -1)
    accounts = {
        account.public_key.decode(): _jwt(operator, account, type="account", limits=limits),
        system.public_key.decode(): _jwt(operator, system, type="account"),
    }
    settings = f"""
        operator: "{_jwt(operator, operator, type="operator")}"
        system_account: {system.public_key.decode()}
        resolver: MEMORY
        resolver_preload: {json.dumps(accounts)}
    """
    blocks = {
        "NATS USER JWT": _jwt(account, user, type="user", **unlimited),
        "USER NKEY SEED": user.seed.decode(),
    }
    text = "".join(f"-----BEGIN {k}-----\n{v}\n------END {k}------\n" for k, v in blocks.items())
    (tmp_path / "venue.creds").write_text(text, "utf-8-sig", newline="\r\n")
    with nats_servers(tmp_path, 1, settings) as (server,):
        assert "refused the credentials" in await refusal(server, stream)
        async with journal_on(server, stream, credentials=tmp_path / "venue.creds") as journal:
            assert await everything(journal) == []


async def test_missing_secrets_and_files_are_named(nats, stream, tmp_path):
    junk = tmp_path / "junk"
    junk.write_text("junk")
    for settings, expected in [
        ({"token_env": "NO_SUCH_VARIABLE"}, "NO_SUCH_VARIABLE is unset"),
        ({"credentials": junk}, "is not a NATS .creds file"),
        ({"tls": JournalTlsConfig(ca=tmp_path / "none")}, "No such file"),
        ({"tls": JournalTlsConfig(certificate=junk, key=junk)}, "not usable PEM"),
    ]:
        assert expected in await refusal(nats, stream, **settings)


async def test_a_server_that_is_not_there_is_named(stream, monkeypatch):
    monkeypatch.setattr(provision, "START_SECONDS", 0)
    url = f"nats://127.0.0.1:{lasting_port()}"
    assert f"{url}: connection refused" in await refusal(SimpleNamespace(url=url), stream)


async def test_waiting_for_a_server_can_be_canceled_at_any_moment(stream):
    """A node that is told to stop during an outage relies on it."""
    config = JournalConfig(servers=(f"nats://127.0.0.1:{lasting_port()}",), stream=stream)
    readers = [asyncio.create_task(JetStreamJournal(config).tail()) for _ in range(30)]
    for reader in readers:
        await asyncio.sleep(0)
        reader.cancel()
    _, still_waiting = await asyncio.wait(readers, timeout=10)
    assert not [reader for reader in still_waiting if reader.cancel()]


async def test_copies_that_were_asked_for_are_never_dropped_silently(nats, stream):
    assert "non-clustered" in await refusal(nats, stream, replicas=3)
    async with journal_on(nats, stream):
        assert "replicas is 3, but" in await refusal(nats, stream, replicas=3)


@pytest.mark.parametrize(
    ("key", "value"),
    [("storage", "memory"), ("max_age", 3600), ("discard", "old"), ("max_msg_size", 1024)],
)
async def test_a_stream_that_could_drop_records_is_refused(nats, stream, key, value):
    async with journal_on(nats, f"{stream}-other") as other:
        settings = {"subjects": [f"{stream}.journal"], "discard": "new", key: value}
        await (await other.link.client()).jetstream().add_stream(name=stream, **settings)
    assert f"cannot hold a journal: its {key} is" in await refusal(nats, stream)


def test_a_folder_remembers_which_stream_it_ran_on(tmp_path):
    location_note.require_same_journal(tmp_path, "stream a", is_empty=True)
    location_note.note_elsewhere(tmp_path, "stream a")
    location_note.require_same_journal(tmp_path, "stream a", is_empty=False)
    with pytest.raises(VenueError, match="stream a is empty or missing"):
        location_note.require_same_journal(tmp_path, "stream a", is_empty=True)
    with pytest.raises(VenueError, match="stream b is another journal"):
        location_note.require_same_journal(tmp_path, "stream b", is_empty=False)
    with pytest.raises(VenueError, match="journal is stream a on NATS"):
        SqliteJournal(tmp_path, writable=True)


def test_the_client_is_needed_only_for_a_journal_on_nats():
    program = (
        "import sys; sys.modules['nats'] = None\n"
        "import venue.node.node, venue.records.location, venue.cli.commands.move_journal\n"
        "import venue.cluster"
    )
    result = subprocess.run([sys.executable, "-c", program], capture_output=True, check=False)
    assert result.stderr.endswith(b"needs its client: pip install 'nats-py[nkeys]>=2.17'\n")
    assert b'"<string>", line 3' in result.stderr


@pytest.mark.parametrize(("first", "warns"), [((2, 10), False), ((99, 0), True)])
async def test_a_server_that_cannot_sync_is_warned_of(nats, stream, monkeypatch, first, warns):
    logged = []
    monkeypatch.setattr(provision, "FIRST_THAT_SYNCS", first)
    monkeypatch.setattr(provision, "log_event", lambda name, *_, **__: logged.append(name))
    async with journal_on(nats, stream):
        assert ("nats_cannot_sync" in logged) == warns
