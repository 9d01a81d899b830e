"""Compares a report that a broker got with the change that the log has for it."""

import re
from decimal import Decimal

from venue.proofs.commitment import Change, Identity
from venue.proofs.entry import Entry
from venue.records.reports import Report
from venue.records.text import is_number, time_text

_NOT_IN_EVERY_LOG = re.compile(r"[^ ->@-~]")  # Logs spell these differently, or put "?" for them.


def difference(report: Report, entry: Entry, change: Change, identity: Identity) -> str:
    """The first thing that the log has otherwise, or "" if nothing."""
    texts: dict[str, tuple[object, object]] = {
        "the event": (report.event, change.kind),
        "the OrderID": (report.order_id, identity.order_id),
        "the ClOrdID": (_plain(report.client_id), _plain(identity.client_id)),
        "the symbol": (report.symbol, entry.symbol),
        "the side": ("buy" if report.side == "buy" else "sell", "buy" if change.buying else "sell"),
        "the type": (report.type, change.type),
        "the time in force": (report.time_in_force, change.time_in_force),
    }
    amounts = {"the open quantity": (report.leaves, change.leaves)}
    if change.time_in_force == "gtd":
        texts["the expiry"] = time_text(report.expire_ms), time_text(change.expire_ms)
    if change.time_in_force != "fok":
        amounts["the minimum"] = report.minimum, change.minimum
    if report.price:  # A market order is not told its collar.
        amounts["the limit"] = report.price, change.price
    if change.kind == "filled":
        texts["the close"] = time_text(report.time_ms), time_text(entry.close_ms)
        amounts["the price"] = report.last_price, entry.price
        amounts["the quantity"] = report.last_quantity, change.traded
        amounts["the rebate"] = report.rebate, change.rebate
    texts |= {name: (_amount(told), _amount(kept)) for name, (told, kept) in amounts.items()}
    return next((f"{name} {kept}" for name, (told, kept) in texts.items() if told != kept), "")


def _plain(client_id: str) -> str:
    return _NOT_IN_EVERY_LOG.sub("", client_id)


def _amount(text: str) -> object:
    return Decimal(text or 0) if is_number(text or "0") else text
