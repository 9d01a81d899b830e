"""What a check has found, and how soon the auctions that it saw were final."""

from collections import Counter

from venue.proofs.entry import Entry
from venue.proofs.errors import ProofError
from venue.proofs.tlog.checkpoints import Checkpoint
from venue.proofs.tlog.notes import Note
from venue.proofs.tlog.policy import Policy
from venue.records.text import for_terminal, time_text
from venue.text.columns import format_table
from venue.text.wording import counted

MAX_KEPT_FAULTS = 100

_REPORTS = ("acknowledgements", "fill_reports", "other_reports")
# For each count: its label, what it counts, and what to say of them.
_ROWS = {
    "acknowledgements": ("Reports", "acknowledgement", "in final auctions"),
    "fill_reports": ("Reports", "fill", "in final auctions"),
    "other_reports": ("Reports", "other report", "in final auctions"),
    "orders": ("Orders", "order", "as committed to, with none added or dropped"),
    "fills": ("Fills", "fill", "as the orders give them, at the printed prices"),
    "awaited": ("Note", "unasked report", "will be in an auction that is yet to be final"),
    "unlogged": ("Note", "order", "changed again, with no report here; check a later log too"),
    "carried_unchecked": ("Note", "order", "came from an earlier day, which was not given"),
    "with_older_batch": ("Note", "auction", "had new orders of two batches, as after an outage"),
    "later_unchecked": ("Note", "auction", "in the log came after the file's last, unchecked"),
    "days_not_over": ("Note", "day", "may have more auctions: the log has none of a later day"),
}


def auction_text(entry: Entry, index: int) -> str:
    return f"the auction of {entry.symbol} at {time_text(entry.close_ms)} (entry {index})"


class Findings:
    def __init__(self, policy: Policy) -> None:
        self.counts: Counter[str] = Counter()
        self.faults: list[str] = []
        self.origin = self.firm = ""
        # Until an auction is final, only the venue vouches that its orders came before its close.
        self.longest_wait_s: int | None = None
        self.slowest = ""
        self._policy = policy
        self._note: Note | None = None
        self._size = self._final_at_s = 0

    def fault(self, text: str) -> None:
        self.counts["faults"] += 1
        if len(self.faults) < MAX_KEPT_FAULTS:
            self.faults.append(for_terminal(text))

    def note_final(self, note: Note, index: int, entry: Entry) -> None:
        """Raises ProofError unless the note makes the entry final."""
        if note != self._note:
            checkpoint: Checkpoint = self._policy.signed(note)
            final_at_s = self._policy.final_at_s(note)
            if final_at_s is None:
                problem = "too few of the witnesses that you trust have cosigned it"
                raise ProofError(f"{auction_text(entry, index)} is not final: {problem}")
            self._note, self._final_at_s = note, final_at_s
            self.origin, self._size = checkpoint.origin, checkpoint.size
        if index >= self._size:
            raise ProofError(f"{auction_text(entry, index)} is in no final checkpoint")
        self.counts["auctions"] += 1
        # A cosignature's time is rounded down, so it was made before the next second.
        wait_s = self._final_at_s + 1 - entry.close_ms // 1000
        if self._final_at_s and (self.longest_wait_s is None or wait_s > self.longest_wait_s):
            self.longest_wait_s, self.slowest = wait_s, auction_text(entry, index)

    def require_final_within(self, limit_ms: int) -> None:
        if self.longest_wait_s is None:
            raise ProofError("only witnesses give times, and the policy asks for none")
        if self.longest_wait_s * 1000 > limit_ms:
            self.fault(
                f"Witnesses fixed {self.slowest} up to {self.longest_wait_s} s after its close."
            )

    def as_json(self) -> dict[str, object]:
        counts = {name: self.counts[name] for name in ("auctions", "faults", *_ROWS)}
        wait = {"longest_wait_seconds": self.longest_wait_s}
        return {
            "log": self.origin,
            "firm": self.firm or None,
            **wait,
            "counts": counts,
            "faults": self.faults,
        }

    def as_text(self) -> str:
        counts = self.counts
        names = {"Log": self.origin, "Firm": self.firm}
        rows = [[label, for_terminal(name)] for label, name in names.items() if name]
        for name, (label, noun, what) in _ROWS.items():
            rows += [[label, f"{counted(counts[name], noun)} {what}"]] if counts[name] else []
        if self.longest_wait_s is not None:
            rows.append(["Final", f"each within {self.longest_wait_s} s of its close"])
        elif self.origin:
            rows.append(
                ["Note", "the policy asks for no witness, so only the venue vouches for it"]
            )
        if self.firm and self.faults and not any(counts[name] for name in _REPORTS):
            rows.append(["Note", "no report is in this firm's openings; is the token yours?"])
        auctions = counted(counts["auctions"], "auction")
        if not self.faults:
            return format_table(["Proved", f"{auctions}, with no fault"], rows)
        verdict = format_table(
            ["Failed", f"{counted(counts['faults'], 'fault')} in {auctions}"], rows
        )
        return "\n".join([verdict, "", *self.faults])
