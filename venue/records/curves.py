"""Each auction's demand and supply curves, as they were published. They take a replay."""

from collections.abc import AsyncIterator, Iterator
from itertools import accumulate

from venue.core.commands import CloseAuction, Command, SweepTimeout
from venue.core.events import AuctionHeld
from venue.core.market import Market
from venue.core.state import State
from venue.records.discrepancy import Discrepancy, blaming
from venue.records.reading import Part
from venue.records.rows import Level
from venue.records.selection import Selection
from venue.records.text import time_text


async def curves(part: Part, selection: Selection) -> AsyncIterator[Level]:
    engine = (await part.opening()).engine
    async for record in selection.records(part):
        outcomes = []
        with blaming(part.history, record):
            for step in (step for one in record.commands for step in _steps(one, engine.state)):
                for held in engine.apply(step):
                    if isinstance(held, AuctionHeld):
                        outcomes.append(held)
                        if selection.covers(held.close_ms, held.symbol):
                            for level in _levels(
                                engine.state.markets[held.symbol], selection.depth
                            ):
                                yield level
            if outcomes != record.auctions:
                raise Discrepancy("an auction does not follow from its orders; run `venue verify`")


def _steps(command: Command, state: State) -> Iterator[Command]:
    """A close would settle an overdue auction itself, and at once publish over its curves."""
    if isinstance(command, CloseAuction) and (overdue := state.markets[command.symbol].pending):
        yield SweepTimeout(command.time_ms, command.symbol, overdue.closed.close_ms)
    yield command


def _levels(market: Market, depth: int) -> Iterator[Level]:
    published, units = market.publication, market.units
    for side, public in (("buy", published.bids), ("sell", published.asks)):
        levels = public.levels(depth)
        totals = accumulate(lots for _, lots in levels)
        for (price, lots), total in zip(levels, totals, strict=True):
            amounts = units.price_text(price), *map(units.quantity_text, (lots, total))
            yield Level(time_text(published.close_ms), market.symbol, side, *amounts)
