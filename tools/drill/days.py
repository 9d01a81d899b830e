"""Ending a running venue's day, so that a drill need not wait for midnight."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import yaml

from venue.config.schedule import WEEKDAYS

CALENDAR = "CALENDAR"  # A market that nobody trades.


def schedule_day_end(config_path: Path, seconds: int = 2) -> None:
    """The next reload or start takes it up.

    A venue's day turns at the close of its first scheduled market, if that market never shuts.
    """
    config = yaml.safe_load(config_path.read_text())
    turn = f"{datetime.now(UTC) + timedelta(seconds=seconds):%T}"
    hours = {"time_zone": "UTC", "open": turn, "close": turn, "days": list(WEEKDAYS)}
    calendar = {"symbol": CALENDAR, "interval": "1h", "tick_size": "1", "schedule": hours}
    config["markets"] = [*(one for one in config["markets"] if one["symbol"] != CALENDAR), calendar]
    config_path.write_text(yaml.safe_dump(config))


def events_in(data_dir: Path, *names: str) -> list[dict[str, Any]]:
    logs = (data_dir / "logs").glob("events.log*")
    lines = (line for log in logs for line in log.read_text().split("\n")[:-1])
    return [event for event in map(json.loads, lines) if event["event"] in names]
