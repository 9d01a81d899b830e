"""What must hold of every message that a session receives, whatever the scenario."""

from fix import tags
from fix.framing import checksum_holds
from fix.timestamps import parse_timestamp
from sessions.client import Message
from sessions.client.validation import invalidity
from venue.conformance.mismatch import Mismatch

_WORKING = ("0", "1", "5")  # OrdStatus(39): new, partially filled, and in FIX 4.2 replaced.
_FILLS = ("F", "1", "2")
_ON_EVERY_FILL = ("LastPx", "LastQty", "OrderQty", "CumQty", "LeavesQty", "AvgPx", "TransactTime")


class Auditor:
    """Follows one session across its connections."""

    def __init__(self, version: str, interval_ms: int) -> None:
        self.logged_on = False
        self.version = version
        self._interval_ms = interval_ms
        self._next_in = 1
        self._executions: set[str] = set()

    def check(self, message: Message) -> None:
        if not checksum_holds(message.text):
            raise Mismatch("the CheckSum is wrong")
        # A Logon in the wrong version is refused in that version.
        refusal = not self.logged_on and message.msg_type == "5"
        if not refusal and (fault := invalidity(self.version, message.text)):
            raise Mismatch(f"the message is not valid {self.version}: {fault}")
        self._check_number(message)
        if message.msg_type == "8":
            self._check_report(message)

    def _check_number(self, message: Message) -> None:
        number = int(message[tags.MSG_SEQ_NUM])
        if message.get("PossDupFlag") == "Y":
            if "OrigSendingTime" not in message or number >= self._next_in:
                raise Mismatch("a resent message needs OrigSendingTime and a number already used")
            return
        if message.msg_type == "A":
            self.logged_on = True
            resets = message.get(tags.RESET_SEQ_NUM_FLAG) == "Y"
            self._next_in = 1 if resets else max(number, self._next_in)
        if not self.logged_on:
            return
        if number != self._next_in:
            raise Mismatch(f"MsgSeqNum is {number}, not {self._next_in}")
        self._next_in += 1

    def _check_report(self, report: Message) -> None:
        status, leaves = report[tags.ORD_STATUS], report.decimal("LeavesQty")
        if status not in _WORKING:
            if leaves:
                raise Mismatch("a finished order has LeavesQty")
        elif not leaves or leaves + report.decimal("CumQty") != report.decimal("OrderQty"):
            raise Mismatch("an open order's CumQty and LeavesQty must add up to OrderQty")

        if report[tags.EXEC_TYPE] == "I" or report.get("ExecTransType") == "3":
            return
        repeat = "Y" in (report.get("PossDupFlag"), report.get("PossResend"))
        if report["ExecID"] in self._executions and not repeat:
            raise Mismatch(f"ExecID {report['ExecID']} has been used before")
        self._executions.add(report["ExecID"])
        if report[tags.EXEC_TYPE] in _FILLS and report.get("ExecTransType") != "1":
            if missing := [name for name in _ON_EVERY_FILL if name not in report]:
                raise Mismatch(f"a fill lacks {', '.join(missing)}")
            if parse_timestamp(report["TransactTime"]) % self._interval_ms:
                raise Mismatch("a fill's TransactTime must be its auction's scheduled close")
