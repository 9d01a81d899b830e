"""One run of a scenario: its parties, its variables and its transcript."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Mapping

from venue.conformance.mismatch import Mismatch
from venue.conformance.party import REFRESHES, Party
from venue.conformance.variables import Variables

MAX_TRANSCRIPT_LINES = 400


class ScenarioRun(ABC):
    parties: Mapping[str, Party]

    def __init__(self, known: dict[str, str]) -> None:
        self.variables = Variables(known)
        self.transcript: deque[str] = deque(maxlen=MAX_TRANSCRIPT_LINES)

    @abstractmethod
    def open(self) -> None:
        """Bring the parties to where the first step finds them."""

    @abstractmethod
    def close(self, *, orderly: bool) -> str:
        """Leave nothing for the next scenario to trip over. Returns what prevented that, if any."""

    def note(self, source: str, text: str) -> None:
        self.transcript.append(f"{source:>9} {text}")

    def require_silence(self, party: Party, *, but_market_data: bool = False) -> None:
        if party.logged_on:
            party.sync()
        for message, _ in party.unread:
            if not (but_market_data and message.msg_type in REFRESHES):
                raise Mismatch(f"{party.name} did not expect {message}")
