"""Which rows an export covers, and which records hold them."""

from collections.abc import AsyncGenerator, Iterable
from contextlib import aclosing
from dataclasses import dataclass, field, replace

from venue.core.commands import CloseAuction, Configure
from venue.core.settings import MarketSettings, SessionSettings
from venue.core.units import Units, shared_units
from venue.errors import VenueError
from venue.journal.records import Record
from venue.records.reading import Part
from venue.records.reports import Report
from venue.text.wording import quoted, suggestion


@dataclass
class Selection:
    """Also learns, as the records go by, whose sessions and what markets there are."""

    period_ms: range | None = None
    firm: str | None = None
    symbol: str | None = None
    depth: int = 0  # Of each curve. 0 is every level.
    # By session, each firm that it has belonged to, and since when.
    firms_of: dict[str, list[tuple[int, str]]] = field(default_factory=dict)
    units_of: dict[str, Units] = field(default_factory=dict)  # By symbol.
    _firms: set[str] = field(default_factory=set)
    _longest_interval_ms: int = 0
    _unsettled: dict[str, int] = field(default_factory=dict)  # By symbol, the close.

    def covers(self, time_ms: int, symbol: str) -> bool:
        return self.symbol in (None, symbol) and self.covers_time(time_ms)

    def covers_time(self, time_ms: int) -> bool:
        return self.period_ms is None or time_ms in self.period_ms

    def covers_session(self, session: str) -> bool:
        """Whether it has ever belonged to the firm."""
        return any(self.firm in (None, firm) for _, firm in self.firms_of.get(session, ()))

    def covers_firm(self, firm: str) -> bool:
        return self.firm in (None, firm)

    def firm_at(self, session: str, time_ms: int) -> str:
        firms = self.firms_of[session]
        return next((firm for since_ms, firm in firms[::-1] if since_ms <= time_ms), firms[0][1])

    def firm_in(self, session: str, report: Report) -> str:
        """A fill, and so its bust too, is the firm's that had the session before that close."""
        return self.firm_at(session, report.close_ms - 1 if report.close_ms else report.time_ms)

    async def records(self, part: Part) -> AsyncGenerator[Record, None]:
        """Those that bear on the period. Ends in VenueError if the firm or symbol never was."""
        state = (await part.opening()).engine.state
        sessions = [account.settings for account in state.accounts.values()]
        self._learn([market.settings for market in state.markets.values()], sessions, 0)
        async with aclosing(part.records()) as records:
            async for record, _ in records:
                self._learn_from(record)
                yield record
                if self._is_past_period(record):
                    break
        if self.period_ms is not None and not self._knows_names():
            async for record, _ in replace(part, first=1).records():  # Another day may have them.
                self._learn_from(record)
        require_known("firm", self.firm, self._firms)
        require_known("symbol", self.symbol, set(self.units_of))

    def _knows_names(self) -> bool:
        return self.firm in {None, *self._firms} and self.symbol in {None, *self.units_of}

    def _is_past_period(self, record: Record) -> bool:
        """An auction belongs to its close, but may be held later, and then wait for a sweep."""
        if self.period_ms is None or not record.commands:
            return False
        for command in record.commands:
            if isinstance(command, CloseAuction):
                self._unsettled[command.symbol] = command.close_ms
        for held in record.auctions:
            if self._unsettled.get(held.symbol) == held.close_ms:
                del self._unsettled[held.symbol]
        is_later = record.commands[-1].time_ms >= self.period_ms.stop + self._longest_interval_ms
        return is_later and not any(map(self.covers_time, self._unsettled.values()))

    def _learn_from(self, record: Record) -> None:
        for command in record.commands:
            if isinstance(command, Configure):
                self._learn(command.markets, command.sessions, command.time_ms)

    def _learn(
        self, markets: Iterable[MarketSettings], sessions: Iterable[SessionSettings], time_ms: int
    ) -> None:
        for one in sessions:
            firms = self.firms_of.setdefault(one.session, [])
            if not firms or firms[-1][1] != one.firm:
                firms.append((time_ms, one.firm))
            self._firms.add(one.firm)
        for market in markets:
            self.units_of[market.symbol] = shared_units(market.tick_size, market.lot_size)
            self._longest_interval_ms = max(self._longest_interval_ms, market.interval_ms)


def require_known(kind: str, name: str | None, known: set[str]) -> None:
    if name is not None and name not in known:
        hint = f"; {suggestion(name, sorted(known))}" if known else ""
        raise VenueError(f"the journal has no {kind} {quoted(name)}{hint}")
