"""A QuickFIX initiator for every session of a config, trading on a thread and noting all it sees.

Nothing here knows of crashes. The engines reconnect, resend and ask for resends by themselves.
"""

import sys
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import cycle
from pathlib import Path
from typing import Any, Self

from fix import tags
from fix.fields import Pairs, join, parse
from fix.spec import quickfix_settings
from fix.versions import VERSIONS
from sessions.library import quickfix
from tools.drill.flow import MAX_UNANSWERED, Flow
from venue.config import SessionConfig, VenueConfig
from venue.errors import VenueError

TIMEOUT_S = 90

_HEARTBEAT_S = 1  # Short, so that timers and receipts run between kills.
_IDLE_S = 0.002
_MAX_BURST = 50
_STOCK_FOLDER = Path(sys.prefix, "share", "quickfix")


@dataclass
class Broker:
    config: SessionConfig
    flow: Flow | None  # Only for order entry.
    resets: bool  # Whether every Logon has ResetSeqNumFlag(141)=Y.
    received: list[str] = field(default_factory=list)  # Application messages, as the engine gave.
    rejects: list[str] = field(default_factory=list)  # Session-level, in either direction.
    logons: list[float] = field(default_factory=list)  # By time.monotonic().
    online: bool = False
    renumbered: bool = False  # Whether the operator has set its sequence numbers.
    session: Any = None


class Brokers:
    """`with Brokers(config, ["host:port", ...]) as brokers:` trades until `stop_trading`.

    The addresses are tried in turn. `rate` is requests a second, in all. Passwords come from this
    process's environment. Sessions named in `resetting` must not be for order entry.
    """

    def __init__(
        self,
        config: VenueConfig,
        addresses: Sequence[str],
        *,
        seed: int = 0,
        rate: int = 1000,
        resetting: Sequence[str] = (),
        plain: bool = False,
    ) -> None:
        self.rate = rate
        self.by_name = {
            one.comp_id: Broker(
                one,
                Flow(one, config.markets, seed, plain=plain) if one.role == "order_entry" else None,
                one.comp_id in resetting,
            )
            for one in config.sessions
        }
        self._flows = [(one, one.flow) for one in self.by_name.values() if one.flow]
        self._symbols = [market.symbol for market in config.markets]
        self._lock = threading.Lock()  # Held while the engines run.
        self._stopping = False
        self._thread = threading.Thread(target=self._run, daemon=True)

        settings, session_ids = quickfix.SessionSettings(), []
        settings.set(_section({"ReconnectInterval": 1}))
        for broker in self.by_name.values():
            begin_string = VERSIONS[broker.config.fix_version].begin_string
            session_id = quickfix.SessionID(begin_string, broker.config.comp_id, config.comp_id)
            settings.set(session_id, _section(_settings(broker, addresses)))
            session_ids.append(session_id)
        self._application = _Application(self.by_name)
        stores = quickfix.MemoryStoreFactory()
        self._initiator = quickfix.SocketInitiator(self._application, stores, settings)
        for broker, session_id in zip(self.by_name.values(), session_ids, strict=True):
            broker.session = self._initiator.getSession(session_id)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping = True
        self._thread.join()
        self._initiator.stop(True)
        del self._initiator.this  # Destroys it now, while the factories that it holds live.

    @property
    def requested(self) -> int:
        return sum(len(flow.requested) for _, flow in self._flows)

    @property
    def answered(self) -> int:
        """How many requests the venue has acknowledged or refused so far."""
        with self._lock:
            return self.requested - sum(len(flow.unanswered) for _, flow in self._flows)

    def wait_until(self, condition: Callable[[], object], what: str) -> None:
        deadline = time.monotonic() + TIMEOUT_S
        while not condition():
            for name, broker in self.by_name.items():
                if broker.rejects:
                    raise VenueError(f"{name} had a session fault: {broker.rejects[0]!r}")
            if not self._thread.is_alive() or time.monotonic() > deadline:
                raise VenueError(f"the brokers waited in vain for {what}")
            time.sleep(_IDLE_S)

    def drop(self, name: str) -> tuple[int, int]:
        """Cut one connection with no Logout. Its engine comes back by itself.

        Returns the next numbers that it would send and expect.
        """
        with self._lock:
            session = self.by_name[name].session
            session.disconnect()
            return session.getExpectedSenderNum(), session.getExpectedTargetNum()

    def hold_copies(self) -> None:
        """Send no PossResend copy until `allow_copies`. Return once those sent have arrived."""
        with self._lock:
            for _, flow in self._flows:
                flow.hold_copies()
            waits = [(flow, len(flow.requested)) for _, flow in self._flows]
        self.wait_until(
            lambda: all(
                len(flow.requested) > count and flow.requested[count] not in flow.unanswered
                for flow, count in waits
            ),
            "an answer to each",
        )

    def allow_copies(self) -> None:
        for _, flow in self._flows:
            flow.allow_copies()

    def stop_trading(self) -> None:
        """Return once every request has its answer."""
        with self._lock:
            self.rate = 0
        self.wait_until(lambda: self.answered == self.requested, "an answer to every request")

    def _run(self) -> None:
        turns, subscribed = cycle(self._flows), dict.fromkeys(self.by_name, 0)
        owed, owed_at = 0.0, time.monotonic()
        while not self._stopping:
            with self._lock:
                now, callbacks = time.monotonic(), self._application.callbacks
                owed = min(owed + (now - owed_at) * self.rate, _MAX_BURST) if self.rate else 0
                owed_at = now
                while owed >= 1:
                    owed -= 1
                    broker, flow = next(turns)
                    # While it is logged off, the engine stores them for the venue to ask for.
                    if len(flow.unanswered) < MAX_UNANSWERED:
                        broker.session.send(_message(*flow.next_request()))
                for name, broker in self.by_name.items():
                    logons = len(broker.logons)
                    if broker.config.role == "market_data" and subscribed[name] < logons:
                        subscribed[name] = logons
                        broker.session.send(_subscription(f"s{subscribed[name]}", self._symbols))
                self._initiator.poll()
            time.sleep(_IDLE_S if callbacks == self._application.callbacks else 0)


class _Application(quickfix.Application):  # type: ignore[misc]
    def __init__(self, brokers: dict[str, Broker]) -> None:
        super().__init__()
        self.callbacks = 0
        self._brokers = brokers

    def _broker(self, session_id: Any) -> Broker:
        self.callbacks += 1
        return self._brokers[session_id.getSenderCompID().getValue()]

    def onCreate(self, _: Any) -> None:
        """QuickFIX requires it."""

    def onLogon(self, session_id: Any) -> None:
        broker = self._broker(session_id)
        broker.online = True
        broker.logons.append(time.monotonic())

    def onLogout(self, session_id: Any) -> None:
        self._broker(session_id).online = False

    def toAdmin(self, message: Any, session_id: Any) -> None:
        self.fromAdmin(message, session_id)
        config = self._broker(session_id).config
        if message.getHeader().getField(35) == "A" and (password := config.password()):
            if config.fix_version == "FIX.4.2":
                message.setField(95, str(len(password.encode())))
            message.setField(int(VERSIONS[config.fix_version].password_tag), password)

    def fromAdmin(self, message: Any, session_id: Any) -> None:
        text = message.toString()
        if "\x0135=3\x01" in text or "MsgSeqNum too low" in text:
            self._broker(session_id).rejects.append(text)

    def toApp(self, _: Any, __: Any) -> None:
        """QuickFIX requires it."""

    def fromApp(self, message: Any, session_id: Any) -> None:
        broker, text = self._broker(session_id), message.toString()
        broker.received.append(text)
        if broker.flow is not None:
            broker.flow.note(parse(text))


def _settings(broker: Broker, addresses: Sequence[str]) -> dict[str, object]:
    settings: dict[str, object] = {
        "ConnectionType": "initiator",
        "NonStopSession": "Y",
        "HeartBtInt": _HEARTBEAT_S,
        "SocketNodelay": "Y",
        "ResetOnLogon": "Y" if broker.resets else "N",
        **_dictionaries(broker.config.fix_version),
    }
    for number, address in enumerate(addresses):
        host, _, port = address.rpartition(":")
        settings[f"SocketConnectHost{number or ''}"] = host
        settings[f"SocketConnectPort{number or ''}"] = port
    return settings


def _dictionaries(version: str) -> dict[str, str]:
    """QuickFIX's own, unless this build of it has none."""
    stock = _STOCK_FOLDER / f"{version.replace('.', '')}.xml"
    if not stock.exists():
        return quickfix_settings(version)
    return {
        "DataDictionary": str(stock),
        "AppDataDictionary": str(stock),
        "TransportDataDictionary": str(stock.with_name("FIXT11.xml")),
        "DefaultApplVerID": version,
    }


def _section(values: dict[str, object]) -> Any:
    section = quickfix.Dictionary()
    for key, value in values.items():
        section.setString(key, str(value))
    return section


def _message(msg_type: str, pairs: Pairs) -> Any:
    message = quickfix.Message()
    message.setString(join([(tags.MSG_TYPE, msg_type), *pairs]), False)
    return message


def _subscription(request_id: str, symbols: list[str]) -> Any:
    """To each auction's print."""
    message = _message("V", [("262", request_id), ("263", "1"), ("264", "1"), ("265", "0")])
    for count_tag, tag, value in [(267, 269, "2"), *((146, 55, symbol) for symbol in symbols)]:
        group = quickfix.Group(count_tag, tag)
        group.setField(tag, value)
        message.addGroup(group)
    return message
