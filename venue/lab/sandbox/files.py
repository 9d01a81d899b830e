"""The files that tell a user's tools where the sandbox is."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import yaml

from fix.versions import VERSIONS
from venue.config import SessionConfig, VenueConfig
from venue.config.starter import dictionary_settings
from venue.errors import VenueError
from venue.lab.sandbox.settings import Settings
from venue.lab.shell.target import reachable

CONFIG_FILE = "sandbox.yaml"

_LISTED = ("markets", "sessions")
_HEADING = "# Written by `venue sandbox`, which removes it when it stops.\n"


@contextmanager
def written(folder: Path, config: VenueConfig, settings: Settings) -> Iterator[None]:
    """A QuickFIX .cfg for each session, and a config for `venue client` and `venue ctl`."""
    place = {
        "comp_id": config.comp_id,
        "listen": str(config.listen),
        "data_dir": str(config.data_dir),
    }
    texts = {folder / f"{one.comp_id}.cfg": _quickfix(config, one) for one in config.sessions}
    texts[folder / CONFIG_FILE] = yaml.safe_dump(place | {key: settings[key] for key in _LISTED})
    for path in texts:
        if path.exists() and not path.read_bytes().startswith(_HEADING.encode()):
            raise VenueError(f"{path} already exists; move it, or choose another folder")
    try:
        for path, text in texts.items():
            path.write_text(_HEADING + text, "utf-8")
        yield
    finally:
        for path in texts:
            path.unlink(missing_ok=True)


def _quickfix(config: VenueConfig, session: SessionConfig) -> str:
    version = VERSIONS[session.fix_version]
    own = config.path.parent / "engine"
    return f"""
[DEFAULT]
ConnectionType=initiator
SocketConnectHost={reachable(config.listen).host}
SocketConnectPort={config.listen.port}
SocketNodelay=Y
ReconnectInterval=1
HeartBtInt=30
StartTime=00:00:00
EndTime=00:00:00

# The sequence numbers carry on over a lost connection, and go with this sandbox.
FileStorePath={own / "store"}
FileLogPath={own / "log"}

{dictionary_settings(version.name)}

[SESSION]
BeginString={version.begin_string}
SenderCompID={session.comp_id}
TargetCompID={config.comp_id}
""" + (f"DefaultApplVerID={version.name}\n" if version.appl_ver_id else "")
