"""One away venue as one market sees it: whether its quotes can be used, and self-help."""

import logging
import time

from sessions.events import log_event
from venue.away.peer import Peer
from venue.away.subscription import Subscription


class Source:
    def __init__(self, symbol: str, peer: Peer) -> None:
        self.symbol = symbol
        self.venue = peer.identity.comp_id
        self.peer = peer
        self.self_help_after_ms: int | None = None
        self._unusable_since: float | None = None
        self._is_declared = False

    @property
    def subscription(self) -> Subscription:
        return self.peer.feed.subscriptions[self.peer.orders.symbols_there[self.symbol]]

    @property
    def problem(self) -> str:
        """Why its quotes may be wrong, or could not be swept; empty if they can be used."""
        if problem := self.peer.feed.problem(self.subscription):
            return f"market data: {problem}"
        problem = self.peer.orders.session.problem
        return problem and f"order entry: {problem}"

    @property
    def is_left_out(self) -> bool:
        """Its quotes are protected again from the moment that they can be used."""
        return self._is_declared and bool(self.self_help_after_ms and self.problem)

    def watch(self) -> None:
        """Declare self-help, or end it. Call it several times a second."""
        problem, now, after_ms = self.problem, time.monotonic(), self.self_help_after_ms
        since = self._unusable_since = (self._unusable_since or now) if problem else None
        is_due = bool(since and after_ms and (now - since) * 1000 >= after_ms)
        names = {"symbol": self.symbol, "venue": self.venue}
        if is_due and not self._is_declared:
            log_event("self_help_declared", logging.ERROR, **names, reason=problem)
        elif self._is_declared and not is_due:
            log_event("self_help_ended", logging.INFO, **names)
        self._is_declared = is_due

    def status(self) -> dict[str, str | bool | None]:
        subscription = self.subscription
        depth, units = subscription.depth, subscription.listing.units
        bid, ask = (
            units.price_text(side[0].price) if side else None
            for side in (depth.quotes if depth else ([], []))
        )
        # With no book, `problem` already gives the last fault.
        warnings = self.peer.orders.warning, subscription.warning if depth else ""
        return {
            "symbol": self.symbol,
            "venue": self.venue,
            "bid": bid,
            "ask": ask,
            "problem": self.problem,
            "warning": "; ".join(filter(None, warnings)),
            "left_out": self.is_left_out,
        }
