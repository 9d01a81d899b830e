"""`venue archive`: compress finished days, and trim them from the live journal."""

import asyncio
import os
import signal
import time
from pathlib import Path

import click

from venue.cli import PATH, examples
from venue.cli.record_progress import record_progress
from venue.config import VenueConfig, load_config
from venue.config.values import parse_duration_ms
from venue.errors import VenueError
from venue.journal.archive import Archive
from venue.journal.archiving import Archived, Written, archive_days
from venue.journal.restoring import restore_to_sqlite, to_restore
from venue.node.reading import reading
from venue.text.wording import counted

_NOT_FOR_OTHERS = 0o007


@click.command(
    epilog=examples(
        "venue archive venue.yaml",
        "venue archive venue.yaml --older-than 7d",
        "venue archive venue.yaml --restore",
    )
)
@click.argument("path", metavar="CONFIG", type=PATH)
@click.option("--partition", metavar="NAME", help="Archive the journal of one of its partitions.")
@click.option(
    "--older-than",
    "age_ms",
    metavar="DURATION",
    type=parse_duration_ms,
    help="Take only days that ended this long ago, such as 7d.",
)
@click.option("--restore", is_flag=True, help="Make a lost journal again from the archive.")
def command(path: Path, partition: str | None, age_ms: int | None, restore: bool) -> None:
    """Compress finished days, and trim them from the live journal.

    Each day becomes one file in the data folder's `archive`, which is read back before anything is
    trimmed. The venue may be running. If this is cut short, run it again.
    """
    if restore and age_ms:
        raise click.UsageError("--restore takes the whole archive; leave out --older-than.")
    config = load_config(path, partition)
    if os.geteuid() == 0 and config.data_dir.is_dir() and config.data_dir.stat().st_uid != 0:
        raise VenueError(
            f"the venue could not read files that root writes. Run this as the owner of "
            f"{config.data_dir}."
        )
    os.umask(os.umask(_NOT_FOR_OTHERS) | _NOT_FOR_OTHERS)
    if restore:
        _restore(config)
        return
    # Stopped by Ctrl-Z in mid-trim, it would keep the venue from committing.
    signal.signal(signal.SIGTSTP, signal.SIG_IGN)
    ended_by_ms = time.time_ns() // 1_000_000 - age_ms if age_ms else None
    _report(asyncio.run(_archive(config, ended_by_ms)))


async def _archive(config: VenueConfig, ended_by_ms: int | None) -> Archived:
    async with reading(config) as history:
        return await archive_days(history, ended_by_ms, _report_file, record_progress())


def _report_file(written: Written) -> None:
    day, reports, size = written
    each = f", {size / reports:,.0f} a report" if reports else ""
    click.echo(f"Wrote {day.file_name}: {counted(reports, 'report')} in {size:,} bytes{each}.")


def _report(archived: Archived) -> None:
    if archived.trimmed:
        click.echo(f"Trimmed {counted(archived.trimmed, 'record')} from the live journal.")
    if archived.waiting:
        click.echo(
            f"The live journal keeps {counted(len(archived.waiting), 'day')} until the venue has "
            "journalled a later opening state. Let it run, and then archive again."
        )
    if not (archived.trimmed or archived.waiting):
        click.echo("There is no finished day to archive.")
    if archived.needed:
        session, day = min(archived.needed.items(), key=lambda need: need[1].first)
        click.echo(
            f"Leave {day.file_name} and later files in place: {session} may ask for a resend "
            "from them until it resets its sequence numbers."
        )


def _restore(config: VenueConfig) -> None:
    from venue.node.node import owning

    async def restore() -> range:
        data_dir, progress = config.data_dir, record_progress()
        positions = await to_restore(Archive(data_dir), progress)
        if config.journal is None:
            await restore_to_sqlite(data_dir, positions, progress)
        else:
            from venue.cluster.move import restore_to_stream  # It needs the optional NATS client.

            await restore_to_stream(data_dir, config.journal, positions, progress)
        return positions

    with owning(config.data_dir):
        positions = asyncio.run(restore())
    click.echo(f"Restored the journal through record {positions[-1]:,}, the archive's last.")
    click.echo("All that came later is forgotten: follow the manual's steps before brokers log on.")
