"""Finds an auction in a journal, and replays up to it."""

from contextlib import aclosing

from venue.errors import VenueError
from venue.journal.interface import Journal
from venue.records.discrepancy import Discrepancy, blaming, in_auction
from venue.records.explanation import Explanation, explain
from venue.records.reading import chain
from venue.records.replay import Replay
from venue.records.selection import Selection
from venue.records.text import time_text
from venue.records.verify import require_same


async def audit_auction(journal: Journal, symbol: str, close_ms: int | None) -> Explanation:
    """With no close, the symbol's last auction that traded."""
    wanted = symbol, await _find(journal, symbol, close_ms)
    replay = Replay(in_full=wanted)
    async with aclosing(chain(journal)) as records:
        async for record, _ in records:
            with blaming(journal, record):
                steps = (step for command in record.commands for step in replay.apply(command))
                for settled in (one for _, all_settled in steps for one in all_settled):
                    if (settled.held.symbol, settled.held.close_ms) == wanted:
                        recorded = {(one.symbol, one.close_ms): one for one in record.auctions}
                        try:
                            require_same(recorded[wanted], settled.held)
                        except Discrepancy as fault:
                            raise in_auction(*wanted, fault) from None
                        published = replay.engine.state.markets[symbol].publication
                        return explain(settled, published, record.position)
    raise in_auction(*wanted, "it has an outcome, but was never held")


async def _find(journal: Journal, symbol: str, close_ms: int | None) -> int:
    before = after = last_traded = None
    async with aclosing(Selection(symbol=symbol).records(journal)) as records:
        async for record in records:
            for held in (one for one in record.auctions if one.symbol == symbol):
                if held.close_ms == close_ms:
                    return close_ms
                last_traded = held.close_ms if held.fills else last_traded
                if close_ms is None or held.close_ms < close_ms:
                    before = held.close_ms
                else:
                    after = after or held.close_ms
    if close_ms is None and (latest := last_traded or before):
        return latest
    nearest = [time_text(one) for one in (before, after) if one is not None]
    if close_ms is None or not nearest:
        raise VenueError(f"the journal has no auction of {symbol} yet")
    raise VenueError(
        f"the journal has no auction of {symbol} at {time_text(close_ms)}; an idle market's are "
        f"not kept. The nearest closed at {' and '.join(nearest)}."
    )
