"""What a failed check raises."""

from collections.abc import Iterator
from contextlib import contextmanager

from venue.errors import VenueError
from venue.journal.interface import Records
from venue.journal.records import Record
from venue.records.text import decoded, for_terminal, time_text

# What a forged command or outcome can make the engine or a check raise.
NONSENSE = ArithmeticError, AssertionError, LookupError, TypeError, ValueError


class Discrepancy(VenueError):
    """The journal is intact, but tells of something that the rules do not allow."""

    def __init__(self, problem: str) -> None:
        super().__init__(for_terminal(decoded(problem)))


def in_auction(symbol: str, close_ms: int, problem: object) -> Discrepancy:
    return Discrepancy(f"auction {symbol} {time_text(close_ms)}: {problem}")


@contextmanager
def blaming(journal: Records, record: Record) -> Iterator[None]:
    """Put whatever goes wrong down to this record."""
    try:
        yield
    except (Discrepancy, *NONSENSE) as error:
        problem = error if isinstance(error, Discrepancy) else f"it makes no sense ({error!r})"
        raise Discrepancy(f"{journal.name} fails at record {record.position}: {problem}.") from None
