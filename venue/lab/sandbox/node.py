"""The sandbox's venue process: what `venue run` starts, and the controls that need to be in it."""

import asyncio
import json
import sys
import time
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import asynccontextmanager
from pathlib import Path
from typing import Any

from sessions.errors import SessionError
from venue.config import load_config
from venue.core.commands import Refusal
from venue.core.market import Market
from venue.errors import VenueError
from venue.gateway.gateway import MessageRouter
from venue.node import node
from venue.node.process import stop_with_parent
from venue.node.venue import Venue
from venue.runtime import control
from venue.runtime.clock import Clock
from venue.runtime.sequencer import Sequencer

_MILLISECOND = 0.001


class Auctions:
    """Which markets are held is kept in a file, so that a restart holds them still."""

    def __init__(self, clock: Clock, sequencer: Sequencer, file: Path) -> None:
        self._clock = clock
        self._sequencer = sequencer
        self._file = file
        self._held: set[str] = set(json.loads(file.read_text()) if file.exists() else ())
        self._latest_close_ms = 0
        clock.on_close = self._close_unless_held

    async def hold(self, symbol: str) -> None:
        self._keep(self._held | {symbol})

    async def release(self, symbol: str) -> None:
        self._keep(self._held - {symbol})

    async def close(self, symbol: str) -> None:
        asked_ms = time.time_ns() // 1_000_000
        # Its close must come after every order so far, and differ from that of the last auction.
        while self._sequencer.time_ms <= max(asked_ms, self._latest_close_ms):
            await asyncio.sleep(_MILLISECOND)
            self._clock.advance()
        market, now_ms = self._sequencer.state.markets[symbol], self._sequencer.time_ms
        if not market.holds_auction_at(now_ms):
            raise VenueError(f"{symbol} can hold no auction now; its status is {market.status}")
        self._run([market], now_ms)
        await self._sequencer.committed()

    def _keep(self, held: set[str]) -> None:
        self._held = held
        self._file.write_text(json.dumps(sorted(held)))

    def _close_unless_held(self, markets: list[Market], close_ms: int) -> None:
        self._run([market for market in markets if market.symbol not in self._held], close_ms)

    def _run(self, markets: list[Market], close_ms: int) -> None:
        if markets:
            self._latest_close_ms = close_ms
            self._clock.run_auctions(markets, close_ms)


class Sessions:
    def __init__(self, routers: Mapping[str, MessageRouter], advance: Callable[[], None]) -> None:
        self._routers = routers
        self._advance = advance

    async def heartbeat(self, session: str) -> None:
        self._advance()
        if (own := self._routers[session].session).online:
            own.transmit("0", "")

    async def reject(self, session: str, text: str) -> None:
        """Each call rejects one more order, the latest call's first."""
        router = self._routers[session]
        entry, usual = router.order_entry, router.handlers["D"]
        assert entry is not None

        def reject_once(*order: Any) -> None:
            router.handlers["D"] = usual
            entry.reject(*order, refusal=Refusal("other", text))  # type: ignore[misc]

        router.handlers["D"] = reject_once


@asynccontextmanager
async def _controls(venue: Venue) -> AsyncIterator[None]:
    folder = venue.config.path.parent
    auctions = Auctions(venue.clock, venue.sequencer, folder / "held.json")
    sessions = Sessions(venue.gateway.routers, venue.clock.advance)
    methods = auctions.hold, auctions.release, auctions.close, sessions.heartbeat, sessions.reject
    async with control.serving(folder, {method.__name__: method for method in methods}):
        yield


if __name__ == "__main__":
    stop_with_parent()
    try:
        node.run(load_config(Path(sys.argv[1])), lambda line: print(line, flush=True), _controls)
    except (VenueError, SessionError) as error:
        sys.exit(f"Error: {error}")
