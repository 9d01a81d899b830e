"""What one broker asks of the venue: a seeded mix of every kind of request."""

import math
import time
from collections.abc import Sequence
from random import Random

from fix import tags
from fix.fields import Fields, Pairs
from fix.timestamps import format_timestamp
from venue.config import MarketConfig, SessionConfig

# Prices scatter around this many ticks, and buys and sells overlap.
MIDDLE_TICKS = 1000
MAX_UNANSWERED = 300
HUBS = {"WEST": ("FUND1", "FUND2"), "NORTH1": ("FUND1",)}  # Each sends for these, and for itself.

_DELIVER_TO_COMP_ID, _REJECTED_ID = "128", "379"
_SPREAD_TICKS = 6
_MAX_OPEN_ORDERS = 150
_MAX_DEADLINE_MS = 1500
_OPEN_STATUSES = ("0", "1", "5")

Request = tuple[str, Pairs]


class Flow:
    """A `plain` one keeps to what the first release takes."""

    def __init__(
        self, session: SessionConfig, markets: Sequence[MarketConfig], seed: int, *, plain: bool
    ) -> None:
        self.last_fill: Fields | None = None
        self.requested: list[str] = []  # Each ClOrdID, once.
        self.unanswered: set[str] = set()
        self.too_old: set[str] = set()  # Sent in an outage, and resent after the day had ended.
        self._random = Random(f"{seed} {session.comp_id}")
        self._markets = {market.symbol: market for market in markets}
        self._has_mass_cancel = session.fix_version != "FIX.4.2"
        self._plain = plain
        is_optional = session.fix_version == "FIX.5.0SP2"
        self._no_original_id = [] if is_optional else [(tags.ORIG_CL_ORD_ID, "NONE")]
        self._clients = () if plain else HUBS.get(session.comp_id, ())
        self._open: dict[str, Fields] = {}  # The latest report, by OrderID.
        self._last_accepted: Fields | None = None
        self._copies_after: float = 0  # Only requests with a higher number are copied.

    def note(self, reply: Fields) -> None:
        self.unanswered.discard(reply.get(tags.CL_ORD_ID, ""))
        if reply[tags.MSG_TYPE] == "j" and "earlier day" in reply[tags.TEXT]:
            self.too_old.add(reply[_REJECTED_ID])
            self.unanswered.discard(reply[_REJECTED_ID])
        if reply[tags.MSG_TYPE] != "8":
            return
        if tags.LAST_QTY in reply:
            self.last_fill = reply
        if reply[tags.ORD_STATUS] in _OPEN_STATUSES:
            self._open[reply[tags.ORDER_ID]] = reply
        else:
            self._open.pop(reply[tags.ORDER_ID], None)
        is_acknowledgement = reply[tags.EXEC_TYPE] == "0" and reply[tags.EXEC_ID] != "0"
        if is_acknowledgement and int(reply[tags.CL_ORD_ID].removeprefix("c")) > self._copies_after:
            self._last_accepted = reply

    def hold_copies(self) -> None:
        """The venue forgets ClOrdIDs at the day's end, so a copy must not cross it."""
        self._copies_after, self._last_accepted = math.inf, None

    def allow_copies(self) -> None:
        """Of later orders only: an earlier one's acknowledgement may yet be resent."""
        self._copies_after = len(self.requested)

    def next_request(self) -> Request:
        draw = self._random.random()
        if draw < 0.01 and self._last_accepted:
            return self._copy(self._last_accepted)
        if 0.01 <= draw < 0.012 and self._has_mass_cancel:
            return "q", [*self._any_client(), *self._new_id(), (tags.MASS_CANCEL_REQUEST_TYPE, "7")]
        if self._open and (draw < 0.3 or len(self._open) > _MAX_OPEN_ORDERS):
            order = self._random.choice(list(self._open.values()))
            return self._replace(order) if draw < 0.18 else ("F", self._about(order))
        return self._order()

    def _order(self) -> Request:
        random = self._random
        market, side = random.choice(list(self._markets.values())), random.choice("12")
        deadline = _timestamp(random.randrange(20, _MAX_DEADLINE_MS))
        limit = [(tags.ORD_TYPE, "2"), self._price(market, side)]
        weighted = [
            (8, limit),
            (3, [*limit, (tags.TIME_IN_FORCE, "1")]),
            (3, [*limit, (tags.TIME_IN_FORCE, "3")]),
            (1, [*limit, (tags.TIME_IN_FORCE, "4")]),
            (3, [*limit, (tags.TIME_IN_FORCE, "6"), (tags.EXPIRE_TIME, deadline)]),
            (1, [*limit, (tags.MIN_QTY, f"{market.lot_size * 10:f}")]),
            (1, [(tags.ORD_TYPE, "1")]),
        ]
        weights, kinds = zip(*weighted, strict=True)
        what = [(tags.SYMBOL, market.symbol), (tags.SIDE, side), self._quantity(market)]
        terms = random.choices(kinds, weights)[0]
        return "D", [*self._any_client(), *self._new_id(), ("21", "1"), *what, *terms]

    def _replace(self, order: Fields) -> Request:
        market = self._markets[order[tags.SYMBOL]]
        price = self._price(market, order[tags.SIDE])
        if self._random.random() < 0.5:
            price = tags.PRICE, order.get(tags.PRICE, price[1])
        terms = [("21", "1"), (tags.ORD_TYPE, "2"), price, self._quantity(market)]
        return "G", self._about(order) + terms

    def _copy(self, accepted: Fields) -> Request:
        """An order that the venue has, sent again as a broker in doubt would."""
        kept = tags.CL_ORD_ID, tags.SYMBOL, tags.SIDE, tags.ORDER_QTY, tags.ORD_TYPE, tags.PRICE
        terms = [(tag, accepted[tag]) for tag in kept if tag in accepted]
        return "D", [
            *_client_of(accepted),
            (tags.POSS_RESEND, "Y"),
            ("21", "1"),
            (tags.TRANSACT_TIME, _timestamp()),
            *terms,
        ]

    def _about(self, order: Fields) -> Pairs:
        same = [(tag, order[tag]) for tag in (tags.SYMBOL, tags.SIDE)]
        names = [(tags.ORIG_CL_ORD_ID, order[tags.CL_ORD_ID])]
        if not self._plain and self._random.random() < 0.3:
            names = [(tags.ORDER_ID, order[tags.ORDER_ID]), *self._no_original_id]
        return [*_client_of(order), *self._new_id(), *names, *same]

    def _any_client(self) -> Pairs:
        client = self._random.choice([None, *self._clients])
        return [(tags.ON_BEHALF_OF_COMP_ID, client)] if client else []

    def _new_id(self) -> Pairs:
        client_id = f"c{len(self.requested) + 1}"
        self.requested.append(client_id)
        self.unanswered.add(client_id)
        return [(tags.CL_ORD_ID, client_id), (tags.TRANSACT_TIME, _timestamp())]

    def _price(self, market: MarketConfig, side: str) -> tuple[str, str]:
        boldness = self._random.randint(-_SPREAD_TICKS, _SPREAD_TICKS // 2)
        ticks = MIDDLE_TICKS + (boldness if side == "1" else -boldness)
        return tags.PRICE, f"{market.tick_size * ticks:f}"

    def _quantity(self, market: MarketConfig) -> tuple[str, str]:
        return tags.ORDER_QTY, f"{market.lot_size * self._random.randint(5, 100):f}"


def _client_of(report: Fields) -> Pairs:
    client = report.get(_DELIVER_TO_COMP_ID)
    return [(tags.ON_BEHALF_OF_COMP_ID, client)] if client else []


def _timestamp(ahead_ms: int = 0) -> str:
    return format_timestamp(time.time_ns() // 1_000_000 + ahead_ms)
