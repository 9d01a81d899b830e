"""The FIX test client: orders and requests, in the form that each FIX version wants."""

import itertools
import secrets
from abc import ABC, abstractmethod
from collections import OrderedDict
from datetime import datetime
from decimal import Decimal
from functools import cached_property
from typing import Any

from fix import tags
from fix.versions import Version
from sessions.client.message import Given, Message, Value, items_of, now
from sessions.client.session import SessionClient

Amount = str | int | Decimal
Terms = dict[str, Value]

MAX_REMEMBERED_ORDERS = 200_000
TIMES_IN_FORCE = {"day": "0", "gtc": "1", "ioc": "3", "fok": "4"}

_REPORTED_TERMS = (
    *(tags.ACCOUNT, tags.SYMBOL, tags.SIDE, tags.ORDER_QTY, tags.ORD_TYPE, tags.PRICE),
    *(tags.TIME_IN_FORCE, tags.EXPIRE_TIME, tags.MIN_QTY, tags.EXEC_INST, tags.PEG_PRICE_TYPE),
)


class Requests(ABC):
    """Each request returns its id without waiting for the reply.

    Further keywords are FIX fields by name, which add to or replace the usual ones; None leaves one
    out. An `order` is a ClOrdID or an ExecutionReport.
    """

    version: Version

    @abstractmethod
    def send(self, msg_type: str, fields: Given = (), /) -> object: ...

    def buy(self, symbol: str, quantity: Amount, price: Amount | None = None, **more: Any) -> str:
        return self.order("1", symbol, quantity, price, **more)

    def sell(self, symbol: str, quantity: Amount, price: Amount | None = None, **more: Any) -> str:
        return self.order("2", symbol, quantity, price, **more)

    def short(self, symbol: str, quantity: Amount, price: Amount | None = None, **more: Any) -> str:
        return self.order("5", symbol, quantity, price, **more)

    def order(
        self,
        side: str,
        symbol: str,
        quantity: Amount,
        price: Amount | None = None,
        *,
        time_in_force: str | None = None,
        deadline: datetime | None = None,
        peg: bool = False,
        **fields: Value,
    ) -> str:
        """A limit order; with no price, a market order; with `peg`, one pegged to the midpoint."""
        terms: Terms = {
            tags.SYMBOL: symbol,
            tags.SIDE: side,
            tags.ORDER_QTY: quantity,
            tags.ORD_TYPE: "P" if peg else "1" if price is None else "2",
            tags.PRICE: price,
        }
        if peg:
            tag, value = self.version.midpoint_peg.rstrip("\x01").split("=")
            terms[tag] = value
        if deadline is not None and time_in_force is not None:
            raise ValueError("give a deadline or a time in force, not both")
        if deadline is not None:
            terms |= {tags.TIME_IN_FORCE: "6", tags.EXPIRE_TIME: deadline}
        elif time_in_force in TIMES_IN_FORCE:
            terms[tags.TIME_IN_FORCE] = TIMES_IN_FORCE[time_in_force]
        elif time_in_force is not None:
            raise ValueError(f"time_in_force must be one of {', '.join(TIMES_IN_FORCE)}")
        elif terms[tags.ORD_TYPE] == "1":
            terms[tags.TIME_IN_FORCE] = TIMES_IN_FORCE["ioc"]
        return self._place("D", terms, fields)

    def replace(
        self,
        order: str | Message,
        quantity: Amount | None = None,
        price: Amount | None = None,
        **fields: Value,
    ) -> str:
        """Change an order's total quantity or its price, and keep its other terms."""
        cl_ord_id, terms = self._recall(order, fields)
        changes = {tags.ORDER_QTY: quantity, tags.PRICE: price, tags.ORIG_CL_ORD_ID: cl_ord_id}
        terms |= {tag: value for tag, value in changes.items() if value is not None}
        return self._place("G", terms, fields)

    def cancel(self, order: str | Message, **fields: Value) -> str:
        cl_ord_id, terms = self._recall(order, fields)
        usual = {tag: terms.get(tag) for tag in (tags.SYMBOL, tags.SIDE, tags.ORDER_QTY)}
        usual |= {tags.ORIG_CL_ORD_ID: cl_ord_id, tags.TRANSACT_TIME: now()}
        return self._request("F", tags.CL_ORD_ID, usual, fields)

    def status(self, order: str | Message, **fields: Value) -> str:
        cl_ord_id, terms = self._recall(order, fields)
        usual = {tag: terms.get(tag) for tag in (tags.SYMBOL, tags.SIDE)}
        return self._request("H", tags.CL_ORD_ID, usual | {tags.CL_ORD_ID: cl_ord_id}, fields)

    def cancel_all(self, symbol: str | None = None, **fields: Value) -> str:
        self._require_44("OrderMassCancelRequest")
        usual: Terms = {tags.MASS_CANCEL_REQUEST_TYPE: 1 if symbol else 7, tags.SYMBOL: symbol}
        return self._request("q", tags.CL_ORD_ID, usual | {tags.TRANSACT_TIME: now()}, fields)

    def status_all(self, symbol: str | None = None, **fields: Value) -> str:
        self._require_44("OrderMassStatusRequest")
        usual: Terms = {tags.MASS_STATUS_REQ_TYPE: 1 if symbol else 7, tags.SYMBOL: symbol}
        return self._request("AF", tags.MASS_STATUS_REQ_ID, usual, fields)

    def symbols(self, **fields: Value) -> str:
        self._require_44("SecurityListRequest")
        usual: Terms = {tags.SECURITY_LIST_REQUEST_TYPE: 4}
        return self._request("x", tags.SECURITY_REQ_ID, usual, fields)

    def subscribe(
        self, *symbols: str, depth: int = 0, incremental: bool = False, **fields: Value
    ) -> str:
        """Ask for every auction's curves, print and volume. A depth of 0 is every level."""
        entry_types = filter(None, ("0", "1", "2", self.version.volume_entry_type))
        usual: Terms = {
            tags.SUBSCRIPTION_REQUEST_TYPE: 1,
            tags.MARKET_DEPTH: depth,
            tags.MD_UPDATE_TYPE: int(incremental),
            "267": [{tags.MD_ENTRY_TYPE: entry_type} for entry_type in entry_types],
            "146": [{tags.SYMBOL: symbol} for symbol in symbols],
        }
        return self._request("V", tags.MD_REQ_ID, usual, fields)

    def unsubscribe(self, subscription: str) -> None:
        # FIX requires a symbol here too, although the id says all: this is its word for none.
        self.subscribe("[N/A]", MDReqID=subscription, SubscriptionRequestType=2, MDUpdateType=None)

    @cached_property
    def _orders(self) -> OrderedDict[str, Terms]:
        return OrderedDict()

    @cached_property
    def _ids(self) -> "map[str]":
        """Ids that differ from an earlier run's, since the venue remembers them all day."""
        return map(f"{secrets.token_hex(4)}-{{}}".format, itertools.count(1))

    def _request(self, msg_type: str, id_tag: str, usual: Terms, fields: Terms) -> str:
        terms = usual | dict(items_of(fields))
        request_id = terms.pop(id_tag, None) or next(self._ids)
        self.send(msg_type, {id_tag: request_id} | terms)
        return str(request_id)

    def _place(self, msg_type: str, terms: Terms, fields: Terms) -> str:
        terms |= {tags.HANDL_INST: "1", tags.TRANSACT_TIME: now()} | dict(items_of(fields))
        cl_ord_id = self._request(msg_type, tags.CL_ORD_ID, terms, {})
        terms.pop(tags.CL_ORD_ID, None)
        # A repeated ClOrdID is rejected, and the first order keeps it.
        self._orders.setdefault(cl_ord_id, terms)
        if len(self._orders) > MAX_REMEMBERED_ORDERS:
            self._orders.popitem(last=False)
        return cl_ord_id

    def _recall(self, order: str | Message, fields: Terms) -> tuple[str, Terms]:
        """An order's ClOrdID, and a copy of its terms."""
        cl_ord_id = order if isinstance(order, str) else order[tags.CL_ORD_ID]
        if cl_ord_id in self._orders:
            return cl_ord_id, dict(self._orders[cl_ord_id])
        if isinstance(order, Message):
            return cl_ord_id, {tag: order.get(tag) for tag in _REPORTED_TERMS}
        if not {tags.SYMBOL, tags.SIDE} <= dict(items_of(fields)).keys():
            raise ValueError(f"this client did not send {cl_ord_id!r}: give its Symbol and Side")
        return cl_ord_id, {}

    def _require_44(self, message_name: str) -> None:
        if self.version.name == "FIX.4.2":
            raise ValueError(f"FIX.4.2 has no {message_name}")


class FixClient(SessionClient, Requests):
    """A logged-on FIX session for tests.

    with FixClient("127.0.0.1:9878", "BROKER1") as client:
        order = client.buy("ACME", 100, "10.01")
        client.expect("ExecutionReport", ClOrdID=order, OrdStatus="New")
    """
