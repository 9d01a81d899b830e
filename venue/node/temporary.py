"""A venue that leaves nothing behind, and a way to stop it in order."""

import signal
import subprocess
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import yaml

from sessions.errors import SessionError
from venue.config import Address, VenueConfig, load_config
from venue.errors import VenueError
from venue.node.process import VenueProcess

ANY_PORT = "127.0.0.1:0"

_DYING_S = 1


@contextmanager
def temporary_venue(
    settings: Mapping[str, object],
    environment: Mapping[str, str] | None = None,
    *,
    module: str | None = None,
) -> Iterator[tuple[VenueConfig, VenueProcess]]:
    """Run `venue run` on these config keys. The config it yields has the port that was taken.

    A `module` is run in place of that command, with the config's path as its one argument.
    """
    with tempfile.TemporaryDirectory(prefix="venue-") as folder:
        path = Path(folder, "venue.yaml")
        path.write_text(yaml.safe_dump({"comp_id": "VENUE", "listen": ANY_PORT, **settings}))
        config = load_config(path)
        process = (
            VenueProcess(path, environment=environment, module=module)
            if module
            else VenueProcess("run", path, environment=environment)
        )
        with process:
            try:
                yield replace(config, listen=Address.parse(process.address)), process
            except (SessionError, VenueError):
                _report_if_dead(process)
                raise


def _report_if_dead(process: VenueProcess) -> None:
    """Its log is about to be deleted, and a lost connection is only the symptom."""
    with suppress(subprocess.TimeoutExpired):
        status = process.child.wait(_DYING_S)
        cause = process.errors.strip().rpartition("\n")[2].removeprefix("Error: ")
        ending = f"was killed by signal {-status}" if status < 0 else f"stopped: {cause}"
        raise VenueError(f"the temporary venue {ending}") from None


@contextmanager
def deferred_interruption() -> Iterator[Callable[[], bool]]:
    """Yield a test of whether Ctrl-C, SIGTERM or a hang-up has come, which they then only answer.

    An exception at an arbitrary line could leave a process running or a message uncounted.
    """
    heard: set[int] = set()
    former = {
        number: signal.signal(number, lambda received, _: heard.add(received))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
        if signal.getsignal(number) is not signal.SIG_IGN  # As under nohup.
    }
    try:
        yield lambda: bool(heard)
    finally:
        for number, handler in former.items():
            signal.signal(number, handler)
