"""One market on the real engine, with a made-up clock."""

from venue.core.commands import CloseAuction, Command, Configure, ReportEndings, SetRules
from venue.core.engine import Engine
from venue.core.events import Event
from venue.core.rules import LATEST
from venue.core.settings import MarketSettings, SessionSettings

MILLISECOND_NS = 1_000_000
SESSION = "TRADERS"


class OfflineMarket:
    """Call `advance` with each command's time, and then `submit`.

    An auction with no new request before it can only repeat "no trade", so it is not run. That
    keeps an hour of 1ms auctions as cheap as its orders.
    """

    def __init__(self, settings: MarketSettings) -> None:
        self._engine = Engine()
        self._engine.apply(SetRules(0, LATEST.version))
        self._engine.apply(Configure(0, [settings], [SessionSettings(SESSION, SESSION)]))
        self.market = self._engine.state.markets[settings.symbol]
        self.interval_ms = settings.interval_ms
        self._close_ms: int | None = None

    def submit(self, command: Command) -> list[Event]:
        """A request received at the very time of a close belongs to the next batch."""
        self._close_ms = (command.time_ms // self.interval_ms + 1) * self.interval_ms
        return self._engine.apply(command)

    def withdraw(self, cancel: Command) -> list[Event]:
        """A cancel alone cannot lead to a trade, so it calls for no auction."""
        return self._engine.apply(cancel)

    def advance(self, time_ms: int) -> list[Event]:
        """Hold the auction of the open batch, if it is due by then."""
        return self.close() if self._close_ms is not None and self._close_ms <= time_ms else []

    def close(self) -> list[Event]:
        """Hold the auction of the open batch, if there is one."""
        close_ms, self._close_ms = self._close_ms, None
        if close_ms is None:
            return []
        seed = close_ms.to_bytes(16)  # Fixed, so that a study can be repeated.
        events = self._engine.apply(CloseAuction(close_ms, self.market.symbol, close_ms, seed))
        while self._engine.state.endings:
            events += self._engine.apply(ReportEndings(close_ms))
        return events
