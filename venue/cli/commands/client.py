"""`venue client`: log on as a broker, and trade by hand or from a script."""

import re
import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import click

from fix.versions import VERSIONS
from venue.cli import PATH, examples
from venue.cli.passwords import password_variable
from venue.config import Address, VenueConfig, load_config
from venue.config.values import parse_duration_ms
from venue.lab.shell.language import help_text
from venue.lab.shell.runner import Keyboard, Step, read_steps, run_script
from venue.lab.shell.state import Shell
from venue.lab.shell.target import Target, target_of
from venue.text.decoding import read_lines
from venue.text.wording import quoted

MAX_SCRIPT_CHARACTERS = 10_000_000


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
@click.argument("config", required=False, type=PATH)
@click.argument("session", required=False)
@click.option("--partition", metavar="NAME", help="Which of the config's partitions to use.")
@click.option("--script", type=PATH, help="Run this file's commands, then log out.")
@click.option("--feed", metavar="COMP_ID", help="The config's session for `watch` to open.")
@click.option("--verbose", is_flag=True, help="Show every reply in full at a terminal too.")
@click.option("--address", type=Address.parse, metavar="HOST:PORT", help="Where the venue listens.")
@click.option("--comp-id", help="This session's comp id.")
@click.option("--venue", help="The venue's comp id.  [default: VENUE]")
@click.option("--fix-version", type=click.Choice(list(VERSIONS)), help="[default: FIX.4.4]")
@click.option("--password-env", metavar="NAME", help="The variable that holds the password.")
@click.option("--tls", is_flag=True, help="Use TLS, trusting the system's authorities.")
@click.option("--ca", type=PATH, help="Use TLS, trusting the certificates in this file.")
@click.option("--certificate", type=PATH, help="Use TLS, and log on with this certificate.")
@click.option("--key", type=PATH, help="Its private key, if that is in another file.")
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
    partition: str | None,
    script: Path | None,
    feed: str | None,
    verbose: bool,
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
    keyboard, a pipe or --script, and replies are shown by field name. At a terminal a report gets
    one short line, and `show` prints all of it.
    """
    if key and not certificate:
        raise click.UsageError("--key needs --certificate.")
    comp_id = session or comp_id
    feed_target = None
    if config is not None:
        loaded = load_config(config, partition)
        target = target_of(loaded, comp_id)
        feed_target = _feed_of(loaded, target.comp_id, feed)
    elif feed is not None:
        raise click.UsageError("--feed needs a CONFIG.")
    elif comp_id is not None:
        target = Target(comp_id)
    else:
        raise click.UsageError("Name a CONFIG, or give --comp-id.")
    route = {"address": address, "venue": venue, "tls": tls, "ca": ca}
    route |= {"certificate": certificate, "key": key}
    target = target.but(fix_version=fix_version, **route)
    target = target.but(password_env=password_variable(password_env))

    path, steps = _script(script)
    keyboard = Keyboard(f"{target.comp_id}> ") if steps is None else None
    shell = Shell(keyboard.show, brief=not verbose) if keyboard else Shell(click.echo)
    options = {"timeout_s": timeout_ms / 1000, "on_message": shell.on_message}
    if feed_target is not None:
        shell.open_feed = partial(feed_target.but(**route).connect, **options)
    shell.client = target.connect(sequence=sequence, **options)
    try:
        if keyboard:
            where = Address(*target.reachable_address())
            shell.show(f"Logged on to {target.venue} at {where}. Type help for commands.")
            keyboard.run(shell)
        else:
            run_script(shell, path, steps or ())
    finally:
        shell.close()
        if keyboard or sequence:
            click.echo("To continue: --sequence {}:{}".format(*shell.client.sequence), err=True)


def _feed_of(config: VenueConfig, comp_id: str, named: str | None) -> Target | None:
    """The market data session to open beside this one: by default, its own firm's or the first."""
    own = config.session(comp_id)
    if named is not None and config.session(named).role != "market_data":
        raise click.UsageError(f"--feed needs a market_data session, and {named} is not one.")
    feeds = [one for one in config.sessions if one.role == "market_data"]
    if own.role == "market_data" or not feeds:
        return None
    return target_of(config, named or min(feeds, key=lambda one: one.firm != own.firm).comp_id)


def _script(path: Path | None) -> tuple[Path, Iterable[Step] | None]:
    """A file is checked whole before anything is sent; a pipe runs as it comes."""
    if path is not None and str(path) != "-":
        return path, list(read_steps(path, read_lines(path, MAX_SCRIPT_CHARACTERS)))
    name = Path("stdin")
    if sys.stdin.isatty():
        return name, None
    return name, read_steps(name, read_lines(Path("/dev/stdin")))
