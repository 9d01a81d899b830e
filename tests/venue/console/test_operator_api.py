import asyncio
import socket

import pytest

from tests.support.venue import market, session
from tests.venue.console.harness import BEARER, MARKUP, NEVER, TOKEN, ConsoleVenue, markets
from venue.core.commands import OperatorCancel, SetHalted, SetKilled
from venue.journal.records import NO_HASH, hash_of, unpack
from venue.records.location import reading

JSON = {"Content-Type": "application/json"}


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    config = {
        "markets": [*markets("ACME"), market("SLOW", NEVER)],
        "sessions": [session("BROKER1"), session("BROKER2"), session("BIG-ONE")],
        "console": {"allowed_hosts": ["Venue.Example"]},
    }
    with ConsoleVenue(tmp_path_factory.mktemp("operator"), **config) as running:
        yield running


def journalled_by_console(venue):
    async def read():
        commands, previous = [], NO_HASH
        async with reading(venue.data_dir) as journal:
            async for position, packed in journal.read(1):
                commands += unpack(journal, position, packed, previous).commands
                previous = hash_of(packed)
        return commands

    return [type(one) for one in asyncio.run(read()) if getattr(one, "source", "") == "console"]


def test_each_action_takes_effect_and_is_in_the_journal_when_it_returns(venue):
    with venue.client("BROKER2") as client:
        assert venue.act("halt", symbol="ACME").json == {"result": "Halted ACME."}
        assert venue.get("market", symbol="ACME")["status"] == "halted"
        assert venue.act("resume", all=True).json == {"result": "Resumed every market."}

        first, second = client.buy("ACME", 1, "1.00"), client.buy("ACME", 2, "1.00")
        order_id = client.expect("ExecutionReport", ClOrdID=first)["OrderID"]
        assert venue.act("cancel", order_id=order_id).json == {"result": "Canceled 1 order."}
        client.expect("ExecutionReport", ClOrdID=first, OrdStatus="Canceled")

        assert venue.act("kill", firm="BROKER2").status == 200
        client.expect("ExecutionReport", ClOrdID=second, OrdStatus="Canceled")
        client.expect("ExecutionReport", ClOrdID=client.buy("ACME", 1, 1), OrdStatus="Rejected")
        assert venue.get("operator/status")["killed_firms"] == ["BROKER2"]
        assert venue.act("unkill", firm="BROKER2").status == 200
        client.expect("ExecutionReport", ClOrdID=client.buy("ACME", 1, 1), OrdStatus="New")
    assert journalled_by_console(venue) == [*[SetHalted] * 3, OperatorCancel, SetKilled, SetKilled]


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({}, 401),
        ({"Authorization": "Bearer "}, 401),
        ({"Authorization": f"Bearer {TOKEN[:-1]}"}, 401),
        ({"Authorization": f"Bearer {TOKEN}\xff"}, 401),
        ({"Authorization": f"Basic {TOKEN}"}, 401),
        ({"Cookie": f"token={TOKEN}"}, 401),
        (BEARER | {"Origin": "https://elsewhere.example"}, 403),
        (BEARER | {"Origin": "http://127.0.0.1:1"}, 403),
        (BEARER | {"Origin": "null"}, 403),
        (BEARER | {"Sec-Fetch-Site": "same-site"}, 403),
        (BEARER | {"Host": "elsewhere.example", "Origin": "http://elsewhere.example"}, 403),
    ],
)
def test_without_the_token_or_from_another_site_nothing_is_shown_or_done(venue, headers, status):
    for name in ("status", "orders", "rejects"):
        assert venue.request(f"/api/operator/{name}?token={TOKEN}", headers).status == status
    reply = venue.act("halt", headers, symbol="SLOW")
    assert reply.status == status
    assert "Access-Control-Allow-Origin" not in reply.headers
    assert venue.get("market", symbol="SLOW")["status"] == "open"


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8080", 200),
        ("[::1]:8080", 200),
        ("192.0.2.7", 200),
        ("VENUE.example.", 200),
        ("elsewhere.example", 403),
        ("venue.example.elsewhere.example", 403),
        ("127.0.0.1.elsewhere.example:80", 403),
        ("elsewhere.example@localhost", 403),
    ],
)
def test_the_host_must_be_its_own_except_for_monitors(venue, host, status):
    paths = "/", "/api/markets", "/healthz", "/metrics"
    statuses = [venue.request(path, {"Host": host}).status for path in paths]
    assert statuses == [status, status, 200, 200]


def test_a_proxy_may_rewrite_the_host(venue):
    headers = BEARER | {"Origin": "https://venue.example", "Sec-Fetch-Site": "same-origin"}
    assert venue.request("/api/operator/status", headers).status == 200


@pytest.mark.parametrize(
    ("action", "headers", "body", "status", "cause"),
    [
        ("halt", JSON, "{}", 400, '"all": true, or symbol'),
        ("halt", JSON, '{"symbol": null}', 400, '"all": true, or symbol'),
        ("halt", JSON, '{"symbol": "SLOW", "all": true}', 400, "either"),
        ("halt", JSON, '{"symbl": "SLOW"}', 400, "symbl"),
        ("halt", JSON, '{"symbol": ""}', 400, "no market"),
        ("halt", JSON, '{"symbol": "SLOWW"}', 400, "SLOW"),
        ("cancel", JSON, '{"order_id": 7}', 400, "order_id"),
        ("cancel", JSON, '{"order_id": "7"}', 400, "not an OrderID"),
        ("kill", JSON, "{}", 400, "firm"),
        ("kill", JSON, b'{"firm": "\xff"}', 400, "not valid"),
        ("kill", JSON, '{"firm": "\\ud800"}', 400, "not valid"),
        ("halt", JSON, "halt", 400, "not valid"),
        pytest.param("halt", JSON, " " * 20_000, 413, "large", id="large"),
        ("halt", {"Content-Type": "text/plain"}, '{"all": true}', 415, "application/json"),
        ("halt", JSON, None, 405, "not allowed"),
        ("reload", JSON, "{}", 404, "not found"),
    ],
)
def test_a_mistake_is_named_and_does_nothing(venue, action, headers, body, status, cause):
    reply = venue.request(f"/api/operator/{action}", BEARER | headers, body)
    assert reply.status == status
    assert cause in reply.json["error"]
    assert venue.get("market", symbol="SLOW")["status"] == "open"


def test_orders_are_found_by_either_id_and_rejects_keep_their_text(venue):
    def found(**query):
        return [order["order_id"] for order in venue.get("operator/orders", **query)["orders"]]

    with venue.client("BROKER1") as client:
        client.buy("SLOW", 5, "9.50", ClOrdID=MARKUP)
        canceled = client.sell("SLOW", 6, "11.00")
        client.cancel(canceled)
        client.buy("SLOW", 5, "9.505", ClOrdID="<b>")
        client.sync()
    order = {
        "order_id": "BROKER1-1",
        "client_id": MARKUP,
        "session": "BROKER1",
        "symbol": "SLOW",
        "side": "buy",
        "type": "limit",
        "time_in_force": "day",
        "price": "9.50",
        "quantity": "5",
        "filled": "0",
        "open": "5",
        "average_price": None,
        "status": "open",
    }
    assert venue.get("operator/orders", id=MARKUP) == {"orders": [order], "more": False}
    assert found(id="BROKER1-1") == found(session="BROKER1") == ["BROKER1-1"]
    assert found(id=canceled) == ["BROKER1-2"]
    assert found(id=MARKUP, symbol="ACME") == found(id="<b>") == found(id="BROKER1-²") == []
    assert venue.request("/api/operator/orders?firm=BROKER1", BEARER).status == 400

    newest = venue.get("operator/rejects")["recent"][0]
    assert (newest["request_id"], newest["reason"]) == ("<b>", "bad_price")


def test_a_long_list_of_orders_is_cut_to_the_newest(venue):
    with venue.client("BIG-ONE") as client:
        for _ in range(201):
            client.buy("SLOW", 1, "1.00")
        client.sync()
    found = venue.get("operator/orders", session="BIG-ONE")
    assert found["more"]
    assert [one["order_id"] for one in found["orders"]] == [
        f"BIG-ONE-{n}" for n in range(201, 1, -1)
    ]


def test_the_token_reaches_no_log_even_from_a_malformed_request(venue):
    with socket.create_connection(("127.0.0.1", venue.console_port), 30) as connection:
        connection.sendall(f"GET / HTTP/1.1\r\nAuthorization: Bearer {TOKEN}\0\r\n\r\n".encode())
        assert b" 400 " in connection.recv(100)
    venue.request("/api/operator/status", {"Authorization": f"Bearer {TOKEN}x"})
    assert venue.events("console_token_refused")[-1]["peer"] == "127.0.0.1"
    assert venue.events("console_failed") == []
    assert TOKEN not in str(venue.events())
