"""The venue's configuration: a frozen dataclass for each section, and the reader that fills them.

To add a key, add a field to its section (`schema` lists the types) and a row to the manual.
"""

from venue.config.address import Address
from venue.config.away import AwayConfig
from venue.config.cluster import JournalConfig, PartitionConfig
from venue.config.console import ConsoleConfig
from venue.config.errors import ConfigError
from venue.config.firm import FirmConfig
from venue.config.market import MarketConfig
from venue.config.proofs import ProofsConfig
from venue.config.schedule import ScheduleConfig
from venue.config.session import SessionConfig
from venue.config.tls import TlsConfig
from venue.config.venue import VenueConfig, load_config, load_whole_config

__all__ = [
    "Address",
    "AwayConfig",
    "ConfigError",
    "ConsoleConfig",
    "FirmConfig",
    "JournalConfig",
    "MarketConfig",
    "PartitionConfig",
    "ProofsConfig",
    "ScheduleConfig",
    "SessionConfig",
    "TlsConfig",
    "VenueConfig",
    "load_config",
    "load_whole_config",
]
