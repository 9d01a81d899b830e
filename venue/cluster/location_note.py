"""Notes in the data folder, which keep a node off a wrong, empty or doubtful journal."""

from pathlib import Path

from venue.journal.files import write_synced
from venue.journal.interface import JournalError
from venue.journal.sqlite import ELSEWHERE_FILE, JOURNAL_FILE

DIVERGED_FILE = "diverged"


def note_elsewhere(data_dir: Path, journal_name: str) -> None:
    """From now on SQLite refuses this folder, in these words."""
    write_synced(data_dir / ELSEWHERE_FILE, _note(journal_name))


def note_divergence(data_dir: Path, difference: str) -> None:
    """Otherwise a restart could begin at a snapshot past the difference, and look healthy."""
    write_synced(data_dir / DIVERGED_FILE, f"{difference}\n")


def require_no_divergence(data_dir: Path) -> None:
    note = data_dir / DIVERGED_FILE
    if note.exists():
        raise JournalError(
            f"this node stopped at a divergence: {note.read_text(errors='replace').strip()} "
            f"Once that is explained, delete {note}."
        )


def require_no_local_journal(data_dir: Path) -> None:
    if (data_dir / JOURNAL_FILE).exists():
        raise JournalError(
            f"{data_dir} holds a journal that has not been moved to NATS. "
            "Run `venue move-journal` on this config, or give it another data_dir."
        )


def require_same_journal(data_dir: Path, journal_name: str, *, is_empty: bool) -> None:
    note = data_dir / ELSEWHERE_FILE
    if note.exists() and (is_empty or note.read_text() != _note(journal_name)):
        problem = "is empty or missing" if is_empty else "is another journal"
        raise JournalError(
            f"the venue in {data_dir} has run on NATS before, and {journal_name} {problem}. "
            f"Check `journal`, or delete {note} to go on with that stream."
        )


def _note(journal_name: str) -> str:
    return (
        f"this venue's journal is {journal_name} on NATS; use the config that names it.\n"
        f"To give up that journal, delete {ELSEWHERE_FILE} from the data folder.\n"
    )
