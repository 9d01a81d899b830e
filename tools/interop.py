"""Trade against a real venue with asyncfix, a FIX engine that shares no code with QuickFIX."""

import asyncio
import logging
import sys
from collections.abc import AsyncIterator
from datetime import UTC, datetime
from typing import Any

from asyncfix import AsyncFIXClient, ConnectionState, FIXMessage, Journaler
from asyncfix.protocol import FIXProtocol44

from venue.node.temporary import temporary_venue

TIMEOUT_SECONDS = 60

CONFIG = {
    "markets": [{"symbol": "ACME", "interval": "100ms", "tick_size": "0.01"}],
    "sessions": [
        {"comp_id": "BUYER", "role": "order_entry"},
        {"comp_id": "SELLER", "role": "order_entry"},
        {"comp_id": "FEED", "role": "market_data"},
    ],
}

Fields = dict[int, Any]


class Protocol(FIXProtocol44):  # type: ignore[misc]
    """asyncfix has to be told of the market data group."""

    repeating_groups = FIXProtocol44.repeating_groups | {"268": ["269", "270", "271", "272", "273"]}


class Broker(AsyncFIXClient):  # type: ignore[misc]
    """asyncfix keeps the session: numbers, heartbeats, gaps and resends."""

    def __init__(self, address: str, comp_id: str, journal: Journaler) -> None:
        host, _, port = address.rpartition(":")
        super().__init__(Protocol(), comp_id, "VENUE", journal, host, int(port))
        self._inbox: asyncio.Queue[FIXMessage] = asyncio.Queue()
        self._logged_on = asyncio.Event()
        self._logged_out = asyncio.Event()

    async def on_connect(self) -> None:
        await self.send("A", {98: 0, 108: self.heartbeat_period})

    async def on_logon(self, is_healthy: bool) -> None:
        self._logged_on.set()

    async def on_logout(self, msg: FIXMessage) -> None:
        self._logged_out.set()

    async def on_message(self, msg: FIXMessage) -> None:
        self._inbox.put_nowait(msg)

    async def log_on(self) -> "Broker":
        await self.connect()
        await self._logged_on.wait()
        return self

    async def log_out(self) -> None:
        await self.send("5", {})
        await self._logged_out.wait()
        await self.disconnect(ConnectionState.DISCONNECTED_WCONN_TODAY)

    async def send(self, msg_type: str, fields: Fields) -> None:
        await self.send_msg(FIXMessage(msg_type, fields))

    async def request(self, msg_type: str, fields: Fields) -> None:
        now = datetime.now(UTC).strftime("%Y%m%d-%H:%M:%S")
        await self.send(msg_type, {55: "ACME", 60: now, **fields})

    async def expect(self, msg_type: str, fields: Fields) -> FIXMessage:
        """The next message, which must have these values."""
        message = await self._inbox.get()
        wanted = {35: msg_type, **fields}
        if any(message.get(tag, None) != str(value) for tag, value in wanted.items()):
            raise SystemExit(f"FAIL  expected {wanted}, but got {message}")
        return message


async def trade(address: str) -> AsyncIterator[str]:
    """Says what has been shown to work, as it goes."""
    journals = {name: Journaler() for name in ("BUYER", "SELLER", "FEED")}
    logons = (Broker(address, name, journal).log_on() for name, journal in journals.items())
    buyer, seller, feed = await asyncio.gather(*logons)
    yield "logon"

    entry_types = [{269: code} for code in "012"]
    await feed.send("V", {262: "s", 263: 1, 264: 0, 265: 0, 267: entry_types, 146: [{55: "ACME"}]})
    await feed.expect("W", {262: "s", 55: "ACME"})
    yield "market data subscription"

    parties = [{448: "DESK", 447: "D", 452: 1}]
    await buyer.request("D", {11: "bid", 54: 1, 38: 100, 40: 2, 44: "10.01", 453: parties})
    accepted = await buyer.expect("8", {11: "bid", 150: 0, 151: 100})
    if accepted.get_group_list(453)[0][448] != "DESK":
        raise SystemExit(f"FAIL  Parties did not come back: {accepted}")
    yield "an order with Parties is acknowledged"

    await seller.request("D", {11: "ask", 54: 2, 38: 40, 40: 2, 44: "10.00", 59: 3})
    await seller.expect("8", {11: "ask", 150: 0})
    await seller.expect("8", {11: "ask", 150: "F", 39: 2, 31: "10.01", 32: 40})
    fill = await buyer.expect("8", {11: "bid", 150: "F", 39: 1, 31: "10.01", 151: 60})
    yield "both sides are filled in an auction"

    trades: list[Any] = []
    while not trades:
        entries = (await feed.expect("W", {262: "s"})).get_group_list(268)
        trades = [entry for entry in entries if entry[269] == "2"]
    if [(each[270], each[271], f"{each[272]}-{each[273]}") for each in trades] != [
        ("10.01", "40", fill[60])
    ]:
        raise SystemExit(f"FAIL  the print {trades[0]} does not match the fill {fill}")
    yield "the print matches the fills"

    await buyer.request("G", {11: "less", 41: "bid", 54: 1, 38: 90, 40: 2, 44: "10.01"})
    await buyer.expect("8", {11: "less", 150: 5, 14: 40, 151: 50})
    await seller.request("F", {11: "late", 41: "ask", 54: 2, 38: 40})
    await seller.expect("9", {11: "late", 102: 0})
    await seller.request("D", {11: "odd", 54: 2, 38: 1, 40: 2, 44: "10.001"})
    await seller.expect("8", {11: "odd", 150: 8})
    yield "replace, a cancel that is too late, and a rejected order"

    await buyer.log_out()
    await seller.request("D", {11: "more", 54: 2, 38: 20, 40: 2, 44: "10.01"})
    await seller.expect("8", {11: "more", 150: 0})
    await seller.expect("8", {11: "more", 150: "F"})
    buyer = await Broker(address, "BUYER", journals["BUYER"]).log_on()
    await buyer.expect("8", {11: "less", 150: "F", 43: "Y", 14: 60})
    yield "a fill made while logged off comes by resend"

    await buyer.request("F", {11: "gone", 41: "less", 54: 1, 38: 90})
    await buyer.expect("8", {11: "gone", 150: 4, 14: 60})
    await asyncio.gather(*(broker.log_out() for broker in (buyer, seller, feed)))
    yield "cancel and logout"


class Complaints(logging.Handler):
    """asyncfix logs what it cannot read, and carries on."""

    def emit(self, record: logging.LogRecord) -> None:
        raise SystemExit(f"FAIL  asyncfix complained: {self.format(record)}")


async def report(address: str) -> None:
    try:
        async with asyncio.timeout(TIMEOUT_SECONDS):
            async for step in trade(address):
                print(f"PASS  {step}", flush=True)
    except TimeoutError:
        raise SystemExit(f"FAIL  the next step did not end within {TIMEOUT_SECONDS} s") from None


def main() -> None:
    if sys.argv[1:]:
        raise SystemExit(f"{__doc__}\nIt takes no arguments: make interop")
    logging.getLogger().addHandler(Complaints(logging.WARNING))
    with temporary_venue(CONFIG) as (_, venue):
        asyncio.run(report(venue.address))


if __name__ == "__main__":
    main()
