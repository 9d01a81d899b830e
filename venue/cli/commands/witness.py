"""`venue witness`: cosign other people's logs."""

import asyncio
import signal
from contextlib import closing
from pathlib import Path

import click

from venue.cli import PATH, announce, examples
from venue.config import Address
from venue.config.verifier_key import VerifierKey


def _log_key(text: str) -> VerifierKey:
    return VerifierKey.parse(text).of_log()


@click.command(
    epilog=examples('venue witness witness.key --log "$VENUE_KEY" --listen 0.0.0.0:7380')
)
@click.argument("key_path", metavar="KEY_FILE", type=PATH)
@click.option(
    "--log",
    "logs",
    metavar="KEY",
    type=_log_key,
    multiple=True,
    required=True,
    help="The verifier key of a log to witness. Repeat it for more.",
)
@click.option(
    "--listen",
    metavar="HOST:PORT",
    type=Address.parse,
    default="127.0.0.1:7380",
    show_default=True,
    help="Port 0 takes a free port.",
)
@click.option(
    "--data-dir",
    metavar="FOLDER",
    type=PATH,
    help="Where it keeps what it has cosigned.  [default: KEY_FILE.data]",
)
def command(
    key_path: Path, logs: list[VerifierKey], listen: Address, data_dir: Path | None
) -> None:
    """Run a witness for venues' logs, until Ctrl-C or SIGTERM.

    It cosigns a log's checkpoint only if that extends the last one that it cosigned, and stores the
    checkpoint before it answers. It speaks c2sp.org/tlog-witness, and prints a line that starts
    with "ready" once it listens. Never restore its data folder from a backup.
    """
    from aiohttp import web

    from venue.proofs.tlog.keys import read_key
    from venue.proofs.tlog.latest import LatestCheckpoints
    from venue.proofs.tlog.witness import Witness
    from venue.runtime import listening
    from venue.runtime.logs import logging_to

    key = read_key(key_path)
    folder = data_dir or Path(f"{key_path}.data")
    folder.mkdir(parents=True, exist_ok=True)

    async def serve(witness: Witness) -> None:
        stop = asyncio.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            asyncio.get_running_loop().add_signal_handler(number, stop.set)
        with listening.listen(listen, "--listen") as listener:
            runner = web.AppRunner(witness.application(), access_log=None, shutdown_timeout=1)
            await runner.setup()
            await web.SockSite(runner, listener).start()
            address = Address(listen.host, listener.getsockname()[1])
            announce(
                f"ready: witness on http://{address}, with the key {key.verifier.of_witness()}"
            )
            await stop.wait()
            await runner.cleanup()

    with logging_to(folder), closing(LatestCheckpoints(folder / "cosigned.sqlite3")) as latest:
        asyncio.run(serve(Witness(key, logs, latest)))
