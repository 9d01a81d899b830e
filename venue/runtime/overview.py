"""What an operator can see of a running venue."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

from sessions.session import Session
from venue.config import SessionConfig, VenueConfig
from venue.core.market import Market
from venue.core.state import State
from venue.runtime.clock import Clock
from venue.runtime.sequencer import Sequencer

Row = dict[str, Any]


class Leadership(Protocol):
    """What a cluster adds to the venue that it lets lead."""

    def is_in_doubt(self) -> bool: ...

    def standbys(self) -> list[Row]: ...

    async def hand_over(self) -> str: ...


@dataclass
class Overview:
    sequencer: Sequencer
    clock: Clock
    sessions: Mapping[str, Session]
    journal_name: str
    config: Callable[[], VenueConfig]
    away_status: Callable[[], list[Row]]
    leadership: Leadership | None
    proofs_status: Callable[[], Row | None] = lambda: None
    address: str = ""  # The FIX address, with the port that was taken.

    @property
    def _state(self) -> State:
        return self.sequencer.state

    def status(self) -> Row:
        config, state = self.config(), self._state
        position, head = self.sequencer.durable
        return {
            "comp_id": config.comp_id,
            "address": self.address,
            "rules_version": state.rules.version,
            "journal": self.journal_name,
            "position": position,
            "head": head.hex(),
            "skipped_closes": self.clock.skipped_closes,
            "markets": [_market_row(market) for market in state.markets.values()],
            "sessions": [
                self._session_row(one, self.sessions[one.comp_id]) for one in config.sessions
            ],
            "away": self.away_status(),
            "standbys": self.leadership.standbys() if self.leadership else None,
            "proofs": self.proofs_status(),
            "killed_firms": [name for name, firm in state.firms.items() if firm.killed],
            "error_account": [
                {"symbol": symbol, "quantity": quantity, "cash": cash}
                for symbol, (quantity, cash) in state.error_positions.items()
            ],
        }

    def _session_row(self, config: SessionConfig, session: Session) -> Row:
        account = self._state.accounts.get(config.comp_id)
        return {
            "session": config.comp_id,
            "role": config.role,
            "firm": config.firm,
            "fix_version": config.fix_version,
            "online": session.online,
            "peer": session.connection.peer if session.connection else None,
            "next_in": session.counters.next_in,
            "next_out": session.next_out,
            "received": session.received_count,
            "sent": session.sent_count,
            "open_orders": len(account.open) if account else 0,
            "ids_today": account.id_count if account else 0,
        }


def _market_row(market: Market) -> Row:
    prices = {"last_price": market.last_price, "reference_price": market.reference_price}
    return {
        "symbol": market.symbol,
        "status": market.status,
        "halted": market.halted,
        "interval_ms": market.settings.interval_ms,
        **{name: price and market.units.price_text(price) for name, price in prices.items()},
    }
