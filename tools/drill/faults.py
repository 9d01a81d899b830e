"""All that happens to the venue in a drill: kills, days' ends, cut lines, operator actions."""

import time
from collections import Counter
from contextlib import suppress
from random import Random

from fix import tags
from fix.timestamps import parse_timestamp
from tools.drill.brokers import Brokers
from tools.drill.days import schedule_day_end
from tools.drill.flow import MIDDLE_TICKS
from tools.drill.market import RENUMBERED
from venue.config import VenueConfig
from venue.core import commands
from venue.errors import VenueError
from venue.journal.sqlite import SNAPSHOT_FILE
from venue.node.process import VenueProcess
from venue.runtime.control import ask

_MAX_LIFE_S = 2.5
_MAX_RESEND_LIFE_S = 0.2  # Short lives end while the brokers are still catching up.
_MAX_SEAL_S = 0.15
_NUMBERS_SKIPPED = 100_000
_MEDDLING = (
    *("halt", "kill", "cancel", "reload", "reference", "disconnect", "sequence"),
    *("drop", "bust") * 2,
)


class Faults:
    def __init__(self, config: VenueConfig, venue: VenueProcess, brokers: Brokers, seed: int):
        self.kills_in_recovery = 0
        self.actions: Counter[type] = Counter()  # The operator's, by the command that each makes.
        self._config = config
        self._venue = venue
        self._brokers = brokers
        self._random = Random(seed)
        self._start_s = 0.5
        self._due: list[str] = []

    def kill_under_load(self, *, ending_day: bool = False) -> None:
        """Return with the venue ready again."""
        random, brokers = self._random, self._brokers
        answered = brokers.answered
        brokers.wait_until(lambda: self._check_alive() and brokers.answered > answered, "trading")
        if ending_day:
            self._end_day()
            self._restart()
            brokers.allow_copies()
            return
        life_s = random.uniform(0, _MAX_RESEND_LIFE_S if random.random() < 0.25 else _MAX_LIFE_S)
        before_s = random.uniform(0, life_s)
        time.sleep(before_s)
        undo = self._meddle()
        time.sleep(life_s - before_s)
        self._restart()
        if undo is not None:
            self.operate(*undo)

    def _end_day(self) -> None:
        """Return just as it ends: before that is committed, in mid-seal, or soon after."""
        self._brokers.hold_copies()
        end = schedule_day_end(self._config.path)
        ask(self._config.data_dir, "reload")
        time.sleep(max(end - time.time() + self._random.uniform(0, _MAX_SEAL_S), 0))

    def _restart(self) -> None:
        random = self._random
        self._kill()
        if random.random() < 0.1:
            (self._config.data_dir / SNAPSHOT_FILE).unlink(missing_ok=True)
        if random.random() < 0.2:
            self._venue.launch()
            time.sleep(random.uniform(0.5, 1) * self._start_s)
            self._kill()
            self.kills_in_recovery += 1
        started = time.monotonic()
        self._venue.start()
        self._start_s = time.monotonic() - started

    def operate(self, action: str, command: type, arguments: dict[str, str]) -> None:
        ask(self._config.data_dir, action, None, **arguments)
        self.actions[command] += 1

    def _meddle(self) -> tuple[str, type, dict[str, str]] | None:
        """Returns what the operator must do after the restart, if anything."""
        random = self._random
        trader = random.choice([one for one in self._config.sessions if one.role == "order_entry"])
        chosen = random.choice(self._config.markets)
        market, firm = {"symbol": chosen.symbol}, {"firm": trader.firm}
        anyone = random.choice(list(self._brokers.by_name))
        self._due = self._due or random.sample(_MEDDLING, len(_MEDDLING))  # Each gets its turn.
        match self._due.pop():
            case "halt":
                self.operate("halt", commands.SetHalted, market)
                return "resume", commands.SetHalted, market
            case "kill":
                self.operate("kill", commands.SetKilled, firm)
                return "unkill", commands.SetKilled, firm
            case "cancel":
                self.operate("cancel", commands.OperatorCancel, market | firm)
            case "reload":
                ask(self._config.data_dir, "reload")
            case "drop":
                self._brokers.drop(anyone)
            case "reference":
                price = f"{chosen.tick_size * (MIDDLE_TICKS + random.randint(-3, 3)):f}"
                self.operate("reference", commands.SetReference, market | {"price": price})
            case "disconnect":
                self._disconnect(anyone)
            case "bust":
                self._bust(trader.comp_id)
            case "sequence":
                self._renumber()
        return None

    def _disconnect(self, name: str) -> None:
        """Not while it awaits a resend, or a report would come again, out of order."""
        received = self._brokers.by_name[name].received
        earlier, resent = len(received), f"\x01{tags.POSS_DUP_FLAG}=Y\x01"
        self._brokers.wait_until(
            lambda: any(resent not in one for one in received[earlier:]), f"{name} to catch up"
        )
        with suppress(VenueError):  # It may have gone again.
            self.operate("disconnect", commands.DisconnectSession, {"session": name})

    def _bust(self, name: str) -> None:
        flow = self._brokers.by_name[name].flow
        if flow is not None and (fill := flow.last_fill):
            close_ms = parse_timestamp(fill[tags.TRANSACT_TIME])
            auction = {"symbol": fill[tags.SYMBOL], "close_ms": str(close_ms)}
            with suppress(VenueError):  # It may be yesterday's, or busted already.
                self.operate("bust", commands.BustAuction, auction)

    def _renumber(self) -> None:
        self._brokers.by_name[RENUMBERED].renumbered = True
        sends, expects = self._brokers.drop(RENUMBERED)
        numbers = {"next_in": str(sends), "next_out": str(expects + _NUMBERS_SKIPPED)}
        time.sleep(_MAX_RESEND_LIFE_S / 4)
        with suppress(VenueError):  # It may be back already.
            self.operate(
                "sequence", commands.SetSequenceNumbers, {"session": RENUMBERED, **numbers}
            )

    def _kill(self) -> None:
        self._check_alive()
        self._venue.kill()

    def _check_alive(self) -> bool:
        if not self._venue.is_running:
            raise VenueError(f"the venue stopped by itself:\n{self._venue.errors}")
        return True
