"""The venue that the drill kills."""

import os
import secrets
from pathlib import Path
from typing import Any

import yaml

from tools.failover.servers import lasting_port
from venue.config import VenueConfig, load_config

RESETTING = ["COPY2"]  # It logs on with ResetSeqNumFlag(141)=Y every time.
RENUMBERED = "COPY1"  # The operator sets its sequence numbers.

_PASSWORD_VARIABLE = "DRILL_PASSWORD"


def write_config(folder: Path, *more_markets: dict[str, Any]) -> VenueConfig:
    """Also puts the sessions' password in this process's environment."""
    os.environ[_PASSWORD_VARIABLE] = secrets.token_hex()
    sessions: list[dict[str, Any]] = [
        {"comp_id": "NORTH1", "firm": "NORTH", "fix_version": "FIX.4.2"},
        {"comp_id": "NORTH2", "firm": "NORTH"},
        {"comp_id": "SOUTH", "fix_version": "FIX.5.0SP2"},
        {"comp_id": "EAST", "cancel_on_disconnect": True},
        {"comp_id": "WEST"},
        {"comp_id": "COPY1", "firm": "NORTH", "role": "drop_copy"},
        {"comp_id": "COPY2", "firm": "WEST", "role": "drop_copy"},
        {"comp_id": "FEED", "role": "market_data"},
    ]
    usual = {"role": "order_entry", "password_env": _PASSWORD_VARIABLE}
    coin = {"tick_size": "0.5", "lot_size": "0.001", "price_rule": "last_trade"}
    config = {
        "comp_id": "VENUE",
        "listen": f"127.0.0.1:{lasting_port()}",
        "snapshot_every": 1000,
        "markets": [
            {"symbol": "ACME", "interval": "20ms", "tick_size": "0.01"},
            {"symbol": "COIN", "interval": "250ms", **coin},
            *more_markets,
        ],
        "sessions": [usual | session for session in sessions],
        "firms": [{"name": "NORTH", "self_trade_prevention": "cancel_oldest"}],
    }
    path = folder / "venue.yaml"
    path.write_text(yaml.safe_dump(config))
    return load_config(path)
