"""Which part of a journal an export covers."""

from collections.abc import AsyncGenerator
from contextlib import aclosing
from dataclasses import dataclass, field

from venue.core.commands import Configure
from venue.core.units import Units, shared_units
from venue.errors import VenueError
from venue.journal.interface import Journal
from venue.journal.records import Record
from venue.records.reading import chain
from venue.text.wording import quoted, suggestion


@dataclass
class Selection:
    """Also learns, as the records go by, whose sessions and what markets there are."""

    period_ms: range | None = None
    firm: str | None = None
    symbol: str | None = None
    firm_of: dict[str, str] = field(default_factory=dict)  # By session.
    units_of: dict[str, Units] = field(default_factory=dict)  # By symbol.

    def covers(self, time_ms: int, symbol: str) -> bool:
        return self.symbol in (None, symbol) and self.covers_time(time_ms)

    def covers_time(self, time_ms: int) -> bool:
        return self.period_ms is None or time_ms in self.period_ms

    def covers_session(self, session: str) -> bool:
        return session in self.firm_of and self.firm in (None, self.firm_of[session])

    async def records(self, journal: Journal) -> AsyncGenerator[Record, None]:
        """All of them. At the end, raises VenueError if the firm or symbol never appeared."""
        firms: set[str] = set()
        async with aclosing(chain(journal)) as records:
            async for record, _ in records:
                for command in record.commands:
                    if isinstance(command, Configure):
                        self._learn(command)
                        firms.update(self.firm_of.values())
                yield record
        require_known("firm", self.firm, firms)
        require_known("symbol", self.symbol, set(self.units_of))

    def _learn(self, command: Configure) -> None:
        self.firm_of.update((one.session, one.firm) for one in command.sessions)
        for market in command.markets:
            self.units_of[market.symbol] = shared_units(market.tick_size, market.lot_size)


def require_known(kind: str, name: str | None, known: set[str]) -> None:
    if name is not None and name not in known:
        hint = f"; {suggestion(name, sorted(known))}" if known else ""
        raise VenueError(f"the journal has no {kind} {quoted(name)}{hint}")
