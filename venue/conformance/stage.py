"""One playing of a scenario: its parties, its transcript, and the tidying before and after."""

from collections import OrderedDict, deque

from sessions.client.trading import Terms
from sessions.errors import SessionError
from venue.conformance.mismatch import Mismatch
from venue.conformance.party import REFRESHES, Party
from venue.conformance.seats import Booking
from venue.conformance.variables import Variables

MAX_TRANSCRIPT_LINES = 400


class Stage:
    def __init__(self, booking: Booking) -> None:
        self.booking = booking
        self.transcript: deque[str] = deque(maxlen=MAX_TRANSCRIPT_LINES)
        orders: OrderedDict[str, Terms] = OrderedDict()
        self.parties = {name: Party(name, booking, orders, self.note) for name in booking.seats}
        comp_ids = {name: seat.config.comp_id for name, seat in booking.seats.items()}
        self.variables = Variables({"symbol": booking.symbol, **comp_ids})

    def note(self, source: str, text: str) -> None:
        self.transcript.append(f"{source:>9} {text}")

    def open(self) -> None:
        """Log every party on, with nothing left over from the scenario before."""
        for party in self.parties.values():
            if not party.seat.tidy:
                self._leave(party)
            party.seat.tidy = False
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
            party.tidying = True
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
        trades = party.seat.config.role == "order_entry"
        if trades and party.open_orders:
            for report in list(party.open_orders.values()):
                if report["Symbol"] == self.booking.symbol:
                    party.cancel(report)
            party.sync()
        party.log_out()
        # A drop copy gathers reports while it is away.
        party.seat.tidy = party.seat.config.role != "drop_copy"
