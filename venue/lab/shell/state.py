"""A person's or a script's side of a session: short names for orders, and replies to read."""

import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from fix import tags
from fix.spec import field_name
from sessions.client import FixClient, Message
from sessions.errors import SessionError
from venue.conformance.order_language import Ticket
from venue.errors import VenueError
from venue.lab.shell.display import in_brief, in_full
from venue.text.wording import quoted

MAX_UNMATCHED_REPLIES = 10_000
MAX_KNOWN_ORDERS = 200_000
MAX_SHOWN_REPLIES = 100

_REPLACED, _REJECTED = "5", "8"
_CHECK_EVERY_S = 0.1


class Shell:
    """Give `on_message` to the client, then set `client`. Mistakes raise ValueError.

    `open_feed` logs on to a market data session for `watch`, if `client` is not one.
    """

    client: FixClient

    def __init__(self, show: Callable[[str], None], *, brief: bool = False) -> None:
        self.open_feed: Callable[[], FixClient] | None = None
        self.show = show
        self.finished = False
        self._brief = brief
        self._feed: FixClient | None = None
        self._placed = 0
        self._labels: dict[str, str] = {}  # By ClOrdID, what the user calls the order.
        self._placing = threading.Lock()  # A reply must wait until its order has its label.
        self._latest: deque[Message] = deque(maxlen=MAX_SHOWN_REPLIES)
        self._names: dict[str, str] = {}
        self._successors: dict[str, str] = {}
        self._reports: dict[str, Message] = {}
        self._subscriptions: list[str] = []
        self._unmatched: deque[Message] = deque(maxlen=MAX_UNMATCHED_REPLIES)
        self._arrived = threading.Condition()

    def on_message(self, message: Message) -> None:
        self.show(in_brief(message, self._label(message)) if self._brief else in_full(message))
        # Auctions would soon push out the report that the user wants to see.
        if self._feed is None or message.msg_type not in ("W", "X"):
            self._latest.append(message)
        cl_ord_id, exec_type = message.get(tags.CL_ORD_ID), message.get(tags.EXEC_TYPE)
        if cl_ord_id and exec_type and message.get(tags.ORD_STATUS) != _REJECTED:
            _remember(self._reports, cl_ord_id, message)
            if exec_type == _REPLACED and tags.ORIG_CL_ORD_ID in message:
                _remember(self._successors, message[tags.ORIG_CL_ORD_ID], cl_ord_id)
        with self._arrived:
            self._unmatched.append(message)
            self._arrived.notify_all()

    def place(self, side: str, symbol: str, ticket: Ticket) -> None:
        with self._placing:
            cl_ord_id = ticket.send(self.client, side, symbol)
            self._placed += 1
            _remember(self._labels, cl_ord_id, ticket.name or f"order {self._placed}")
        for alias in filter(None, (str(self._placed), "last", ticket.name)):
            _remember(self._names, alias, cl_ord_id)

    def find(self, order: str | None, fields: Mapping[str, str]) -> str | Message:
        """The order as it stands after its replaces. `fields` may describe an unknown one."""
        word = order or "last"
        cl_ord_id = self._names.get(word, word)
        for _ in range(len(self._successors)):  # A venue could report a cycle.
            if cl_ord_id not in self._successors:
                break
            cl_ord_id = self._successors[cl_ord_id]
        if cl_ord_id in self._reports:
            return self._reports[cl_ord_id]
        if word in self._names or {tags.SYMBOL, tags.SIDE} <= fields.keys():
            return cl_ord_id
        raise ValueError(
            f"no order is known as {quoted(word)}; for one from an earlier run, "
            "use status first, or add Symbol=... Side=..."
        )

    def watch(self, symbols: list[str], depth: int, incremental: bool) -> None:
        subscription = self._market_data().subscribe(*symbols, depth=depth, incremental=incremental)
        self._subscriptions.append(subscription)

    def unwatch(self) -> None:
        while self._subscriptions:
            (self._feed or self.client).unsubscribe(self._subscriptions.pop())

    def wait(self, duration_ms: int) -> None:
        """Let replies come. Stops early if the session ends."""
        deadline = time.monotonic() + duration_ms / 1000
        while not self.client.ended and (remaining_s := deadline - time.monotonic()) > 0:
            time.sleep(min(remaining_s, _CHECK_EVERY_S))

    def expect(self, wanted: list[tuple[str, str]]) -> None:
        """Wait for a reply with these values that no earlier `expect` has matched."""

        def find() -> Message | None:
            return next((reply for reply in self._unmatched if reply.matches(wanted)), None)

        with self._arrived:
            reply = self._arrived.wait_for(find, self.client.timeout_s)
            if reply is None:
                values = " ".join(f"{field_name(tag)}={value}" for tag, value in wanted)
                raise ValueError(f"no reply had {values} within {self.client.timeout_s:g} s")
            self._unmatched.remove(reply)

    def quit(self) -> None:
        self.finished = True

    def show_latest(self, count: int) -> None:
        for message in list(self._latest)[-count:] if count else ():
            self.show(in_full(message))

    def sync(self) -> None:
        """Wait for the replies to all that has been sent."""
        self.client.sync()
        if self._feed is not None and self._feed.ended:
            self._feed, self._subscriptions = None, []
        elif self._feed is not None:
            self._feed.sync()

    def close(self) -> None:
        for client in filter(None, (self._feed, self.client)):
            client.close()

    def _market_data(self) -> FixClient:
        if self._feed is None and self.open_feed is not None:
            try:
                self._feed = self.open_feed()
            except (SessionError, VenueError) as error:
                raise ValueError(f"cannot open the market data session: {error}") from None
        return self._feed or self.client

    def _label(self, message: Message) -> str:
        own, former = message.get(tags.CL_ORD_ID) or "", message.get(tags.ORIG_CL_ORD_ID)
        with self._placing:
            if former in self._labels:
                _remember(self._labels, own, self._labels[former])
            return self._labels.get(own, former or own)


def _remember(known: dict[str, Any], key: str, value: object) -> None:
    known.pop(key, None)
    known[key] = value
    if len(known) > MAX_KNOWN_ORDERS:
        del known[next(iter(known))]
