"""A venue with a console, and an HTTP client for it."""

import json
from contextlib import closing, contextmanager
from http.client import HTTPConnection, HTTPMessage
from typing import NamedTuple
from urllib.parse import urlencode

from prometheus_client.parser import text_string_to_metric_families

from tests.support.venue import TIMEOUT_S, RunningVenue, free_port, market, wait_until

TOKEN = "0123456789abcdef-token"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
MARKUP = '<img src=x onerror="document.title=1">'
NEVER = "366d"  # An interval whose close no test sees.


class Reply(NamedTuple):
    status: int
    headers: HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class ConsoleVenue(RunningVenue):
    def __init__(self, folder, environment=(), **config):
        self.console_port = free_port()
        console = {"listen": f"127.0.0.1:{self.console_port}", "token_env": "CONSOLE_TOKEN"}
        console |= config.pop("console", {})
        environment = dict(environment, CONSOLE_TOKEN=TOKEN)
        super().__init__(folder, environment=environment, console=console, **config)

    def connection(self):
        return closing(HTTPConnection("127.0.0.1", self.console_port, timeout=TIMEOUT_S))

    def request(self, path, headers=None, body=None):
        with self.connection() as connection:
            connection.request("GET" if body is None else "POST", path, body, headers or {})
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())

    def get(self, name, **query):
        headers = BEARER if name.startswith("operator/") else {}
        reply = self.request(f"/api/{name}?{urlencode(query)}", headers)
        assert reply.status == 200, reply.body
        return reply.json

    def act(self, action, headers=BEARER, **body):
        headers = {"Content-Type": "application/json", **headers}
        return self.request(f"/api/operator/{action}", headers, json.dumps(body))

    def auctions(self, symbol):
        return self.get("auctions", symbol=symbol)["auctions"]

    def metrics(self, headers=None):
        """Values by name, with any labels' values after it: `venue_sessions drop_copy online`."""
        text = self.request("/metrics", headers).body.decode()
        return {
            " ".join([sample.name, *sample.labels.values()]): sample.value
            for family in text_string_to_metric_families(text)
            for sample in family.samples
        }

    def wait_for_closes(self, symbol, count=2):
        for _ in range(count):
            last_ms = self._last_close_ms(symbol)
            wait_until(lambda last_ms=last_ms: self._last_close_ms(symbol) > last_ms, "a close")

    def hold_auction(self, symbol, bids=(), asks=(), *, settle=True, **terms):
        """One auction of just these (quantity, price) orders. Returns it as the API does.

        With `settle`, the auction that shows what was left has been held too.
        """
        self.ctl("halt", symbol=symbol)
        terms = {"time_in_force": "ioc"} | terms
        with self.client("BROKER1") as client:
            for send, orders in ((client.buy, bids), (client.sell, asks)):
                for quantity, price in orders:
                    send(symbol, quantity, price, **terms)
            client.sync()
        seen = len(self.auctions(symbol))
        self.ctl("resume", symbol=symbol)
        auction = wait_until(lambda: self.auctions(symbol)[seen:], "the auction")[0]
        self.wait_for_closes(symbol, 2 if settle else 0)
        return auction

    @contextmanager
    def stream(self, query=""):
        """Yields an iterator of (event, data)."""
        with self.connection() as connection:
            connection.request("GET", f"/api/events?{query}")
            with connection.getresponse() as response:
                assert response.status == 200
                yield _events(response)

    def _last_close_ms(self, symbol):
        return self.get("market", symbol=symbol)["last_close_ms"] or 0


def markets(*symbols):
    return [market(symbol, "20ms") for symbol in symbols]


def next_event(events, name, **wanted):
    return next(data for kind, data in events if kind == name and wanted.items() <= data.items())


def _events(response):
    while line := response.readline():
        data, _ = response.readline(), response.readline()
        yield line.decode().removeprefix("event: ").strip(), json.loads(data.removeprefix(b"data:"))
