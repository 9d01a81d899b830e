"""Venue hosts, played by processes whose configs differ only in their ports and folders."""

import signal
from pathlib import Path
from typing import Any

import yaml

from tools.drill.days import events_in
from tools.failover.servers import get_json, lasting_port
from venue.config import load_config
from venue.errors import VenueError
from venue.node.process import VenueProcess


class Host(VenueProcess):
    def __init__(self, folder: Path, shared_config: dict[str, Any]) -> None:
        self.name = folder.name
        self._console_port = lasting_port()
        own = {
            "listen": f"127.0.0.1:{lasting_port()}",
            "console": {"listen": f"127.0.0.1:{self._console_port}"},
        }
        folder.mkdir()
        (folder / "venue.yaml").write_text(yaml.safe_dump(shared_config | own))
        self.config = load_config(folder / "venue.yaml")
        super().__init__("run", self.config.path)

    def leads(self) -> bool:
        """As a load balancer would ask."""
        if not self.is_running:
            raise VenueError(f"{self.name} stopped by itself:\n{self.errors}")
        return get_json(self._console_port, "/healthz") is not None

    def wait_until_standing_by(self) -> None:
        self.wait_for_line("^standby")

    def freeze(self) -> None:
        self.child.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        self.child.send_signal(signal.SIGCONT)

    def events(self, *names: str) -> list[dict[str, Any]]:
        return events_in(self.config.data_dir, *names)
