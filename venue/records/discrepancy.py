"""What a failed check raises."""

from venue.errors import VenueError
from venue.records.text import decoded, for_terminal, time_text


class Discrepancy(VenueError):
    """The journal is intact, but tells of something that the rules do not allow."""

    def __init__(self, problem: str) -> None:
        super().__init__(for_terminal(decoded(problem)))


def in_auction(symbol: str, close_ms: int, problem: object) -> Discrepancy:
    return Discrepancy(f"auction {symbol} {time_text(close_ms)}: {problem}")
