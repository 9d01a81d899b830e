"""Writes a journal's records with the real engine and reports, but no clock and no sockets."""

from collections.abc import Mapping
from copy import copy
from typing import cast

from fix.encoding import encode
from fix.framing import frame
from fix.versions import Version
from sessions.session import Session
from sessions.state.ledger import Counters, Entry, Ledger
from venue.core.commands import Command
from venue.core.events import Event
from venue.gateway.cancel_replies import CancelReplies
from venue.gateway.recipients import Recipient
from venue.gateway.rejects import Rejects
from venue.gateway.reports import Reports
from venue.journal import openings
from venue.journal.replica import Replica
from venue.runtime.handlers import Handlers
from venue.runtime.sequencer import Sequencer


class _Outbox:
    """Stands where a Session would."""

    def __init__(self, version: Version) -> None:
        self.version = version
        self.counters = Counters()
        self.sent: list[str] = []

    def send(self, msg_type: str, body: str) -> None:
        header = encode(MsgType=msg_type, MsgSeqNum=self.counters.next_out)
        self.sent.append(frame(self.version.begin_string, header + body))
        self.counters.next_out += 1
        self.counters.reports += 1

    def send_all(self, msg_type: str, bodies: list[str]) -> None:
        for body in bodies:
            self.send(msg_type, body)


class Scribe:
    """Stands where a Sequencer would. `copies` names the drop copy of each session that has one."""

    def __init__(self, versions: Mapping[str, Version], copies: Mapping[str, str]) -> None:
        self.time_ms = 0
        self.replica = Replica()
        self.state = self.replica.engine.state
        self._commands: list[Command] = []
        self.handlers = Handlers()
        self.on = self.handlers.on
        self._outboxes = {name: _Outbox(version) for name, version in versions.items()}
        sequencer, sessions = cast(Sequencer, self), cast(dict[str, Session], self._outboxes)
        reports = Reports(sequencer, Rejects())
        CancelReplies(sequencer, sessions, Rejects())
        for name, owner in sessions.items():
            readers = [owner, sessions[copies[name]]] if name in copies else [owner]
            reports.recipients[name] = [Recipient(reader, owner) for reader in readers]

    def apply(self, command: Command) -> list[Event]:
        self.time_ms = command.time_ms
        self._commands.append(command)
        events = self.replica.apply(command)
        self.handlers.tell(events)
        return events

    def seal(self) -> bytes:
        """The next record. After a day's end, those that follow carry the opening state."""
        replica, entries = self.replica, []
        for name, box in self._outboxes.items():
            if box.sent:
                entries.append(Entry(name, copy(box.counters), box.sent))
                replica.ledgers[name], box.sent = Ledger(copy(box.counters)), []
        packed, self._commands = replica.seal(self._commands, entries), []
        if replica.is_opening_due and not self.state.sweeping:
            snapshot = openings.compress(b"".join(replica.snapshot()))
            replica.opening_parts += openings.split(replica.position, snapshot)
        return packed
