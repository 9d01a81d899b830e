"""Checks a whole journal, from its first record and with no snapshot."""

from collections import deque
from collections.abc import Collection
from contextlib import aclosing
from dataclasses import dataclass

from msgspec.structs import asdict

from venue.core import events
from venue.core.commands import Configure
from venue.journal.interface import Journal
from venue.journal.records import NO_HASH, Record
from venue.records.discrepancy import NONSENSE, Discrepancy, blaming, in_auction
from venue.records.reading import chain
from venue.records.reconciliation import Reconciliation
from venue.records.replay import Replay, Settled
from venue.records.rules import Referee
from venue.records.timeline import Timeline


@dataclass
class Summary:
    records: int = 0
    head: str = NO_HASH.hex()
    first_ms: int = 0
    last_ms: int = 0
    commands: int = 0
    orders: int = 0
    reports: int = 0
    auctions: int = 0
    auctions_traded: int = 0
    fills: int = 0
    # None of the rest breaks a rule, but a reader will want to know of each.
    auctions_swept: int = 0
    flagged_trade_throughs: int = 0
    auctions_blocked: int = 0  # By away quotes that were stale or crossed.
    stray_fills: int = 0
    skipped_closes: int = 0


async def verify(journal: Journal, pinned: Collection[str] = ()) -> Summary:
    """Raises JournalError or Discrepancy at the first fault. `pinned` hashes must be in it."""
    verifier, unseen = _Verifier(), set(pinned) - {NO_HASH.hex()}
    summary = verifier.summary
    async with aclosing(chain(journal)) as records:
        async for record, head in records:
            with blaming(journal, record):
                verifier.check(record)
            summary.records, summary.head = record.position, head.hex()
            unseen.discard(summary.head)
    if unseen:
        raise Discrepancy(
            f"{journal.name} has no record with the hash {min(unseen)}: since that was seen, the "
            "journal has been rewritten or cut short, or else this is another journal."
        )
    return summary


class _Verifier:
    def __init__(self) -> None:
        self.summary = Summary()
        self._replay = Replay()
        self._timeline = Timeline()
        self._reconciliation = Reconciliation()

    def check(self, record: Record) -> None:
        summary, replay, timeline = self.summary, self._replay, self._timeline
        recorded = deque(record.auctions)
        for command in record.commands:
            timeline.check(command, replay.books)
            for happened, settled in replay.apply(command):
                for one in settled:
                    self._check_auction(one, recorded.popleft() if recorded else None)
                for event in happened:
                    self._reconciliation.expect(event, command.time_ms, replay.books)
                    self._note(event)
            if isinstance(command, Configure):  # It follows an outage, or may change an interval.
                for symbol in replay.books:
                    timeline.note_pause(symbol)
            summary.first_ms = summary.first_ms or command.time_ms
        if recorded:
            extra = recorded[0]
            raise in_auction(extra.symbol, extra.close_ms, "it has an outcome, but was never held")
        self._reconciliation.check(record.entries)
        summary.commands += len(record.commands)
        summary.reports = self._reconciliation.matched
        summary.last_ms, summary.skipped_closes = timeline.now_ms, timeline.skipped_closes

    def _note(self, event: events.Event) -> None:
        if isinstance(event, events.Accepted):
            self.summary.orders += 1
            if self._replay.books[event.order.symbol].status == "open":
                self._timeline.note_order(event.order.symbol)
        elif isinstance(event, events.StatusChanged):
            self._timeline.note_pause(event.symbol)
        elif isinstance(event, events.StrayFill):
            self.summary.stray_fills += 1

    def _check_auction(self, settled: Settled, recorded: events.AuctionHeld | None) -> None:
        auction, held, fills = settled
        try:
            if not recorded or (recorded.symbol, recorded.close_ms) != (held.symbol, held.close_ms):
                raise Discrepancy("it was held, but its outcome is missing")
            referee = Referee(auction, recorded)
            referee.check_outcome()
            if recorded != held:
                require_same(recorded, held)
            referee.check_reports(fills)
        except Discrepancy as fault:
            raise in_auction(held.symbol, held.close_ms, fault) from None
        except NONSENSE as error:
            raise in_auction(held.symbol, held.close_ms, f"it makes no sense ({error})") from None
        summary = self.summary
        summary.auctions += 1
        summary.auctions_traded += bool(fills)
        summary.fills += len(fills)
        summary.auctions_swept += bool(auction.sweeps_ordered)
        summary.auctions_blocked += not auction.may_trade
        summary.flagged_trade_throughs += held.traded_through


def require_same(recorded: events.AuctionHeld, replayed: events.AuctionHeld) -> None:
    """Raises Discrepancy unless only the wording of an obstacle differs."""
    for (name, one), other in zip(asdict(recorded).items(), asdict(replayed).values(), strict=True):
        if bool(one) != bool(other) if name == "obstacle" else one != other:
            one, other = (repr(value)[:200] for value in (one, other))
            raise Discrepancy(f"the journal has {name} {one}, but its orders give {other}")
