"""Canceling an auction's trades. Their quantity does not return to the book."""

from collections import defaultdict
from itertools import count

from venue.core.auction import book_fills
from venue.core.commands import BustAuction
from venue.core.events import AuctionBusted, Busted, Event
from venue.core.market import Market
from venue.core.quotes import surplus_of
from venue.core.state import State
from venue.core.trades import Details, Trade


def obstacle(state: State, command: BustAuction) -> str:
    """Why that auction cannot be busted; empty if it can."""
    trade = state.trades.find(command.symbol, command.close_ms)
    if trade is not None:
        return "that auction has already been busted" if trade.busted else ""
    kept = state.trades.by_symbol.get(command.symbol)
    if kept and command.close_ms > kept[0].close_ms:
        return f"no auction of {command.symbol} traded at that time"
    return (
        f"{command.symbol} has no trade on hand from that time; only an auction of the current day "
        "can be busted, and only while the venue still keeps it"
    )


def bust(state: State, command: BustAuction) -> list[Event]:
    """Does nothing if there is an `obstacle`."""
    trade = state.trades.find(command.symbol, command.close_ms)
    if trade is None or trade.busted:
        return []
    trade.busted = True
    market, details = state.markets[command.symbol], trade.details
    units, buying = market.units, details.buys_away
    events = _cancel_fills(state, market, trade, details)
    for quote in details.swept:
        amounts = units.quantity_text(quote.quantity), units.price_text(quote.price)
        state.book_error(market.symbol, *amounts, buying=buying)
    _withdraw_print(state, market, trade)
    printed = units.price_text(trade.price), units.quantity_text(trade.quantity)
    return [*events, AuctionBusted(market.symbol, trade.close_ms, *printed, details.swept, buying)]


def _cancel_fills(state: State, market: Market, trade: Trade, details: Details) -> list[Event]:
    numbers: defaultdict[str, set[int]] = defaultdict(set)
    for session, number, _ in details.fills:
        numbers[session].add(number)
    orders = {name: state.accounts[name].find_numbers(own) for name, own in numbers.items()}
    executions = {
        session: count(last - len(numbers[session]) + 1)
        for session, (_, last) in details.sessions.items()
    }
    surplus = surplus_of(details.swept, trade.price)
    filled_lots = sum(lots for _, _, lots in details.fills)

    events: list[Event] = []
    for session, number, lots in details.fills:
        account, order = state.accounts[session], orders[session][number]
        order.filled -= lots
        order.notional -= trade.price * lots
        if order.status == "open":
            order.quantity -= lots  # So that it is still what has filled plus what is open.
        else:
            order.status = "canceled" if order.status == "filled" else order.status
            account.ids.recent[order.first_id] = order
        firm = details.sessions[session][0]
        book_fills(state, market, firm, trade.price, -lots, buying=order.side == "buy")
        fill = trade.close_ms, trade.price, lots, surplus * lots // filled_lots
        events.append(Busted(order, account.next_execution(), *fill, next(executions[session])))
    return events


def _withdraw_print(state: State, market: Market, trade: Trade) -> None:
    for earlier in reversed(state.trades.by_symbol[market.symbol]):
        market.last_price = earlier.last_price_before if earlier.busted else earlier.price
        if not earlier.busted:
            break
    while (setter := state.trades.find(market.symbol, market.reference.close_ms)) and setter.busted:
        market.set_reference(setter.reference_before)
    if market.publication.close_ms == trade.close_ms:
        market.publication.price, market.publication.quantity = None, 0
