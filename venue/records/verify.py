"""Checks a whole journal from its first record, or one day from its opening state."""

from collections import deque
from collections.abc import Collection
from contextlib import aclosing
from dataclasses import dataclass, field

from msgspec.structs import asdict

from venue.core import events
from venue.core.commands import Configure
from venue.journal.history import History
from venue.journal.outcomes import Outcomes
from venue.journal.records import NO_HASH, Record
from venue.journal.replica import Replica
from venue.records.counters import ReportCounts
from venue.records.discrepancy import NONSENSE, Discrepancy, blaming, in_auction
from venue.records.reading import Part
from venue.records.reconciliation import Reconciliation
from venue.records.replay import Replay, Settled
from venue.records.rules import Referee
from venue.records.timeline import Timeline
from venue.records.unwinding import Unwinding


@dataclass
class Attested:
    """A checkpoint that the journal leads to."""

    origin: str
    auctions: int
    signature_checked: bool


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
    rules: list[int] = field(
        default_factory=list
    )  # The versions that its auctions were held under.
    opening_states: int = 0
    # None of the rest breaks a rule, but a reader will want to know of each.
    auctions_swept: int = 0
    flagged_trade_throughs: int = 0
    auctions_blocked: int = 0  # By away quotes that were stale or crossed.
    stray_fills: int = 0
    skipped_closes: int = 0
    auctions_unrouted: int = 0  # With a sweep that never left, or was rejected.
    auctions_self_help: int = 0  # That traded with an away market left out.
    auctions_approximate: int = 0
    auctions_busted: int = 0
    endings_unreported: int = 0
    checkpoint: Attested | None = None


async def verify(history: History, pinned: Collection[str] = ()) -> Summary:
    """Raises JournalError or Discrepancy at the first fault. `pinned` hashes must be in it."""
    return await verify_part(await Part.of(history), pinned)


async def verify_part(part: Part, pinned: Collection[str] = ()) -> Summary:
    part, start = await part.opening_between_auctions()
    history, verifier = part.history, _Verifier(start)
    summary, unseen = verifier.summary, set(pinned) - {start.head.hex()}
    openings = await history.openings(part.first, part.last)
    async with aclosing(part.records()) as records:
        async for record, head in records:
            with blaming(history, record):
                verifier.check(record)
            if opening := openings.get(record.position):
                await history.check_opening(opening, start.engine.state)
                summary.opening_states += 1
            summary.records, summary.head = summary.records + 1, head.hex()
            unseen.discard(summary.head)
    if unseen:
        other = "this is another journal" if part.first == 1 else "it is of another day or journal"
        raise Discrepancy(
            f"{history.name} has no record with the hash {min(unseen)}: since that was seen, the "
            f"journal has been rewritten or cut short, or else {other}."
        )
    return summary


class _Verifier:
    def __init__(self, start: Replica) -> None:
        self.summary = Summary(head=start.head.hex())
        self._replay = Replay(start.engine)
        self._timeline = Timeline(start.engine.state.time_ms)
        self._reconciliation = Reconciliation()
        self._unwinding = Unwinding(start.engine.state.time_ms)
        self._counts = ReportCounts(start.ledgers)
        self._outcomes = Outcomes()
        self._day_first = start.position + 1
        self._format_version = 1

    def check(self, record: Record) -> None:
        summary, replay, timeline = self.summary, self._replay, self._timeline
        self._check_place(record)
        recorded = deque(record.auctions)
        for command in record.commands:
            timeline.check(command, replay.books)
            for happened, settled in replay.apply(command):
                for one in settled:
                    self._check_auction(one, recorded.popleft() if recorded else None)
                for event in happened:
                    self._reconciliation.expect(event, command.time_ms, replay.books)
                    self._note(event)
                self._outcomes.note(happened)
                self._unwinding.follow(command, happened, settled)
                if symbol := getattr(command, "symbol", None):
                    replay.check_reference(symbol)
            if isinstance(command, Configure):  # It follows an outage, or may change an interval.
                for name in replay.books:
                    timeline.note_pause(name)
            summary.first_ms = summary.first_ms or command.time_ms
        if recorded:
            extra = recorded[0]
            raise in_auction(extra.symbol, extra.close_ms, "it has an outcome, but was never held")
        self._reconciliation.check(record.entries)
        for entry in record.entries:
            self._counts.check(entry)
        if record.outcomes not in (self._outcomes.take()[1], None):
            raise Discrepancy("its digest of outcomes is not that of what its commands give")
        summary.commands += len(record.commands)
        summary.reports = self._reconciliation.matched
        summary.last_ms, summary.skipped_closes = timeline.now_ms, timeline.skipped_closes
        summary.endings_unreported = len(replay.withdrawn)

    def _check_place(self, record: Record) -> None:
        """Whoever reads a single day trusts these."""
        if record.format_version < self._format_version:
            raise Discrepancy("it has an older format than the record before it")
        if record.day is not None and record.day.first != self._day_first:
            raise Discrepancy(f"it misstates where its day began, at record {self._day_first}")
        self._format_version = record.format_version
        if record.ends_day:
            self._day_first = record.position + 1

    def _note(self, event: events.Event) -> None:
        if isinstance(event, events.Accepted):
            self.summary.orders += 1
            if self._replay.books[event.order.symbol].status == "open":
                self._timeline.note_order(event.order.symbol)
        elif isinstance(event, events.StatusChanged):
            self._timeline.note_pause(event.symbol)
        elif isinstance(event, events.StrayFill):
            self.summary.stray_fills += 1
        elif isinstance(event, events.AuctionBusted):
            self.summary.auctions_busted += 1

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
            referee.check_curves(self._replay.engine.state.markets[held.symbol].publication)
        except Discrepancy as fault:
            raise in_auction(held.symbol, held.close_ms, fault) from None
        except NONSENSE as error:
            raise in_auction(held.symbol, held.close_ms, f"it makes no sense ({error})") from None
        summary = self.summary
        summary.auctions += 1
        summary.auctions_traded += bool(fills)
        summary.fills += len(fills)
        summary.auctions_swept += bool(auction.sweeps)
        summary.auctions_blocked += not auction.may_trade
        summary.flagged_trade_throughs += held.traded_through
        summary.auctions_unrouted += bool(held.unrouted)
        summary.auctions_self_help += bool(held.left_out and fills)
        summary.auctions_approximate += held.approximate
        if auction.rules not in summary.rules:
            summary.rules.append(auction.rules)


def require_same(recorded: events.AuctionHeld, replayed: events.AuctionHeld) -> None:
    """Raises Discrepancy unless only the wording of an obstacle differs."""
    for (name, one), other in zip(asdict(recorded).items(), asdict(replayed).values(), strict=True):
        if bool(one) != bool(other) if name == "obstacle" else one != other:
            one, other = (repr(value)[:200] for value in (one, other))
            raise Discrepancy(f"the journal has {name} {one}, but its orders give {other}")
