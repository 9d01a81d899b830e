"""What became of each row of a replay."""

from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal

from venue.lab.flow.actions import Verb
from venue.text.columns import format_table

_REQUESTS: dict[Verb, str] = {
    "add": "limit orders",
    "take": "IOC orders",
    "reduce": "replaces",
    "cancel": "cancels",
}


@dataclass
class Tally:
    rows: int
    read: int = 0
    sent: Counter[Verb] = field(default_factory=Counter)
    accepted: Counter[Verb] = field(default_factory=Counter)
    # By request and reason code, with the first Text as an example.
    rejected: Counter[tuple[Verb, str]] = field(default_factory=Counter)
    examples: dict[tuple[Verb, str], str] = field(default_factory=dict)
    skipped: Counter[str] = field(default_factory=Counter)
    rounded: int = 0
    corrections: int = 0  # Requests that stand for no row.
    bought: Decimal = Decimal(0)
    sold: Decimal = Decimal(0)
    fills: int = 0
    auctions: int = 0  # Those with a fill.
    last_price: str = ""
    elapsed_s: float = 0
    resting: int = 0  # When the flow ended.
    withdrawn: int = 0  # Of those, canceled by the replay.

    def reject(self, verb: Verb, reason: str, text: str) -> None:
        self.rejected[verb, reason] += 1
        self.examples.setdefault((verb, reason), text)

    def summary(self) -> str:
        """A table whose lines add up to the file's rows, and then what traded."""
        unanswered = self.sent.total() - self.accepted.total() - self.rejected.total()
        outcomes = [
            *((self.accepted[verb], f"{name} accepted") for verb, name in _REQUESTS.items()),
            *(
                (count, f"{_REQUESTS[key[0]]} rejected, {key[1]}: {self.examples[key]}")
                for key, count in self.rejected.most_common()
            ),
            *((count, f"not sent: {reason}") for reason, count in self.skipped.most_common()),
            (unanswered, "sent, but not answered"),
            (self.rows - self.read, "not reached"),
        ]
        lines = [[f"{count:,}", outcome] for count, outcome in outcomes if count]
        lines.append([f"{sum(count for count, _ in outcomes):,}", "in all"])
        table = format_table(["Rows", "Outcome"], lines, numeric=["Rows"])
        return "\n".join([table, "", *self._notes()])

    def _notes(self) -> list[str]:
        notes = [f"Sent {self.sent.total():,} requests in {self.elapsed_s:.1f}s."]
        if self.corrections:
            notes.append(
                f"Also sent {self.corrections:,}, for what happened outside the file's levels."
            )
        if self.rounded:
            notes.append(f"Prices between ticks, rounded in the trader's favour: {self.rounded:,}.")
        if self.fills:
            notes += [
                f"Bought {self.bought:,f} and sold {self.sold:,f}, last at {self.last_price}.",
                f"Fills: {self.fills:,}. Auctions with a fill: {self.auctions:,}.",
            ]
        else:
            notes.append("Nothing traded.")
        if self.resting:
            notes.append(
                f"Orders resting at the end: {self.resting:,}. Canceled since: {self.withdrawn:,}."
            )
        return notes
