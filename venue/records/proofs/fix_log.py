"""The ExecutionReports in a broker's own log of FIX messages."""

import re
from collections.abc import Iterator
from pathlib import Path

from fix.framing import SOH
from venue.records.discrepancy import Discrepancy
from venue.records.reports import Report, read_report
from venue.text.decoding import FileError, read_lines

# Whatever stands after the BeginString separates the fields: SOH, or what a viewer put for it.
_MESSAGE = re.compile(r"8=FIXT?\.\d\.\d(\x01|\||\^A|␁)9=.*?(?:\1(10=\d{3})|$)")
_OTHER_TYPE = re.compile(r"\x0135=(?!8\x01)\w+\x01.")


def order_report(message: str) -> Report | None:
    """None unless it says that an order was taken, changed, filled or ended."""
    report = read_report(message) if f"{SOH}35=8{SOH}" in message else None
    return None if report is None or report.event == "rejected" else report


def read_fix_log(path: Path) -> Iterator[tuple[str, Report]]:
    """Each message with its meaning. Any text may stand around the messages on a line."""
    has_messages = False
    for number, line in enumerate(read_lines(path), 1):
        for match in _MESSAGE.finditer(line.rstrip()):
            has_messages = True
            message = match[0].replace(match[1], SOH) + SOH
            if not match[2]:
                # The last may still be being written. A line break in a Text cuts a message too.
                if line.endswith("\n") and not _OTHER_TYPE.search(message):
                    raise FileError(path, number, "has a report that ends before its CheckSum(10)")
                break
            try:
                if report := order_report(message):
                    yield message, report
            except Discrepancy as error:
                raise FileError(path, number, str(error)) from None
    if not has_messages:
        raise FileError(path, None, "holds no FIX message; give your engine's log of messages")
