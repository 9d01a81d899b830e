"""One run of a scenario: its parties, its transcript, and the cleaning up before and after."""

from collections import OrderedDict, deque

from sessions.client.trading import Terms
from sessions.errors import SessionError
from venue.conformance.assignment import Assignment
from venue.conformance.mismatch import Mismatch
from venue.conformance.party import REFRESHES, Party
from venue.conformance.variables import Variables

MAX_TRANSCRIPT_LINES = 400


class ScenarioRun:
    def __init__(self, assignment: Assignment) -> None:
        self.assignment = assignment
        self.transcript: deque[str] = deque(maxlen=MAX_TRANSCRIPT_LINES)
        orders: OrderedDict[str, Terms] = OrderedDict()
        self.parties = {
            name: Party(name, assignment, orders, self.note) for name in assignment.logins
        }
        comp_ids = {name: login.config.comp_id for name, login in assignment.logins.items()}
        self.variables = Variables({"symbol": assignment.symbol, **comp_ids})

    def note(self, source: str, text: str) -> None:
        self.transcript.append(f"{source:>9} {text}")

    def open(self) -> None:
        """Log every party on, with nothing left over from the scenario before."""
        for party in self.parties.values():
            if not party.login.is_clean:
                self._leave(party)
            party.login.is_clean = False
        self.transcript.clear()
        for party in self.parties.values():
            party.start_afresh()

    def require_silence(self, party: Party, *, but_market_data: bool = False) -> None:
        if party.logged_on:
            party.sync()
        for message, _ in party.unread:
            if not (but_market_data and message.msg_type in REFRESHES):
                raise Mismatch(f"{party.name} did not expect {message}")

    def close(self, *, orderly: bool) -> str:
        """Cancel what is open and log out. Returns what kept a party from that, if anything."""
        trouble = ""
        for party in self.parties.values():
            party.cleaning_up = True
            if not orderly:  # After a failure, a session is in no known state.
                party.drop()
            try:
                self._leave(party)
            except (Mismatch, SessionError, KeyError, ArithmeticError) as problem:
                trouble = f"{party.name} could not cancel its orders and log out: {problem}"
            party.drop()
        return trouble

    def _leave(self, party: Party) -> None:
        if not party.started_afresh:
            party.start_afresh()
            party.sync()
        trades = party.login.config.role == "order_entry"
        if trades and party.open_orders:
            for report in list(party.open_orders.values()):
                if report["Symbol"] == self.assignment.symbol:
                    party.cancel(report)
            party.sync()
        party.log_out()
        # A drop copy gathers reports while it is away.
        party.login.is_clean = party.login.config.role != "drop_copy"
