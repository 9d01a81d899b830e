"""An audit as tables and sentences, safe to print on a terminal."""

from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import astuple
from decimal import Decimal

from venue.records.explanation import CurvePoint, Explanation, OrderShare
from venue.records.rows import OrderChange
from venue.records.text import decoded, for_terminal
from venue.text.columns import format_table
from venue.text.wording import counted

LEVELS_AROUND_PRICE = 8

_NUMERIC = {
    *("Price", "Quantity", "Filled", "Leaves", "Bid", "Demand", "Ask", "Supply"),
    *("Limit", "Batch", "Open", "Rebate"),
}


def order_text(life: list[OrderChange]) -> str:
    by_order: dict[str, list[OrderChange]] = {}
    for change in life:
        by_order.setdefault(change.order_id, []).append(change)
    header = ["Time", "Event", "ClOrdID", "Price", "Quantity", "Filled", "Leaves", "Detail"]
    return "\n\n".join(
        f"{_title(changes[0])}\n\n{_table(header, map(_change_row, changes), _NUMERIC)}"
        for changes in by_order.values()
    )


def auction_text(auction: Explanation, *, everything: bool) -> str:
    """Unless `everything`, only the levels and orders near the price."""
    return "\n\n".join(_auction_parts(auction, everything))


def _table(header: Sequence[str], rows: Iterable[Sequence[str]], numeric: Container[str]) -> str:
    safe = ([for_terminal(cell) for cell in row] for row in rows)
    return format_table(header, safe, numeric=numeric)


def _title(first: OrderChange) -> str:
    owner = f"session {first.session} of firm {first.firm}"
    if not first.order_id:
        return for_terminal(f"Requests that reached no order, from {owner}")
    account = f", account {decoded(first.account)}" if first.account else ""
    account += f", on behalf of {decoded(first.on_behalf_of)}" if first.on_behalf_of else ""
    terms = f"{first.type} {first.side} of {first.symbol}"
    return for_terminal(f"Order {first.order_id}: {terms}, from {owner}{account}")


def _change_row(change: OrderChange) -> list[str]:
    details = [f"was {change.original_id}" if change.event == "replaced" else ""]
    if change.event in ("accepted", "replaced"):
        details.append(f"{change.time_in_force} {change.deadline}".rstrip())
        details.append(change.minimum and f"minimum {change.minimum}")
    elif change.event == "filled":
        details.append(f"{change.last_quantity} at {change.last_price}")
        details.append(change.rebate and f"rebate {change.rebate}")
    elif change.event == "busted":
        details.append(f"{change.last_quantity} at {change.last_price}, of {change.reverses}")
    elif change.event == "canceled" and change.original_id:
        details.append("as the session asked")
    detail = ", ".join(decoded(one) for one in (*details, change.text) if one)
    amounts = change.price, change.quantity, change.filled, change.leaves
    return [
        change.time,
        change.event.replace("_", " "),
        decoded(change.client_id),
        *amounts,
        detail,
    ]


def _auction_parts(auction: Explanation, everything: bool) -> Iterator[str]:
    yield _summary(auction)
    curves = auction.curves if everything else _near_price(auction)
    if curves:
        header = ["Price", "Bid", "Demand", "Ask", "Supply", ""]
        yield _table(header, _curve_rows(curves, auction.price), _NUMERIC)
    for title, amounts in (
        ("Away quote", auction.quotes),
        ("Sweep sent to", auction.sweeps_sent),
        ("Sweep filled by", auction.sweeps_filled),
    ):
        if amounts:
            yield _table([title, "Side", "Price", "Quantity"], map(astuple, amounts), _NUMERIC)
    prices = {point.price for point in curves}
    orders = [
        order
        for order in auction.orders
        if everything or order.limit in prices or order.filled != "0" or order.rule != "price"
    ]
    yield (
        _order_table(orders, rebates=bool(auction.sweeps_filled)) if orders else "It had no orders."
    )
    levels, rest = len(auction.curves) - len(curves), len(auction.orders) - len(orders)
    if levels or rest:
        hidden = f"{counted(levels, 'level')} and {counted(rest, 'unfilled order')}"
        yield f"Further from the price: {hidden}. Add --all to see them."


def _summary(auction: Explanation) -> str:
    outcome = f"{auction.quantity} traded at {auction.price}" if auction.price else "no trade"
    rule = auction.priced_by
    if rule != auction.price_rule:
        rule += f" in place of {auction.price_rule}, as a market order was the last to trade"
    last = f"; the reference price was {auction.last_price}" if auction.last_price else ""
    rows = [
        ["Outcome", f"{outcome}: {auction.obstacle}" if auction.obstacle else outcome],
        ["Price rule", f"{rule}{last}"],
        ["Rules", f"version {auction.rules}"],
        ["Lottery seed", auction.seed],
        ["Journal record", str(auction.record)],
    ]
    if auction.sweeps_filled:
        rows.append(["Surplus", f"{auction.surplus}, of which rounding kept {auction.remainder}"])
    rows += [["Sweep not routed", sweep] for sweep in auction.unrouted_sweeps]
    rows += [["Left out", f"{venue}, by self-help"] for venue in auction.venues_left_out]
    if auction.traded_through:
        how = "was not routed" if auction.unrouted_sweeps else "fell short"
        rows.append(["Flag", f"a sweep {how}, and the auction traded through a quote"])
    if auction.approximate:
        rows.append(["Flag", "too many orders had a minimum for an exact search among them"])
    if auction.busted:
        rows.append(["Busted", f"at {auction.busted}, so none of its trades stands"])
    return _table(["Auction", for_terminal(f"{auction.symbol} {auction.close}")], rows, ())


def _near_price(auction: Explanation) -> list[CurvePoint]:
    """Around the price, or with no trade, around the best bid."""
    curves, price = auction.curves, auction.price
    above = sum(
        Decimal(one.price) > Decimal(price) if price else one.demand == "0" for one in curves
    )
    return curves[max(above - LEVELS_AROUND_PRICE, 0) : above + LEVELS_AROUND_PRICE]


def _curve_rows(curves: list[CurvePoint], price: str | None) -> list[list[str]]:
    rows = [["" if text == "0" else text for text in astuple(point)] for point in curves]
    if price is not None and all(point.price != price for point in curves):
        rows.append([price, "", "", "", ""])
        rows.sort(key=lambda row: Decimal(row[0]), reverse=True)
    return [[*row, "<- traded" if row[0] == price else ""] for row in rows]


def _order_table(orders: list[OrderShare], *, rebates: bool) -> str:
    header = ["Order", "ClOrdID", "Side", "Limit", "Batch", "Open", "Filled"]
    rows = (
        [
            *(one.order_id, one.client_id, one.side, one.limit or "none", str(one.batch)),
            *(one.open, one.filled, *[one.rebate] * rebates, f"{one.rule}: {one.why}"),
        ]
        for one in orders
    )
    return _table([*header, *["Rebate"] * rebates, "Why"], rows, _NUMERIC)
