"""All that happens to the venue in a drill: kills, days' ends, cut lines, operator actions."""

import time
from collections import Counter
from random import Random

from tools.drill.brokers import Brokers
from tools.drill.days import schedule_day_end
from venue.config import VenueConfig
from venue.core.commands import OperatorCancel, SetHalted, SetKilled
from venue.errors import VenueError
from venue.journal.sqlite import SNAPSHOT_FILE
from venue.node.process import VenueProcess
from venue.runtime.control import ask

_MAX_LIFE_S = 2.5
_MAX_RESEND_LIFE_S = 0.2  # Short lives end while the brokers are still catching up.
_MAX_SEAL_S = 0.15


class Faults:
    def __init__(self, config: VenueConfig, venue: VenueProcess, brokers: Brokers, seed: int):
        self.kills_in_recovery = 0
        self.actions: Counter[type] = Counter()  # The operator's, by the command that each makes.
        self._config = config
        self._venue = venue
        self._brokers = brokers
        self._random = Random(seed)
        self._start_s = 0.5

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
        market, firm = {"symbol": random.choice(self._config.markets).symbol}, {"firm": trader.firm}
        match random.choice(["halt", "kill", "cancel", "reload", "drop", "drop", None, None]):
            case "halt":
                self.operate("halt", SetHalted, market)
                return "resume", SetHalted, market
            case "kill":
                self.operate("kill", SetKilled, firm)
                return "unkill", SetKilled, firm
            case "cancel":
                self.operate("cancel", OperatorCancel, market | firm)
            case "reload":
                ask(self._config.data_dir, "reload")
            case "drop":
                self._brokers.drop(random.choice(list(self._brokers.by_name)))
        return None

    def _kill(self) -> None:
        self._check_alive()
        self._venue.kill()

    def _check_alive(self) -> bool:
        if not self._venue.is_running:
            raise VenueError(f"the venue stopped by itself:\n{self._venue.errors}")
        return True
