"""Which closes are journalled before they are run, so that their prints need not wait for fills.

The engine is deterministic, so a durable command settles its auction. If the venue dies with such
a record last in the journal, the next start runs those closes before anything else.
"""

from itertools import accumulate, takewhile

from venue.core.market import Market

# Writing the reports of so many orders takes longer than one more commit.
LARGE_AUCTION_ORDERS = 300


def may_write_ahead(market: Market) -> bool:
    """With away markets, the result hangs on their quotes and on a sweep."""
    return market.settings.shortfall is None


def is_large(market: Market) -> bool:
    bids, asks = market.bids, market.asks
    if not (bids.queues and asks.queues):
        return False
    best_bid, best_ask = next(bids.prices()), next(asks.prices())
    counts = (
        len(side.queues[price].orders)
        for side in (bids, asks)
        for price in takewhile(lambda price: best_ask <= price <= best_bid, side.prices())
    )
    return any(count >= LARGE_AUCTION_ORDERS for count in accumulate(counts))
