"""What a sandbox runs: built-in markets and sessions, or the part of a config that is safe to."""

from pathlib import Path
from typing import Any, NamedTuple

from venue.config import Address
from venue.config.document import read_document
from venue.config.starter import example_configs
from venue.config.venue import DEFAULT_LISTEN, load_whole_config
from venue.errors import VenueError

Settings = dict[str, Any]  # Config keys, with values as a file would have them.

# One for each design.
MARKETS: list[Settings] = [
    dict(zip(("symbol", "interval", "price_rule", "tick_size", "lot_size"), row, strict=True))
    | {"reference_price": price}
    for *row, price in [
        ("ACME", "500ms", "midpoint", "0.01", "1", "10.00"),
        ("IDX-DEC", "1s", "last_trade", "0.25", "1", "5000.00"),
        ("BTC-USD", "100ms", "average", "0.5", "0.0001", "64000"),
    ]
]
_SESSIONS: list[Settings] = [
    {"comp_id": "BROKER1", "role": "order_entry"},
    {"comp_id": "BROKER2", "role": "order_entry"},
    {"comp_id": "BROKER42", "role": "order_entry", "fix_version": "FIX.4.2"},
    {"comp_id": "BROKER50", "role": "order_entry", "fix_version": "FIX.5.0SP2"},
    {"comp_id": "MD1", "role": "market_data"},
    {"comp_id": "COPY1", "role": "drop_copy", "firm": "BROKER1"},
]
_KEPT = ("comp_id", "markets", "sessions", "firms")
_REPLACED = ("listen", "data_dir", "console")
# A sandbox reaches no real exchange, needs no real secret, and is open at any hour.
_LEFT_OUT = {
    "markets": ("away", "partition", "schedule"),
    "sessions": ("password_env", "client_certificate", "allow_from"),
}


class Source(NamedTuple):
    settings: Settings
    listen: Address  # Where an engine that was set up for this config looks.
    left_out: list[str]  # The config's keys that have no effect here.


def read_source(config: Path | str | None) -> Source:
    """From a config file, the name of an example, or nothing. Raises VenueError."""
    if config is None:
        return Source({"markets": MARKETS, "sessions": _SESSIONS}, DEFAULT_LISTEN, [])
    path = _find(Path(config))
    listen = load_whole_config(path).listen
    written = read_document(path).plain()
    settings = {key: written[key] for key in _KEPT if key in written}
    left_out = [key for key in written if key not in _KEPT + _REPLACED]
    for section, keys in _LEFT_OUT.items():
        left_out += [key for key in keys if any(key in entry for entry in written[section])]
        settings[section] = [
            {key: value for key, value in entry.items() if key not in keys}
            for entry in written[section]
        ]
    for role, name in (("order_entry", "BROKER1"), ("market_data", "MD1")):
        if not any(_is_usual(session, role) for session in settings["sessions"]):
            settings["sessions"].append({"comp_id": unused(name, settings), "role": role})
    host = listen.host if listen.is_loopback else DEFAULT_LISTEN.host
    return Source(settings, Address(host, listen.port), left_out)


def unused(name: str, settings: Settings) -> str:
    """This name, or one like it that is no comp id or firm yet."""
    owners = [settings, *settings["sessions"]]
    taken = {str(one.get(key)).lower() for one in owners for key in ("comp_id", "firm")}
    while name.lower() in taken:
        name += "X"
    return name


def _is_usual(session: Settings, role: str) -> bool:
    return bool(session["role"] == role and session.get("fix_version", "FIX.4.4") == "FIX.4.4")


def _find(path: Path) -> Path:
    if path.suffix or path.is_file():
        return path
    examples = example_configs()
    if str(path) not in examples and not path.exists():
        raise VenueError(f"there is no file {path}; the examples are {', '.join(examples)}")
    return examples.get(str(path), path)
