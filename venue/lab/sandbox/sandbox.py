"""A sandbox from start to end: a temporary venue, a relay in front of it, and its traders."""

import asyncio
import secrets
import socket
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

import yaml

from sessions.client import FixClient
from venue.config import Address, VenueConfig
from venue.errors import VenueError
from venue.lab.sandbox import files
from venue.lab.sandbox.brokers import BROKERS, with_reference_price
from venue.lab.sandbox.controls import ACTIONS, Controls
from venue.lab.sandbox.relay import Relay
from venue.lab.sandbox.settings import Settings, read_source, unused
from venue.lab.sandbox.traders import Traders, Trading
from venue.lab.shell.target import reachable, target_of
from venue.node.temporary import ANY_PORT, temporary_venue
from venue.runtime import control
from venue.runtime.listening import listen

TIMEOUT_S = 30
FREE_PORT = Address.parse(ANY_PORT)

_CONTROL_FOLDER = "control"
_COUNTERPARTY = "COUNTERPARTY"
_PASSWORD_VARIABLE = "VENUE_SANDBOX_PASSWORD"
_TOKEN_VARIABLE = "VENUE_SANDBOX_TOKEN"


class Sandbox(Controls):
    """It runs inside a `with` block, and leaves nothing behind.

    `folder` gets the QuickFIX settings and the control socket; by default it is a temporary one.
    """

    def __init__(
        self,
        settings: Settings,
        *,
        trading: Trading | None = None,
        address: Address = FREE_PORT,
        console: Address | None = None,
        folder: Path | None = None,
        environment: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__()
        self.token = secrets.token_hex(12)  # The operator's, for the console.
        self._settings = settings
        self._trading = trading
        self._address = address
        self._console = console
        self._folder = folder
        # Nobody else may log on as one of the sandbox's own sessions.
        self._password = secrets.token_hex(12)
        own = {_PASSWORD_VARIABLE: self._password, _TOKEN_VARIABLE: self.token}
        self._environment = {**(environment or {}), **own}
        self._own_names = {name: unused(name, settings) for name in (_COUNTERPARTY, *BROKERS)}

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            self._start(stack)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *failure: Any) -> None:
        self._stack.__exit__(*failure)

    @property
    def address(self) -> str:
        return str(reachable(self.config.listen))

    @property
    def host(self) -> str:
        return reachable(self.config.listen).host

    @property
    def port(self) -> int:
        return self.config.listen.port

    @property
    def comp_id(self) -> str:
        return self.config.comp_id

    @property
    def console_url(self) -> str | None:
        return self._process.console_url

    @property
    def folder(self) -> Path:
        return self._folder or self.config.path.parent / "sandbox"

    def quickfix_settings(self, session: str | None = None) -> Path:
        """The .cfg file with which a QuickFIX initiator logs on as this session."""
        return self.folder / f"{self._comp_id(session)}.cfg"

    def client(self, session: str | None = None, **options: Any) -> FixClient:
        """The test client, logged on as one of the user's sessions until the sandbox ends."""
        target = target_of(self.config, self._comp_id(session))
        return self._stack.enter_context(target.connect(**{"timeout_s": TIMEOUT_S} | options))

    def require_running(self) -> None:
        """Raises VenueError if the venue or a trader has failed."""
        with self._one_at_a_time:
            if not self._process.is_running:
                raise VenueError("the sandbox's venue has stopped")
        self.traders.require_running()

    def _start(self, stack: ExitStack) -> None:
        if self._folder is not None:
            _claim(self._folder)
        listener = stack.enter_context(listen(self._address, "--listen"))
        venue = temporary_venue(self._whole(), self._environment, module=f"{__package__}.node")
        whole, self._process = stack.enter_context(venue)
        self._keep_ports(whole)
        address = replace(self._address, port=listener.getsockname()[1])
        free = whole.sessions[: len(self._settings["sessions"])]
        path = whole.path.with_name(files.CONFIG_FILE)  # An error names the file that the user has.
        self.config = replace(whole, path=path, listen=address, sessions=free, proofs=None)
        self.whole_config = whole  # With the sandbox's own sessions.

        def log_on(name: str) -> FixClient:
            session = whole.session(self._own_names[name])
            return FixClient(
                self._process.address,
                session.comp_id,
                venue=whole.comp_id,
                version=session.fix_version,
                password=self._password,
                timeout_s=TIMEOUT_S,
            )

        self._log_on_counterparty = partial(log_on, _COUNTERPARTY)
        stack.callback(self._log_out_counterparty)
        self.traders = stack.enter_context(Traders(whole.markets, log_on, self._trading))
        self.folder.mkdir(exist_ok=True)
        stack.enter_context(files.written(self.folder, self.config, self._settings))
        stack.enter_context(self._serving(listener))

    def _whole(self) -> Settings:
        """The user's settings, and what the sandbox adds for itself."""
        versions = {_COUNTERPARTY: "FIX.4.4"}
        whole = dict(self._settings)
        if self._trading is not None:
            versions |= {name: version for name, (_, version) in BROKERS.items()}
            whole["markets"] = list(map(with_reference_price, whole["markets"]))
        usual = {"role": "order_entry", "password_env": _PASSWORD_VARIABLE}
        whole["sessions"] = whole["sessions"] + [
            {"comp_id": self._own_names[name], "fix_version": version, **usual}
            for name, version in versions.items()
        ]
        if self._console is not None:
            whole["console"] = {"listen": str(self._console), "token_env": _TOKEN_VARIABLE}
        return whole

    def _keep_ports(self, config: VenueConfig) -> None:
        """A restart must bring the console back where it was."""
        if self.console_url is not None:
            settings = yaml.safe_load(config.path.read_text())
            settings["console"]["listen"] = self.console_url.removeprefix("http://").rstrip("/")
            config.path.write_text(yaml.safe_dump(settings))

    @contextmanager
    def _serving(self, listener: socket.socket) -> Iterator[None]:
        """The relay and the control socket run on a thread of their own."""
        started: Future[None] = Future()
        stop = asyncio.Event()

        async def serve() -> None:
            self._loop = asyncio.get_running_loop()
            self._relay = Relay(lambda: self._process.address, self._show_loss)
            actions = {name: partial(self._command, name) for name in ACTIONS}
            try:
                async with control.serving(self.folder, {"status": _is_here, **actions}):
                    server = await asyncio.start_server(self._relay.serve, sock=listener)
                    started.set_result(None)
                    await stop.wait()
                    server.close()
            except OSError as error:
                started.set_exception(error)

        thread = threading.Thread(target=asyncio.run, args=[serve()], name="sandbox", daemon=True)
        thread.start()
        started.result()
        try:
            yield
        finally:
            self._loop.call_soon_threadsafe(stop.set)
            thread.join()
            with suppress(OSError):
                (self.folder / _CONTROL_FOLDER).rmdir()

    async def _command(self, name: str, /, **arguments: str) -> None:
        await asyncio.to_thread(getattr(self, name), **arguments)

    def _show_loss(self, comp_id: str) -> None:
        """An engine sees a gap only in the number of the next message, so one follows at once."""

        def send_heartbeat() -> None:
            with suppress(VenueError):  # The venue is restarting, and the Logon will show it.
                self._ask("heartbeat", session=comp_id)

        self._loop.run_in_executor(None, send_heartbeat)


def for_test(
    root: Path, config: str | Path | None = None, *, traders: bool = False, seed: int = 1
) -> Sandbox:
    """What the pytest marker asks for. A config's path is taken from the project's root."""
    if config is not None and (root / config).is_file():
        config = root / config
    return Sandbox(read_source(config).settings, trading=Trading(seed) if traders else None)


async def _is_here() -> None:
    """Any answer tells another sandbox that the folder is taken."""


def _claim(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    try:
        control.ask(folder, "status")
    except VenueError:
        if any(path.name != "socket" for path in folder.glob(f"{_CONTROL_FOLDER}/*")):
            raise VenueError(f"{folder / _CONTROL_FOLDER} already exists; move it") from None
        return
    raise VenueError(f"{folder} is in use by another sandbox or venue; choose another folder")
