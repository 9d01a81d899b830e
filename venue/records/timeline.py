"""Holds the journal's times to the rules: nothing late gets in, and nothing timely is shut out."""

from venue.core import commands
from venue.core.commands import CloseAuction, Command
from venue.records.book import Book
from venue.records.discrepancy import Discrepancy, in_auction
from venue.records.text import time_text

# A late timer issues these together with the close, so they can come just before it.
_TIMED = (
    CloseAuction,
    commands.SetPhase,
    commands.EndDay,
    commands.SweepTimeout,
    commands.SweepFill,
    commands.SweepEnded,
)


class Timeline:
    def __init__(self, now_ms: int) -> None:
        self.now_ms = now_ms
        # Closes that passed with no auction although a new order was waiting for one.
        self.skipped_closes = 0
        self._latest_input: Command | None = None
        self._latest_close_ms = 0
        self._closed_ms: dict[str, int] = {}
        self._waiting_since_ms: dict[str, int] = {}

    def check(self, command: Command, books: dict[str, Book]) -> None:
        if command.time_ms < self.now_ms:
            raise Discrepancy(
                f"time runs backwards: {_named(command)} is stamped {time_text(command.time_ms)}, "
                f"after something at {time_text(self.now_ms)}"
            )
        self.now_ms = command.time_ms
        if not isinstance(command, _TIMED):
            self._latest_input = command
        elif isinstance(command, CloseAuction):
            interval_ms = books[command.symbol].settings.interval_ms
            if problem := self._fault_in(command, interval_ms):
                raise in_auction(command.symbol, command.close_ms, problem)
            self._latest_close_ms = self._closed_ms[command.symbol] = command.close_ms
            since_ms = self._waiting_since_ms.pop(command.symbol, command.close_ms - 1)
            self.skipped_closes += (command.close_ms - 1 - since_ms) // interval_ms

    def note_order(self, symbol: str) -> None:
        self._waiting_since_ms.setdefault(symbol, self.now_ms)

    def note_pause(self, symbol: str) -> None:
        """No close is owed for the time that a market was not trading."""
        self._waiting_since_ms.pop(symbol, None)

    def _fault_in(self, close: CloseAuction, interval_ms: int) -> str:
        latest = self._latest_input
        if close.close_ms % interval_ms:
            return f"its close is not a multiple of the interval, {interval_ms} ms"
        if close.close_ms == self._closed_ms.get(close.symbol):
            return "it was held twice"
        if close.close_ms < self._latest_close_ms:
            return "it was held after an auction that closed later"
        if close.time_ms < close.close_ms:
            return f"it was held early, at {time_text(close.time_ms)}"
        if close.time_ms >= close.close_ms + interval_ms:
            return f"it was held at {time_text(close.time_ms)}, when the next was already due"
        if latest is not None and latest.time_ms >= close.close_ms:
            return f"{_named(latest)} came late, at {time_text(latest.time_ms)}, and was let in"
        return ""


def _named(command: Command) -> str:
    kind = type(command).__name__
    if isinstance(command, commands.NewOrder | commands.Cancel | commands.Replace):
        return f"{command.session}'s {kind} {command.client_id}"
    return kind
