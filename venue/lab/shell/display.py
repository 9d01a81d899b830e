"""Replies as text: whole, by field name, or in one short line."""

from fix import tags
from fix.fields import printable
from fix.spec import value_name
from sessions.client import Message

_LISTS = ("268", "146")  # NoMDEntries and NoRelatedSym get a line for each entry.
_FILLS = ("F", "1", "2")


def in_full(message: Message) -> str:
    """Each market data entry or symbol is on a line of its own."""
    text = str(message)
    for count_tag in _LISTS:
        if message.msg_type in ("W", "X", "y") and (entries := message.group(count_tag)):
            lines = [str(entry) for entry in entries]
            return "\n    ".join([text.replace(f" {' '.join(lines)}", "", 1), *lines])
    return text


def in_brief(message: Message, order: str) -> str:
    """`order` is what the user calls the order that the message is about, if any."""
    if message.msg_type == "8":
        return printable(_report(message, order))
    if message.msg_type == "9":
        request = "Cancel" if message.get("CxlRejResponseTo") == "1" else "Replace"
        why = message.get(tags.TEXT) or _named(message, tags.CXL_REJ_REASON)
        return printable(f"{request} of {order} refused: {why}")
    if message.msg_type in ("W", "X"):
        return printable(_auction(message))
    return in_full(message)


def _report(report: Message, order: str) -> str:
    value = report.get
    # FIX 4.2 tells a bust or a status from the rest by ExecTransType.
    kind = {"1": "H", "3": "I"}.get(value("ExecTransType") or "", report[tags.EXEC_TYPE])
    event = "Trade" if kind in _FILLS else value_name(tags.EXEC_TYPE, kind) or kind
    if kind == "I":
        event = f"Status: {_named(report, tags.ORD_STATUS)}"
    terms = [_named(report, tags.SIDE).lower(), value(tags.ORDER_QTY), value(tags.SYMBOL)]
    terms.append(f"@ {report[tags.PRICE]}" if tags.PRICE in report else "")
    details = [" ".join(filter(None, terms))]
    if kind in (*_FILLS, "H"):
        details.append(f"{value(tags.LAST_QTY)} at {value(tags.LAST_PX)}")
    if kind != "8" and (kind != "0" or report.decimal(tags.CUM_QTY)):
        details.append(f"{value(tags.CUM_QTY)} filled, {value(tags.LEAVES_QTY)} open")
    return f"{event:<9} {order}: " + "; ".join(filter(None, [*details, value(tags.TEXT)]))


def _auction(refresh: Message) -> str:
    entries = refresh.group(tags.NO_MD_ENTRIES)
    symbol = refresh.get(tags.SYMBOL) or ""
    time = refresh.get(tags.MD_ENTRY_TIME) or "-"
    shown: dict[str, str] = {}
    for entry in entries:
        amounts = f"{entry.get(tags.MD_ENTRY_SIZE)} at {entry.get(tags.MD_ENTRY_PX)}"
        shown.setdefault(entry.get(tags.MD_ENTRY_TYPE) or "", amounts)
    trade = f"traded {shown['2']}" if "2" in shown else "no trade"
    if refresh.msg_type == "X":
        changes = sum(entry.get(tags.MD_ENTRY_TYPE) in ("0", "1") for entry in entries)
        return f"{symbol} {time}: {trade}; {changes} levels changed"
    return f"{symbol} {time}: {trade}; bid {shown.get('0', 'none')}, ask {shown.get('1', 'none')}"


def _named(message: Message, tag: str) -> str:
    value = message.get(tag) or ""
    return value_name(tag, value) or value
