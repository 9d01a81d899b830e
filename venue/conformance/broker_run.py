"""A scenario played against a venue, with the logons before it and the cleaning up after."""

import time
from collections import OrderedDict

from sessions.client.trading import Terms
from sessions.errors import SessionError
from sessions.session import LAST_RECEIPT_SECONDS
from venue.conformance.assignment import Assignment
from venue.conformance.broker import Broker
from venue.conformance.mismatch import Mismatch
from venue.conformance.scenario_run import ScenarioRun

_LOGOUT_ATTEMPTS = 3


class BrokerRun(ScenarioRun):
    parties: dict[str, Broker]

    def __init__(self, assignment: Assignment) -> None:
        comp_ids = {name: login.config.comp_id for name, login in assignment.logins.items()}
        super().__init__({"symbol": assignment.symbol, **comp_ids})
        self.assignment = assignment
        orders: OrderedDict[str, Terms] = OrderedDict()
        self.parties = {name: Broker(name, assignment, orders, self.note) for name in comp_ids}

    def open(self) -> None:
        """Log every party on, with nothing left over from the scenario before."""
        for party in self.parties.values():
            if not party.login.is_clean:
                self._leave(party)
            party.login.is_clean = False
        self.transcript.clear()
        for party in self.parties.values():
            party.start_afresh()

    def close(self, *, orderly: bool) -> str:
        """Cancel what is open and log out."""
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

    def _leave(self, party: Broker) -> None:
        if not party.started_afresh:
            party.start_afresh()
            party.sync()
        trades = party.login.config.role == "order_entry"
        if trades and party.open_orders:
            for report in list(party.open_orders.values()):
                if report["Symbol"] == self.assignment.symbol:
                    party.cancel(report)
            party.sync()
        for _ in range(_LOGOUT_ATTEMPTS):
            started = time.monotonic()
            party.log_out()
            # Any later, and the venue may have hung up before it had our receipt for its reports.
            if time.monotonic() - started < LAST_RECEIPT_SECONDS:
                break
            party.start_afresh()
            party.sync()
        else:
            party.log_out()
        # A drop copy gathers reports while it is away.
        party.login.is_clean = party.login.config.role != "drop_copy"
