"""The day's trades and positions, for the operator."""

from heapq import merge
from itertools import islice

from venue.console.auction import Json
from venue.core.market import Market
from venue.core.state import State
from venue.core.trades import Trade

MAX_TRADES = 50
MAX_POSITIONS = 500


def latest_trades(state: State) -> Json:
    """Newest first, over all markets."""

    def of(market: Market) -> list[tuple[Market, Trade]]:
        return [(market, trade) for trade in state.trades.recent(market.symbol, MAX_TRADES)]

    newest = merge(*map(of, state.markets.values()), key=lambda pair: -pair[1].close_ms)
    rows = [
        {
            "symbol": market.symbol,
            "close_ms": trade.close_ms,
            "price": market.units.price_text(trade.price),
            "quantity": market.units.quantity_text(trade.quantity),
            "busted": trade.busted,
        }
        for market, trade in islice(newest, MAX_TRADES)
    ]
    return {"trades": rows}


def positions(state: State) -> Json:
    rows = []
    for firm, symbol, bought, sold, cash in islice(state.positions(), MAX_POSITIONS + 1):
        text = state.markets[symbol].units.quantity_text
        net = ("-" if sold > bought else "") + text(abs(bought - sold))
        amounts = {"bought": text(bought), "sold": text(sold), "quantity": net, "cash": cash}
        rows.append({"firm": firm, "symbol": symbol, **amounts})
    return {"positions": rows[:MAX_POSITIONS], "more": len(rows) > MAX_POSITIONS}
