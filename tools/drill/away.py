"""An away market that is slow enough for kills to fall in mid-sweep, and what it saw."""

import asyncio
import time
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from fix import tags
from fix.fields import Fields, parse
from tools.drill.history import History
from tools.drill.reconciliation import differences
from venue.journal.interface import Records
from venue.node.process import VenueProcess

SYMBOL = "NMS"

_NAME = "AWAY"
_SETTLING_S = 30
_RETRY_S = 0.3


class AwayMarket(VenueProcess):
    def __init__(self, folder: Path) -> None:
        self._log = folder / "away" / "VENUE.fix.log"
        super().__init__(
            *("away-market", "--comp-id", _NAME, "--listen", "127.0.0.1:0", "--symbol", SYMBOL),
            # Its bid is above where the brokers meet, so that nearly every auction sweeps.
            *("--bid", "10.02", "--ask", "10.04", "--size", "50", "--replenish", "1ms"),
            *("--latency", "80ms", "--fade", "20%", "--log-dir", self._log.parent),
        )

    def market(self) -> dict[str, Any]:
        """The venue's market that protects this one's quotes."""
        away = {"sweep_timeout": "150ms", "venues": [{"comp_id": _NAME, "address": self.address}]}
        return {"symbol": SYMBOL, "interval": "200ms", "tick_size": "0.01", "away": away}

    async def reconcile(self, journal: Records, history: History) -> list[str]:
        """Halt the market first. It waits for fills that are still on their way."""
        deadline = time.monotonic() + _SETTLING_S
        while True:
            await asyncio.sleep(_RETRY_S)
            await history.catch_up(journal)
            problems = list(self._compare(history))
            if not problems or time.monotonic() > deadline:
                return problems

    def _compare(self, history: History) -> Iterator[str]:
        messages = self._messages()
        sweeps = Counter(one[tags.CL_ORD_ID] for one in messages if one[tags.MSG_TYPE] == "D")
        yield from differences("sweeps", Counter(set(sweeps)), sweeps)
        fills = {one[tags.EXEC_ID]: one for one in messages if tags.LAST_QTY in one}
        journalled = {fill.execution_id for fill in history.away_fills}
        yield from differences("away fills", Counter(set(fills)), Counter(journalled))

        bought = sum(
            Decimal(fill[tags.LAST_QTY]) * (1 if fill[tags.SIDE] == "1" else -1)
            for fill in fills.values()
        )
        in_error, _ = history.replica.engine.state.error_positions.get(SYMBOL, ("0", "0"))
        standing = history.bought_away.keys() - history.busted
        if bought != sum(history.bought_away[one] for one in standing) + Decimal(in_error):
            yield "what was bought away is not all in an auction or in the error account"

    def _messages(self) -> list[Fields]:
        lines = self._log.read_text("latin-1").split("\n")[:-1] if self._log.exists() else []
        return [parse(line[line.index("8=FIX") :]) for line in lines]
