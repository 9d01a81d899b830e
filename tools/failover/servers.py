"""Real NATS servers on loopback, for the drill, the benchmark and the tests."""

import json
import random
import shutil
import socket
import subprocess
import sysconfig
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from typing import Any, TypeVar

from venue.errors import VenueError

TIMEOUT_SECONDS = 60

# Below the ports that the system hands to outgoing connections, so one that is free stays free
# while its server is down.
_PORTS = range(15_000, 32_000)
_given_ports: set[int] = set()

Result = TypeVar("Result")


def lasting_port() -> int:
    while True:
        port = random.SystemRandom().choice(_PORTS)
        if port not in _given_ports:
            _given_ports.add(port)
            with suppress(OSError), socket.create_server(("127.0.0.1", port)):
                return port


def wait_for(condition: Callable[[], Result | None], what: str) -> Result:
    deadline = time.monotonic() + TIMEOUT_SECONDS
    while not (result := condition()):
        if time.monotonic() > deadline:
            raise VenueError(f"waited {TIMEOUT_SECONDS} s for {what}")
        time.sleep(0.02)
    return result


def get_json(port: int, path: str) -> Any:
    """None unless it answers 200."""
    connection = HTTPConnection("127.0.0.1", port, timeout=1)
    try:
        connection.request("GET", path)
        response = connection.getresponse()
        return json.load(response) if response.status == 200 else None
    except (OSError, HTTPException):
        return None
    finally:
        connection.close()


class NatsServer:
    """It syncs every write, as the venue's guarantee needs. `settings` adds lines to its config."""

    def __init__(self, folder: Path, settings: str = "") -> None:
        self.name = folder.name
        self.port, self.route_port, self._monitor_port = (lasting_port() for _ in range(3))
        self.url = f"nats://127.0.0.1:{self.port}"
        self.settings = settings
        self._folder = folder
        self._process: subprocess.Popen[bytes] | None = None

    @property
    def is_running(self) -> bool:
        return self._process is not None and self._process.poll() is None

    def launch(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)
        config = self._folder / "nats.conf"
        config.write_text(
            f"server_name: {self.name}\n"
            f"listen: 127.0.0.1:{self.port}\n"
            f"http: 127.0.0.1:{self._monitor_port}\n"
            f"jetstream {{ store_dir: {json.dumps(str(self._folder))}, sync_interval: always }}\n"
            f"{self.settings}\n"
        )
        with (self._folder / "nats.log").open("ab") as log:
            self._process = subprocess.Popen([nats_program(), "-c", config], stdout=log, stderr=log)

    def wait_until_healthy(self) -> None:
        """In a cluster, that takes a quorum."""

        def is_healthy() -> bool:
            if not self.is_running:
                last_words = (self._folder / "nats.log").read_text()[-500:]
                raise VenueError(f"{self.name} did not start: {last_words}")
            return get_json(self._monitor_port, "/healthz") is not None

        wait_for(is_healthy, self.name)

    def kill(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.wait()

    @property
    def store(self) -> Path:
        return self._folder / "jetstream"

    def leads(self, stream: str) -> bool:
        report = get_json(self._monitor_port, "/jsz?streams=true") or {}
        return any(
            detail["name"] == stream and detail.get("cluster", {}).get("leader") == self.name
            for account in report.get("account_details", [])
            for detail in account.get("stream_detail", [])
        )


@contextmanager
def nats_servers(folder: Path, count: int, settings: str = "") -> Iterator[list[NatsServer]]:
    """One server, or a cluster."""
    servers = [NatsServer(folder / f"nats-{number + 1}", settings) for number in range(count)]
    routes = json.dumps([f"nats://127.0.0.1:{server.route_port}" for server in servers])
    with ExitStack() as stack:
        for server in servers:
            if count > 1:
                listen = f"127.0.0.1:{server.route_port}"
                server.settings += f"\ncluster {{ name: fba, listen: {listen}, routes: {routes} }}"
            stack.callback(server.kill)
            server.launch()
        for server in servers:
            server.wait_until_healthy()
        yield servers


def nats_program() -> str:
    name = "nats-server"
    found = shutil.which(name, path=sysconfig.get_path("scripts")) or shutil.which(name)
    if found is None:
        raise VenueError("there is no nats-server; `make install` brings one")
    return found
