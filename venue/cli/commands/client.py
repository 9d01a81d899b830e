"""`venue client`: log on as a broker, and trade by hand or from a script."""

import re
import ssl
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import click

from fix.versions import VERSIONS
from sessions.client import FixClient, tls_context
from venue.cli import examples
from venue.config import Address, load_config
from venue.config.values import parse_duration_ms, parse_variable, read_secret
from venue.config.venue import DEFAULT_LISTEN
from venue.errors import VenueError
from venue.files.text import read_lines
from venue.files.wording import quoted, suggestion
from venue.shell.desk import Desk
from venue.shell.language import help_text
from venue.shell.runner import Keyboard, Step, read_steps, run_script

MAX_SCRIPT_CHARACTERS = 10_000_000

_FILE = click.Path(path_type=Path)
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "::": "::1"}


class Target(NamedTuple):
    """How to reach a session, where no option says otherwise."""

    comp_id: str
    address: Address = DEFAULT_LISTEN
    venue: str = "VENUE"
    fix_version: str = "FIX.4.4"
    password_env: str | None = None
    ca: Path | None = None


def _parse_sequence(text: str) -> tuple[int, int]:
    match = re.fullmatch(r"([1-9][0-9]{0,17}):([1-9][0-9]{0,17})", text)
    if match is None:
        raise ValueError(f"{quoted(text)} is not two sequence numbers; write them like 12:40")
    return int(match[1]), int(match[2])


@click.command(
    epilog=f"\b\nCommands:\n{help_text()}\n\n"
    + examples(
        "venue client venue.yaml BROKER1",
        "echo 'buy ACME 100 @ 10.01' | venue client venue.yaml BROKER1",
        "venue client --address 127.0.0.1:9878 --comp-id BROKER1 --script orders.txt",
    )
)
@click.argument("config", required=False, type=_FILE)
@click.argument("session", required=False)
@click.option("--script", type=_FILE, help="Run this file's commands, then log out.")
@click.option("--address", type=Address.parse, metavar="HOST:PORT", help="Where the venue listens.")
@click.option("--comp-id", help="This session's comp id.")
@click.option("--venue", help="The venue's comp id.  [default: VENUE]")
@click.option("--fix-version", type=click.Choice(list(VERSIONS)), help="[default: FIX.4.4]")
@click.option("--password-env", metavar="NAME", help="The variable that holds the password.")
@click.option("--tls", is_flag=True, help="Use TLS, trusting the system's authorities.")
@click.option("--ca", type=_FILE, help="Use TLS, trusting the certificates in this file.")
@click.option("--certificate", type=_FILE, help="Use TLS, and log on with this certificate.")
@click.option("--key", type=_FILE, help="Its private key, if that is in another file.")
@click.option(
    "--sequence",
    type=_parse_sequence,
    metavar="OUT:IN",
    help="Continue from these sequence numbers.  [default: reset both]",
)
@click.option(
    "--timeout",
    "timeout_ms",
    type=parse_duration_ms,
    default="10s",
    metavar="DURATION",
    show_default=True,
    help="How long to wait for a reply.",
)
def command(
    config: Path | None,
    session: str | None,
    script: Path | None,
    address: Address | None,
    comp_id: str | None,
    venue: str | None,
    fix_version: str | None,
    password_env: str | None,
    tls: bool,
    ca: Path | None,
    certificate: Path | None,
    key: Path | None,
    sequence: tuple[int, int] | None,
    timeout_ms: int,
) -> None:
    """Log on to a venue, and trade by hand or from a script.

    Name the venue's CONFIG and a SESSION in it (by default, the first for order entry), or
    describe the session with options, which also override the config. Commands come from the
    keyboard, a pipe or --script, and replies are shown by field name.
    """
    target = _target(config, session or comp_id)
    address, ca = address or target.address, ca or (None if tls else target.ca)
    if not address.port:
        raise VenueError("port 0 stands for any free port; give the real one with --address")
    if key and not certificate:
        raise click.UsageError("--key needs --certificate.")
    password = _password(password_env or target.password_env, target.comp_id)
    context = tls_context(ca, certificate, key) if tls or ca or certificate else None
    if context and ca == target.ca is not None:
        # The venue's very certificate, from its config, is proof enough, whatever names it holds.
        context.check_hostname = False
        context.verify_flags |= ssl.VERIFY_X509_PARTIAL_CHAIN

    path, steps = _script(script)
    keyboard = Keyboard(f"{target.comp_id}> ") if steps is None else None
    desk = Desk(keyboard.show if keyboard else click.echo)
    desk.client = FixClient(
        (address.host, address.port),
        target.comp_id,
        venue=venue or target.venue,
        version=fix_version or target.fix_version,
        password=password,
        tls=context,
        sequence=sequence,
        timeout_s=timeout_ms / 1000,
        on_message=desk.on_message,
    )
    try:
        if keyboard:
            desk.show(f"Logged on to {desk.client.venue} at {address}. Type help for the commands.")
            keyboard.run(desk)
        else:
            run_script(desk, path, steps or ())
    finally:
        desk.client.close()
        if keyboard or sequence:
            click.echo("To continue: --sequence {}:{}".format(*desk.client.sequence), err=True)


def _target(path: Path | None, comp_id: str | None) -> Target:
    if path is None:
        if comp_id is None:
            raise click.UsageError("Name a CONFIG, or give --comp-id.")
        return Target(comp_id)
    config = load_config(path)
    sessions = {session.comp_id: session for session in config.sessions}
    if comp_id is None:
        comp_id = min(sessions, key=lambda name: sessions[name].role != "order_entry")
    if comp_id not in sessions:
        raise VenueError(
            f"{path} has no session {quoted(comp_id)}; {suggestion(comp_id, sessions)}"
        )
    host, port = config.listen.host, config.listen.port
    return Target(
        comp_id,
        Address(_LOOPBACK.get(host, host), port),
        config.comp_id,
        sessions[comp_id].fix_version,
        sessions[comp_id].password_env,
        config.tls.certificate if config.tls else None,
    )


def _password(variable: str | None, comp_id: str) -> str | None:
    try:
        return read_secret(variable and parse_variable(variable), f"the password of {comp_id}")
    except ValueError as error:
        raise click.UsageError(f"--password-env {error}.") from None


def _script(path: Path | None) -> tuple[Path, Iterable[Step] | None]:
    """A file is checked whole before anything is sent; a pipe runs as it comes."""
    if path is not None and str(path) != "-":
        return path, list(read_steps(path, read_lines(path, MAX_SCRIPT_CHARACTERS)))
    name = Path("stdin")
    if sys.stdin.isatty():
        return name, None
    return name, read_steps(name, read_lines(Path("/dev/stdin")))
