"""An away venue's order-entry session: sweep orders out, and what became of them."""

import logging
import re
from collections import Counter
from dataclasses import dataclass
from typing import Literal

from msgspec.structs import replace

from fix import tags
from fix.encoding import encode
from fix.fields import Fields, printable
from fix.versions import FIX_50SP2
from sessions.events import log_event
from sessions.initiator import Initiator
from sessions.transport.connection import Connection
from venue.core.commands import SweepEnded, SweepFill
from venue.core.events import SweepOrdered
from venue.runtime.sequencer import Sequencer

MAX_RECALLED_FILLS = 10_000
REJECTS_BEFORE_ALERT = 3

_LIMIT, _IOC = "2", "3"
_SIDE_CODES = {"buy": "1", "sell": "2"}
_SIDES: dict[str, Literal["buy", "sell"]] = {"1": "buy", "2": "sell", "5": "sell", "6": "sell"}
_REJECTED = "8"
_TRADES = ("F", "1", "2")  # ExecType(150). The last two are FIX 4.2's.
_FINAL_STATUSES = {"2": "filled", "3": "done", "4": "canceled", "8": "rejected", "C": "expired"}
_PRICE = re.compile(r"-?(?=\.?[0-9])[0-9]{0,30}(\.[0-9]{0,30})?")
_QUANTITY = re.compile(r"(?=.*[1-9])[0-9]{0,30}(\.[0-9]{0,30})?")


@dataclass
class _Sent:
    sweep: SweepOrdered
    sequence: str
    connection: Connection | None
    is_acknowledged: bool = False


class OrderLink:
    def __init__(self, session: Initiator, sequencer: Sequencer, counts: Counter[str]) -> None:
        self.session = session
        self.name = session.terms.peer_id
        self.symbols_there: dict[str, str] = {}  # By this venue's own.
        self.always_marks_iso = False
        self.fixed_fields = ""
        self._counts = counts
        self._rejects_in_a_row = 0
        self._last_reject = ""
        self._sequencer = sequencer
        self._recalled: dict[tuple[str, str], SweepFill] = {}  # By sweep and execution.
        self._unanswered: dict[str, _Sent] = {}
        session.application = self

    @property
    def warning(self) -> str:
        if self._rejects_in_a_row < REJECTS_BEFORE_ALERT:
            return ""
        return f"the last {self._rejects_in_a_row} sweeps were rejected: {self._last_reject}"

    def send(self, sweep: SweepOrdered) -> None:
        """It leaves once the close that ordered it is durable, and is never resent."""
        session, units = self.session, self._sequencer.state.markets[sweep.symbol].units
        iso = (FIX_50SP2 if self.always_marks_iso else session.version).sweep_instruction
        self._unanswered[sweep.sweep_id] = _Sent(sweep, str(session.next_out), session.connection)
        order = encode(ClOrdID=sweep.sweep_id, HandlInst=1, ExecInst=iso)
        order += encode(Symbol=self.symbols_there[sweep.symbol], Side=_SIDE_CODES[sweep.side])
        order += encode(TransactTime=session.scheduler.sending_time)
        order += encode(OrderQty=units.quantity_text(sweep.quote.quantity), OrdType=_LIMIT)
        order += encode(Price=units.price_text(sweep.quote.price), TimeInForce=_IOC)
        session.send("D", order + self.fixed_fields)

    def end_if_unrouted(self, sweep_id: str, *, is_released: bool) -> None:
        """At a sweep's time-out, tell the engine if nothing shows that it left."""
        sent = self._unanswered.get(sweep_id)
        if sent is None or sent.is_acknowledged:
            return
        if not is_released:
            self._tell_engine(sent.sweep, "not sent: the journal was too slow", unrouted=True)
        elif sent.connection is None or sent.connection is not self.session.connection:
            self._tell_engine(sent.sweep, "no answer: the link was lost", unrouted=True)

    def give_up(self, sweep_id: str) -> bool:
        """Stop waiting for a sweep, and say whether it was still unanswered."""
        return self._unanswered.pop(sweep_id, None) is not None

    def logged_on(self) -> None:
        """Whatever was missed comes by resend."""

    def logged_off(self) -> None:
        """Sweeps wait out their time, since the link may be back with their fills before then."""

    def receive(self, fields: Fields, message: str) -> None:
        if fields[tags.MSG_TYPE] == "8":
            self._take_report(fields, message)
        elif fields[tags.MSG_TYPE] in ("3", "j"):
            sweep_id, sequence = (
                fields.get(tags.BUSINESS_REJECT_REF_ID),
                fields.get(tags.REF_SEQ_NUM),
            )
            for sent in list(self._unanswered.values()):
                if sweep_id == sent.sweep.sweep_id or sequence == sent.sequence:
                    self.give_up(sent.sweep.sweep_id)
                    self._end(sent.sweep, "rejected", fields)

    def _take_report(self, fields: Fields, message: str) -> None:
        sweep_id = fields.get(tags.CL_ORD_ID, "")
        if fields.get(tags.ORIG_CL_ORD_ID) in self._unanswered:
            sweep_id = fields[tags.ORIG_CL_ORD_ID]
        sent = self._unanswered.get(sweep_id)
        ending = _FINAL_STATUSES.get(fields.get(tags.ORD_STATUS, ""))
        if fields.get(tags.EXEC_TYPE) == _REJECTED:
            ending = "rejected"
        if sent:
            sent.is_acknowledged = True
        if ending:
            self.give_up(sweep_id)
        exec_type, transaction = fields.get(tags.EXEC_TYPE), fields.get(tags.EXEC_TRANS_TYPE, "0")
        is_bust = exec_type == "H" or transaction == "1"
        if is_bust or exec_type == "G" or transaction == "2":
            booked = self._change_trade(fields, sweep_id, is_bust=is_bust)
            self._alert("away_trade_changed", message, booked=booked)
        elif exec_type in _TRADES and transaction == "0":
            if fill := self._read_fill(fields, sweep_id, sent.sweep if sent else None):
                self._book(fill)
            else:
                self._alert("away_fill_unreadable", message, booked=False)
        if ending and sent:
            self._end(sent.sweep, ending, fields)

    def _book(self, fill: SweepFill) -> None:
        self._recalled[fill.sweep_id, fill.execution_id] = fill
        if len(self._recalled) > MAX_RECALLED_FILLS:
            del self._recalled[next(iter(self._recalled))]
        self._sequencer.submit(fill)

    def _change_trade(self, fields: Fields, sweep_id: str, *, is_bust: bool) -> bool:
        """Brokers' trades stand, so the error account takes the opposite of the original fill.

        That comes from memory, since a bust need not repeat its price and quantity.
        """
        execution = printable(sweep_id), printable(fields.get(tags.EXEC_REF_ID, ""))
        corrected = None if is_bust else self._read_fill(fields, sweep_id, None)
        # Under the original's ExecID, a correction would be dropped as a repeat.
        is_usable = is_bust or (corrected is not None and corrected.execution_id != execution[1])
        if not is_usable or execution not in self._recalled:
            return False
        original = self._recalled.pop(execution)
        opposite = replace(
            original,
            time_ms=self._sequencer.time_ms,
            execution_id=f"{original.execution_id} reversed",
            side="sell" if original.side == "buy" else "buy",
        )
        self._sequencer.submit(opposite)
        if corrected:
            self._book(replace(corrected, symbol=original.symbol))
        return True

    def _read_fill(
        self, fields: Fields, sweep_id: str, sweep: SweepOrdered | None
    ) -> SweepFill | None:
        side = _SIDES.get(fields.get(tags.SIDE, ""))
        price, quantity = fields.get(tags.LAST_PX, ""), fields.get(tags.LAST_QTY, "")
        if not (side and _PRICE.fullmatch(price) and _QUANTITY.fullmatch(quantity)):
            return None
        symbol = sweep.symbol if sweep else self._symbol_here(fields.get(tags.SYMBOL) or "[N/A]")
        execution_id = fields.get(tags.EXEC_ID) or f"message {fields.get(tags.MSG_SEQ_NUM)}"
        ids = self.name, printable(sweep_id), printable(execution_id)
        return SweepFill(self._sequencer.time_ms, symbol, *ids, side, price, quantity)

    def _symbol_here(self, symbol_there: str) -> str:
        known = (here for here, there in self.symbols_there.items() if there == symbol_there)
        return next(known, printable(symbol_there))

    def _end(self, sweep: SweepOrdered, ending: str, fields: Fields) -> None:
        text = printable(fields.get(tags.TEXT, ""))
        is_rejected = ending == "rejected"
        self._rejects_in_a_row = self._rejects_in_a_row + 1 if is_rejected else 0
        if is_rejected:
            self._counts["rejected_sweeps"] += 1
            self._last_reject = text or "no reason"
            names = {"symbol": sweep.symbol, "venue": self.name, "sweep": sweep.sweep_id}
            log_event("sweep_rejected", logging.WARNING, **names, text=text)
        if self._rejects_in_a_row == REJECTS_BEFORE_ALERT:
            log_event("away_sweeps_rejected", logging.ERROR, venue=self.name, text=text)
        self._tell_engine(sweep, f"{ending}: {text}" if text else ending, unrouted=is_rejected)

    def _tell_engine(self, sweep: SweepOrdered, reason: str, *, unrouted: bool) -> None:
        """That no more will come of a sweep, if its auction still waits for it."""
        market = self._sequencer.state.sweeping.get(sweep.symbol)
        waiting = market.pending.sweeps.get(sweep.sweep_id) if market and market.pending else None
        if waiting is not None and waiting.unfilled:
            names = sweep.symbol, sweep.sweep_id
            self._sequencer.submit(SweepEnded(self._sequencer.time_ms, *names, reason, unrouted))

    def _alert(self, event: str, message: str, *, booked: bool) -> None:
        """Unless it is booked, only the operator can work out the venue's position."""
        self._counts["unbooked_away_reports"] += not booked
        report = printable(message.replace("\x01", "|"))
        log_event(event, logging.ERROR, venue=self.name, booked=booked, report=report)
