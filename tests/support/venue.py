"""A real venue in a process of its own, on a free port.

with RunningVenue(tmp_path) as venue:                 # ACME; BROKER1, BROKER2 and FEED
    with venue.client("BROKER1") as client: ...       # FixClient; also .stock() and .raw()
    venue.ctl("halt", symbol="ACME")
    venue.kill(); venue.start()                       # the same port and data folder

Keywords replace the config's top-level keys. Leaving the block stops the venue, and fails the
test if it did not stop cleanly or logged a fault of its own.
"""

import json
import socket
import subprocess
import sys
import time

import yaml

from sessions.client import FixClient, RawClient
from venue.node.process import VenueProcess
from venue.runtime import control

TIMEOUT_S = 30

_FAULTS = {"message_failed", "asyncio"}


def market(symbol="ACME", interval="50ms", **more):
    return {"symbol": symbol, "interval": interval, "tick_size": "0.01", **more}


def session(comp_id, role="order_entry", **more):
    return {"comp_id": comp_id, "role": role, **more}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_until(condition, what="the condition", timeout_s=TIMEOUT_S):
    """The first true result of `condition()`."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {timeout_s} s for {what}"
        time.sleep(0.01)
    return result


def run_command(*arguments, **options):
    """`venue ARGUMENTS...`, run to its end."""
    command = [sys.executable, "-m", "venue", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)


class RunningVenue(VenueProcess):
    def __init__(self, folder, *, environment=None, **config):
        self.config_path = folder / "venue.yaml"
        self.data_dir = folder / "data"
        self.config = {
            "comp_id": "VENUE",
            "listen": f"127.0.0.1:{free_port()}",
            "markets": [market()],
            "sessions": [session("BROKER1"), session("BROKER2"), session("FEED", "market_data")],
        }
        self.reconfigure(**config)
        super().__init__("run", self.config_path, environment=environment)

    def __exit__(self, error_type, *_):
        status = self.stop() if self.is_running else 0
        if error_type is not None:
            print(self.errors)
            return
        assert status == 0, self.errors
        assert not [event for event in self.events() if event["event"] in _FAULTS], self.errors

    def reconfigure(self, **config):
        """Rewrite the file, for the next start or reload."""
        self.config |= config
        self.config_path.write_text(yaml.safe_dump(self.config))

    def client(self, comp_id="BROKER1", **options):
        return FixClient(
            self.address, comp_id, **self._options(comp_id, timeout_s=TIMEOUT_S) | options
        )

    def raw(self, comp_id="BROKER1", **options):
        return RawClient(
            self.address, comp_id, **self._options(comp_id, timeout_s=TIMEOUT_S) | options
        )

    def stock(self, comp_id="BROKER1", **options):
        from tests.support.stock import StockBroker

        return StockBroker(self.address, comp_id, **self._options(comp_id) | options)

    def ctl(self, action, **arguments):
        return control.ask(self.data_dir, action, **arguments)

    def events(self, name=None):
        """The event log so far."""
        log = self.data_dir / "logs" / "events.log"
        lines = log.read_text().split("\n")[:-1] if log.exists() else []
        return [event for event in map(json.loads, lines) if name in (None, event["event"])]

    def _options(self, comp_id, **more):
        entry = next((one for one in self.config["sessions"] if one["comp_id"] == comp_id), {})
        version = entry.get("fix_version", "FIX.4.4")
        return {"venue": self.config["comp_id"], "version": version, **more}
