"""Finds an auction in a journal, and replays its day up to it."""

from contextlib import aclosing
from dataclasses import dataclass, replace

from venue.core.commands import BustAuction
from venue.errors import VenueError
from venue.records.discrepancy import Discrepancy, blaming, in_auction
from venue.records.explanation import Explanation, explain
from venue.records.reading import Part
from venue.records.replay import Replay
from venue.records.selection import Selection
from venue.records.text import time_text
from venue.records.verify import require_same


@dataclass
class _Found:
    close_ms: int
    position: int
    busted_ms: int | None = None


async def audit_auction(part: Part, symbol: str, close_ms: int | None) -> Explanation:
    """With no close, the symbol's last auction that traded."""
    found = await _find(await part.since(close_ms or 0), symbol, close_ms)
    wanted = symbol, found.close_ms
    day = replace(await part.since(found.close_ms), last=found.position)
    day, start = await day.opening_between_auctions()
    replay = Replay(start.engine, in_full=wanted)
    async with aclosing(day.records()) as records:
        async for record, _ in records:
            with blaming(part.history, record):
                steps = (step for command in record.commands for step in replay.apply(command))
                for settled in (one for _, all_settled in steps for one in all_settled):
                    if (settled.held.symbol, settled.held.close_ms) == wanted:
                        recorded = {(one.symbol, one.close_ms): one for one in record.auctions}
                        try:
                            require_same(recorded[wanted], settled.held)
                        except Discrepancy as fault:
                            raise in_auction(*wanted, fault) from None
                        published = replay.engine.state.markets[symbol].publication
                        explanation = explain(settled, published, record.position)
                        explanation.busted = time_text(found.busted_ms) if found.busted_ms else None
                        return explanation
    raise in_auction(*wanted, "it has an outcome, but was never held")


async def _find(part: Part, symbol: str, close_ms: int | None) -> _Found:
    before = after = None
    best: _Found | None = None
    has_traded = False
    async with aclosing(Selection(symbol=symbol).records(part)) as records:
        async for record in records:
            for held in (one for one in record.auctions if one.symbol == symbol):
                if held.close_ms == close_ms or (
                    close_ms is None and (held.fills or not has_traded)
                ):
                    best, has_traded = _Found(held.close_ms, record.position), bool(held.fills)
                elif close_ms is not None and held.close_ms < close_ms:
                    before = held.close_ms
                else:
                    after = after or held.close_ms
            if best is None:
                continue
            for command in record.commands:
                if isinstance(command, BustAuction) and (command.symbol, command.close_ms) == (
                    symbol,
                    best.close_ms,
                ):
                    best.busted_ms = best.busted_ms or command.time_ms
            if close_ms is not None and record.ends_day and record.position > best.position:
                break  # It can no longer be busted.
    if best is not None:
        return best
    nearest = [time_text(one) for one in (before, after) if one is not None]
    if close_ms is None:
        raise VenueError(f"the journal has no auction of {symbol} yet")
    hint = f" The nearest closed at {' and '.join(nearest)}." if nearest else ""
    raise VenueError(
        f"the journal has no auction of {symbol} at {time_text(close_ms)}; an idle market's are "
        f"not kept.{hint}"
    )
