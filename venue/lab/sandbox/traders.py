"""The simulated brokers, trading on a thread of their own."""

import random
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from typing import NamedTuple, Self

from sessions.client import FixClient
from sessions.errors import SessionError
from venue.config import MarketConfig
from venue.errors import VenueError
from venue.lab.sandbox.brokers import BROKERS, STEP_MS, Broker, FairPrice


class Trading(NamedTuple):
    seed: int = 1
    # How long a broker takes over its style's orders. None: one auction.
    round_ms: int | None = 5000
    at_once: bool = True  # Otherwise they wait for `start`.


class Traders:
    """They are logged on inside a `with` block. With no `trading`, there are none."""

    def __init__(
        self,
        markets: Sequence[MarketConfig],
        log_on: Callable[[str], FixClient],
        trading: Trading | None,
    ) -> None:
        self.brokers: dict[str, Broker] = {}
        self.paused: set[str] = set()  # Symbols.
        self._log_on = log_on
        self._chance = random.Random(trading and trading.seed)
        self._fair_prices = [FairPrice(one, trading.round_ms) for one in markets] if trading else []
        self._at_once = trading is not None and trading.at_once
        self._turn = threading.Lock()
        self._stopping = threading.Event()
        self._failure: Exception | None = None
        self._thread = threading.Thread(target=self._run, name="traders", daemon=True)

    def __enter__(self) -> Self:
        if self._fair_prices:
            for name, (style, _) in BROKERS.items():
                chance = random.Random(self._chance.random())
                self.brokers[name] = Broker(self._log_on(name), style, chance)
        if self._at_once:
            self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()
        for broker in self.brokers.values():
            broker.client.close()

    @property
    def prices(self) -> dict[str, Decimal]:
        """By symbol, the price that they trade around."""
        return {fair.market.symbol: fair.centre for fair in self._fair_prices}

    def start(self) -> None:
        """Each market has bids and offers when this returns."""
        self._step()
        for broker in self.brokers.values():
            broker.client.sync()
        self._thread.start()

    def require_running(self) -> None:
        if self._failure is not None:
            raise VenueError(f"the simulated traders have stopped: {self._failure}")

    def withdraw(self) -> None:
        """Stop for good, cancel every order, and read every report."""
        self._stop()
        for broker in self.brokers.values():
            broker.withdraw()

    @contextmanager
    def away(self) -> Iterator[None]:
        """Keep still while the venue restarts, and then log on again."""
        with self._turn:
            yield
            for name in self.brokers:
                self._reconnect(name)

    def _reconnect(self, name: str) -> None:
        broker = self.brokers[name]
        broker.client.drop()
        broker.read_reports()
        broker.carry_on_with(self._log_on(name))

    def _stop(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _run(self) -> None:
        step_s = STEP_MS / 1000
        try:
            while not self._stopping.wait(step_s - time.monotonic() % step_s):
                with self._turn:
                    self._step_or_reconnect()
        except Exception as error:
            self._failure = error

    def _step_or_reconnect(self) -> None:
        """The operator can disconnect a broker, from the console."""
        try:
            self._step()
        except SessionError:
            ended = [name for name, broker in self.brokers.items() if broker.client.ended]
            if not ended:
                raise
            for name in ended:
                self._reconnect(name)

    def _step(self) -> None:
        for broker in self.brokers.values():
            broker.read_reports()
        for fair in self._fair_prices:
            if fair.market.symbol not in self.paused:
                fair.drift(self._chance)
                for broker in self.brokers.values():
                    broker.trade(fair)
