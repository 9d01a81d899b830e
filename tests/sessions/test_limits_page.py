"""docs/limits.md states the bounds that the code has."""

from pathlib import Path

from fix import framing
from sessions import message_log, protocol, quickfix_session, turns
from sessions.acceptor import admission, server
from sessions.session import LOGOUT_TIMEOUT_SECONDS, MAX_GARBLED_LOGGED
from sessions.transport import connection, receiver, writer
from venue.config import SessionConfig
from venue.core import accounts, pending, trades, units
from venue.gateway import echo, market_data, rejects
from venue.runtime import logs, sequencer

PAGE = Path(__file__).parents[2] / "docs" / "limits.md"
UNITS = {"": 1, "s": 1, "KiB": 2**10, "MiB": 2**20}


def stated_limits():
    limits = {}
    for line in PAGE.read_text().splitlines():
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        if len(cells) == 3 and cells[1][0].isdigit():
            number, _, unit = cells[1].partition(" ")
            limits[cells[0]] = int(number.replace(",", "")) * UNITS[unit]
    return limits


def test_every_stated_limit_is_the_codes():
    assert stated_limits() == {
        "Time to log on": server.LOGON_TIMEOUT_SECONDS,
        "Size of a Logon": connection.MAX_LOGON_BYTES,
        "Connections awaiting a logon": server.MAX_UNAUTHENTICATED,
        "Failed logons in a row": server.FREE_FAILURES,
        "Wait after failed logons": server.MAX_FAILURE_DELAY_SECONDS,
        "HeartBtInt": admission.MAX_HEARTBEAT_SECONDS,
        "Connections of one session": 1,
        "Size of a message": framing.MAX_MESSAGE_BYTES,
        "Messages a second": SessionConfig.max_messages_per_second,
        "Messages in one turn": turns.TURN_MESSAGES,
        "Bytes in one turn": turns.TURN_BYTES,
        "Receive buffer of a socket": receiver.SOCKET_BUFFER_BYTES,
        "Clients of a session in a day": accounts.MAX_CLIENTS_A_DAY,
        "Auctions kept for a bust": trades.MAX_BYTES,
        "Messages awaiting a commit": turns.MAX_CYCLE_MESSAGES,
        "Unprocessed input": connection.MAX_BUFFERED_BYTES,
        "Error in SendingTime": quickfix_session.MAX_CLOCK_SKEW_SECONDS,
        "Messages kept behind a gap": protocol.MAX_EARLY_MESSAGES,
        "Messages out of sequence": protocol.MAX_EARLY_MESSAGES_EVER,
        "Unread output of a slow reader": writer.BEHIND_BYTES,
        "Reading that counts as keeping up": writer.PROGRESS_BYTES,
        "Time to catch up": writer.MAX_BEHIND_SECONDS,
        "Unread output at any moment": writer.MAX_UNREAD_BYTES,
        "Resend requests waiting": writer.MAX_QUEUED_RESENDS,
        "Time to answer a Logout": LOGOUT_TIMEOUT_SECONDS,
        "Time for one commit": sequencer.STALL_SECONDS,
        "Open orders of a session": SessionConfig.max_open_orders,
        "ClOrdIDs of a session in a day": accounts.MAX_IDS_A_DAY,
        "Characters in an id": rejects.MAX_ID_CHARACTERS,
        "Fields echoed on reports": echo.MAX_ECHO_BYTES,
        "Price": units.MAX_PRICE,
        "Quantity": units.MAX_QUANTITY,
        "Changes awaiting a sweep": pending.MAX_DEFERRED_CHANGES,
        "Subscriptions of a session to a symbol": market_data.MAX_SUBSCRIPTIONS_PER_SYMBOL,
        "Size of `events.log`": logs.MAX_FILE_BYTES,
        "Size of `COMP_ID.fix.log`": message_log.MAX_FILE_BYTES,
        "Older files of each log": message_log.KEPT_FILES,
        "Lines of one event in a second": logs.MAX_LINES_A_SECOND,
        "Garbled messages logged": MAX_GARBLED_LOGGED,
    }
