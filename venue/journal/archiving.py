"""Moving finished days from the live journal to the archive.

Each step leaves every record somewhere, so it can be cut short at any instant and run again: write
a file under another name, read it back, rename it, and only then trim.
"""

import fcntl
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from venue.journal.copying import MOVE_AWAY, require_same
from venue.journal.day_file import DayFile, write_day
from venue.journal.files import move_synced
from venue.journal.history import History
from venue.journal.interface import Day, JournalError, Progress, Records
from venue.journal.openings import latest_opening
from venue.journal.records import hash_of, record_at, unpack
from venue.journal.replica import Replica, load_opening

_LOCK_FILE = "lock"
_PARTIAL_FILE = "day.partial"


class Written(NamedTuple):
    day: Day
    reports: int
    size: int


class Archived(NamedTuple):
    trimmed: int  # How many records have left the live journal.
    waiting: list[Day]  # Written, but kept live until the venue journals an opening state.
    needed: dict[str, Day]  # For each session, the oldest archived day that it may ask for.


async def archive_days(
    history: History,
    ended_by_ms: int | None,
    on_written: Callable[[Written], object],
    progress: Progress,
) -> Archived:
    live, folder = history.live, history.archive.folder
    with _locked(folder):
        held, days = await live.positions(), await history.days()
        names = {day.file_name for day in days}
        for _, path in history.archive.paths():
            if path.name not in names:
                raise JournalError(f"{path} is no day of {live.name}. {MOVE_AWAY}")
        ready: list[Day] = []
        for number, day in enumerate(days):
            if day.first <= held.start and held.start > 1:
                ready.append(day)  # A trim has reached it, so it has been archived.
                continue
            if not day.finished or (ended_by_ms and await _ended_ms(live, day) > ended_by_ms):
                break
            if not (folder / day.file_name).exists():
                previous_file = days[number - 1].file_name if number else ""
                on_written(await _write(history, day, previous_file, progress))
            else:
                await require_same(live, DayFile(folder / day.file_name), day.positions, progress)
            ready.append(day)

        opening = await latest_opening(live, held.stop - 1)
        sealed = [day.last for day in ready if opening and day.last <= opening.position]
        first = max([held.start, *sealed])
        needed = await share_needed_days(history, first)
        if first > held.start:
            await live.trim(first)
    return Archived(first - held.start, [day for day in ready if day.last > first], needed)


async def share_needed_days(history: History, first_live: int) -> dict[str, Day]:
    """Let every node have the archived days that brokers may ask for, and say whose is oldest."""
    live, folder = history.live, history.archive.folder
    opening = await latest_opening(live, await history.last_position())
    if opening is None:
        return {}
    # This also proves, before a trim, that the state which a start may need can be loaded.
    needs = _resend_needs(await load_opening(live, opening))
    days = [DayFile(path).day for first, path in history.archive.paths() if first < first_live]
    await live.share_days(folder, days, min(needs.values(), default=opening.position + 1))
    return {
        session: day
        for session, position in needs.items()
        for day in days[::-1]
        if position <= day.last and position < first_live
    }


async def _ended_ms(journal: Records, day: Day) -> int:
    return (await record_at(journal, day.last)).commands[-1].time_ms


async def _write(history: History, day: Day, previous_file: str, progress: Progress) -> Written:
    live, partial, reports = history.live, history.archive.folder / _PARTIAL_FILE, 0
    previous = (await record_at(live, day.first)).previous

    async def checked() -> AsyncIterator[bytes]:
        nonlocal reports
        head = previous
        async for position, packed in live.read(day.first, day.last):
            reports += sum(len(one.reports) for one in unpack(live, position, packed, head).entries)
            head = hash_of(packed)
            progress("Compressed", position)
            yield packed

    try:
        await write_day(partial, day, previous_file, previous, checked())
        await require_same(live, DayFile(partial), day.positions, progress)
        size = partial.stat().st_size
        move_synced(partial, partial.with_name(day.file_name))
    except OSError as error:
        problem = f"{partial.with_name(day.file_name)} cannot be written: {error.strerror}"
        raise JournalError(f"{problem}. The live journal still has that day.") from None
    finally:
        partial.unlink(missing_ok=True)
    return Written(day, reports, size)


def _resend_needs(replica: Replica) -> dict[str, int]:
    """By session, the first record that a resend, or a reset that carries reports, could read."""
    return {
        session: spans[0].first_position
        for session, ledger in replica.ledgers.items()
        if (spans := ledger.spans_from_report(ledger.counters.carried_from))
    }


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    if folder.is_symlink() and not folder.exists():
        raise JournalError(f"{folder} links to {folder.readlink()}, which is not there")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        lock = (folder / _LOCK_FILE).open("a")
    except OSError as error:
        raise JournalError(f"{folder} cannot be written: {error.strerror}") from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise JournalError(f"another `venue archive` is writing to {folder}") from None
        yield
