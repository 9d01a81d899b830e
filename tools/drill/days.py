"""Ending a running venue's day, so that a drill need not wait for midnight."""

import json
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any

import yaml

from venue.config.schedule import WEEKDAYS
from venue.journal.files import write_synced

CALENDAR = "CALENDAR"  # A market that nobody trades.

_NOTICE_S = 2


def schedule_day_end(*config_paths: Path) -> float:
    """The next reload or start takes it up. Returns when the day ends, as `time.time` has it.

    A venue's day turns at the close of its first scheduled market, if that market never shuts.
    """
    end = datetime.now(UTC).replace(microsecond=0) + timedelta(seconds=_NOTICE_S)
    turn = f"{end:%T}"
    hours = {"time_zone": "UTC", "open": turn, "close": turn, "days": list(WEEKDAYS)}
    calendar = {"symbol": CALENDAR, "interval": "1h", "tick_size": "1", "schedule": hours}
    for path in config_paths:
        config = yaml.safe_load(path.read_text())
        others = [one for one in config["markets"] if one["symbol"] != CALENDAR]
        write_synced(path, yaml.safe_dump(config | {"markets": [*others, calendar]}))
    return end.timestamp()


def events_in(data_dir: Path, *names: str) -> list[dict[str, Any]]:
    logs = (data_dir / "logs").glob("events.log*")
    lines = (line for log in logs for line in log.read_text().split("\n")[:-1])
    return [event for event in map(json.loads, lines) if event["event"] in names]
