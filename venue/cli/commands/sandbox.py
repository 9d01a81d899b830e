"""`venue sandbox`: a throwaway venue to test a FIX engine against."""

import json
import shlex
import time
from dataclasses import replace
from pathlib import Path

import click

from venue.cli import PATH, announce, examples
from venue.cli.passwords import password_variable
from venue.config import Address
from venue.config.console import DEFAULT_LISTEN as DEFAULT_CONSOLE
from venue.config.values import read_secret
from venue.errors import VenueError
from venue.lab.sandbox.files import CONFIG_FILE
from venue.lab.sandbox.sandbox import Sandbox
from venue.lab.sandbox.settings import read_source
from venue.lab.sandbox.traders import Trading
from venue.node.temporary import deferred_interruption
from venue.runtime.listening import listen
from venue.text.columns import format_table

_CHECK_EVERY_S = 0.1


@click.command(
    epilog=examples(
        "venue sandbox",
        "venue sandbox venue.yaml --dir sandbox",
        "venue sandbox crypto --free-ports --json",
    )
)
@click.argument("config", required=False, type=PATH)
@click.option(
    "--listen",
    "address",
    type=Address.parse,
    metavar="HOST:PORT",
    help="Where to take FIX connections.  [default: the config's port, or else a free one]",
)
@click.option("--free-ports", is_flag=True, help="Take any free ports, for FIX and the console.")
@click.option("--dir", "folder", type=PATH, help="Write the .cfg files here.  [default: temporary]")
@click.option("--no-traders", is_flag=True, help="Start with empty markets.")
@click.option("--seed", type=int, default=1, show_default=True, help="For the traders' choices.")
@click.option("--password-env", metavar="NAME", help="Require the password in this variable.")
@click.option("--json", "as_json", is_flag=True, help="Say where it is in one line of JSON.")
def command(
    config: Path | None,
    address: Address | None,
    free_ports: bool,
    folder: Path | None,
    no_traders: bool,
    seed: int,
    password_env: str | None,
    as_json: bool,
) -> None:
    """Run a throwaway venue with simulated traders, until Ctrl-C.

    It has built-in markets and sessions, or those of CONFIG: a file, or one of the examples
    equities, futures and crypto. It never touches that config's data. It writes QuickFIX settings
    for each session, and `venue sandbox-ctl` holds its auctions and orders faults.
    """
    settings, usual_address, left_out = read_source(config)
    if password_env:
        read_secret(password_variable(password_env), "the sessions' password")
        sessions = [one | {"password_env": password_env} for one in settings["sessions"]]
        settings |= {"sessions": sessions}
    elif address is not None and not address.is_loopback:
        raise click.UsageError(f"Other machines can reach {address}; add --password-env.")
    if left_out:
        click.echo(f"The sandbox leaves out the config's {', '.join(left_out)}.", err=True)
    sandbox = Sandbox(
        settings,
        trading=None if no_traders else Trading(seed),
        address=address or _usual_or_free(usual_address, free_ports),
        console=_usual_or_free(DEFAULT_CONSOLE, free_ports),
        folder=folder and folder.absolute(),
    )
    with deferred_interruption() as interrupted, sandbox:
        announce(json.dumps(_facts(sandbox)) if as_json else _description(sandbox))
        while not interrupted():
            sandbox.require_running()
            time.sleep(_CHECK_EVERY_S)


def _usual_or_free(usual: Address, free_port: bool) -> Address:
    if not free_port:
        try:
            with listen(usual, ""):
                return usual
        except VenueError:
            click.echo(f"{usual} is taken, so the sandbox uses another port.", err=True)
    return replace(usual, port=0)


def _facts(sandbox: Sandbox) -> dict[str, object]:
    return {
        "address": sandbox.address,
        "comp_id": sandbox.comp_id,
        "symbols": sandbox.symbols,
        "sessions": sandbox.sessions,
        "prices": {symbol: f"{price:f}" for symbol, price in sandbox.traders.prices.items()},
        "all_sessions": [
            {
                "comp_id": one.comp_id,
                "role": one.role,
                "fix_version": one.fix_version,
                "quickfix_settings": str(sandbox.quickfix_settings(one.comp_id)),
            }
            for one in sandbox.config.sessions
        ],
        "dir": str(sandbox.folder),
        "console": sandbox.console_url,
        "token": sandbox.token,
    }


def _description(sandbox: Sandbox) -> str:
    prices, folder = sandbox.traders.prices, sandbox.folder
    markets = [
        [one.symbol, f"{one.tick_size:f}", f"{one.lot_size:f}", f"{prices.get(one.symbol, '-')}"]
        for one in sandbox.config.markets
    ]
    sessions = [
        [one.comp_id, one.role, one.fix_version, str(sandbox.quickfix_settings(one.comp_id))]
        for one in sandbox.config.sessions
    ]
    return f"""\
ready: FIX on {sandbox.address}, console on {sandbox.console_url}
TargetCompID is {sandbox.comp_id}. The console's operator token is {sandbox.token}.

{format_table(["Symbol", "Tick", "Lot", "Trades near"], markets)}

{format_table(["SenderCompID", "Role", "Version", "QuickFIX settings"], sessions)}

Trade by hand:  venue client {shlex.quote(str(folder / CONFIG_FILE))}
Order a fault:  venue sandbox-ctl gap {shlex.quote(str(folder))}
Ctrl-C stops the sandbox, and removes its files."""
