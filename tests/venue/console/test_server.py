"""The parts that need no trading venue."""

import asyncio
import socket
import time
from itertools import count

import aiohttp
import pytest
from aiohttp import web
from aiohttp.test_utils import TestServer as Server

from tests.venue.console.harness import BEARER, TOKEN
from venue.config import Address, ConsoleConfig, load_config
from venue.console import stream
from venue.console.pacer import REST_PER_WORK, Pacer
from venue.console.server import Console
from venue.errors import VenueError

ANY_PORT = Address("127.0.0.1", 0)


def standby(listen=ANY_PORT, **config):
    console = ConsoleConfig(listen=listen, **config)
    return Console(console)


def ask(console, *paths):
    async def ask_all():
        async with console, aiohttp.ClientSession(console.url, headers=BEARER) as client:
            replies = []
            for path in paths:
                async with client.get(path) as reply:
                    replies.append((reply.status, await reply.text(), reply.headers))
            return replies

    return asyncio.run(ask_all())


def test_a_process_that_does_not_lead_says_so(monkeypatch):
    monkeypatch.setenv("TOKEN", TOKEN)
    paths = "/", "/metrics", "/healthz", "/api/markets", "/api/events", "/api/operator/status"
    page, metrics, health, *api = ask(standby(token_env="TOKEN"), *paths)
    assert page[0] == 200
    assert "default-src 'none'" in page[2]["Content-Security-Policy"]
    assert "\nvenue_leading 0.0\n" in metrics[1]
    assert health[:2] == (503, '{"status": "not_leading"}')
    assert [(status, "standby" in text) for status, text, _ in api] == [(503, True)] * 3


def test_a_port_that_is_taken_is_named():
    with socket.create_server(("127.0.0.1", 0)) as other:
        address = Address(*other.getsockname())
        with pytest.raises(VenueError, match=f"console cannot listen on {address}: .*in use"):
            ask(standby(address))


def test_with_no_token_configured_the_operator_view_is_off():
    [(status, text, _)] = ask(standby(), "/api/operator/status")
    assert status == 404
    assert "token_env" in text


@pytest.mark.parametrize("token", ["", "hunter2", "sixteen with spaces", "é" * 16])
def test_a_token_that_cannot_serve_is_refused_without_being_shown(monkeypatch, token):
    monkeypatch.setenv("MY_TOKEN", token)
    with pytest.raises(VenueError, match=r"MY_TOKEN.*16 to 1024 ASCII") as refusal:
        standby(token_env="MY_TOKEN")
    assert not token or token not in str(refusal.value)


@pytest.mark.parametrize("host", ["https://a.example", "a.example:443", "'*'", "'*.example'"])
def test_an_allowed_host_is_a_bare_name(tmp_path, host):
    path = tmp_path / "venue.yaml"
    path.write_text(
        "comp_id: V\nmarkets: [{symbol: A, interval: 1s, tick_size: 1}]\n"
        f"sessions: [{{comp_id: B, role: order_entry}}]\nconsole:\n  allowed_hosts: {host}\n"
    )
    with pytest.raises(VenueError, match=r"allowed_hosts.*no scheme, port or wildcard"):
        load_config(path)


def test_a_reader_that_stalls_is_cut_off(monkeypatch):
    for name in ("FRAME_SECONDS", "LISTING_SECONDS"):
        monkeypatch.setattr(stream, name, 0)
    monkeypatch.setattr(stream, "STALL_SECONDS", 0.1)

    class TalkativeBoard:
        listings = count()

        def listing(self):
            return b"%d" % next(self.listings) + b" " * 100_000

    async def stall():
        board, ended = TalkativeBoard(), asyncio.Event()
        streams = stream.Streams(lambda: board, Pacer())

        async def serve(request):
            try:
                return await streams.serve(request)
            finally:
                ended.set()

        application = web.Application()
        application.router.add_get("/", serve)
        async with Server(application) as server:
            with socket.create_connection((server.host, server.port)) as reader:
                reader.sendall(b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n")
                await asyncio.wait_for(ended.wait(), 30)
        return streams.open, next(board.listings)

    still_open, sent = asyncio.run(stall())
    assert not still_open
    assert 1 < sent < 100


def test_a_request_whose_client_has_gone_gives_up_its_place():
    async def abandon():
        console = standby()
        async with console, console._pacer.turn(), asyncio.timeout(30):
            _, writer = await asyncio.open_connection(*console._listener.sockets[0].getsockname())
            writer.write(b"GET /metrics HTTP/1.1\r\nHost: localhost\r\n\r\n")
            server = console._runner.server
            while not server.requests_count:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
            writer.close()
            while server.connections:  # noqa: ASYNC110
                await asyncio.sleep(0.01)
            return server.requests_count

    assert asyncio.run(abandon()) == 1


def test_the_pacer_lets_the_venue_run_between_turns_and_rests_after_work():
    happenings, work_seconds = [], 0.002

    async def trade():
        while True:
            happenings.append("v")
            await asyncio.sleep(0)

    async def render(pacer):
        async with pacer.turn():
            happenings.append("C")
            until = time.thread_time() + work_seconds
            while time.thread_time() < until:
                pass

    async def compete():
        pacer, trading = Pacer(), asyncio.create_task(trade())
        await asyncio.gather(*(render(pacer) for _ in range(6)))
        trading.cancel()

    started = time.monotonic()
    asyncio.run(compete())
    assert time.monotonic() - started >= 5 * work_seconds * REST_PER_WORK
    assert happenings.count("C") == 6
    assert "CC" not in "".join(happenings)
