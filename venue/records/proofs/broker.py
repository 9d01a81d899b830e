"""Holds a broker's reports to its openings, and its openings to its reports."""

from bisect import bisect_left, insort
from collections.abc import Iterable
from dataclasses import dataclass, field

from venue.core.order import split_order_id
from venue.proofs.commitment import Change, Identity, Opening, ProvedAuction
from venue.proofs.entry import Entry
from venue.proofs.errors import ProofError
from venue.proofs.tlog.checkpoints import EntryProof
from venue.proofs.tlog.policy import Policy
from venue.records.proofs.difference import difference
from venue.records.proofs.findings import Findings, auction_text
from venue.records.reports import Report
from venue.records.text import time_text

# Ending a million orders takes seconds. An order kept out for longer was kept out in secret.
MAX_WITHDRAWN_MS = 60_000


@dataclass
class _Market:
    """The firm's orders in one market, as its openings have them so far."""

    pseudonym: str = ""
    day: int = 0
    sequence: int = 0
    resting: dict[str, Change] = field(default_factory=dict)  # By OrderID.
    order_ids: dict[int, str] = field(default_factory=dict)
    auctions: list[tuple[int, int]] = field(default_factory=list)  # Each close and index, sorted.


class BrokerCheck:
    """Give it the firm's auctions in the log's order, and then `finish`."""

    def __init__(self, reports: Iterable[Report], policy: Policy) -> None:
        self.findings = Findings(policy)
        self.unmatched: dict[str, list[Report]] = {}  # By ExecID. A resend is the same report.
        self._spans: dict[str, tuple[int, int]] = {}  # By session, its first and last report.
        self._markets: dict[str, _Market] = {}
        # The rest is by OrderID.
        self._reported: set[str] = set()  # The orders of which a report has been matched.
        self._unlogged: dict[str, str] = {}  # Changes that may be later than the FIX log's end.
        self._withdrawn_ms: dict[str, int] = {}
        for report in reports:
            known = self.unmatched.setdefault(report.execution_id, [])
            known += [] if report in known else [report]
            session, time_ms = _session(report.order_id), report.time_ms
            first_ms, last_ms = self._spans.get(session, (time_ms, time_ms))
            self._spans[session] = min(first_ms, time_ms), max(last_ms, time_ms)

    def add(self, proved: ProvedAuction) -> Entry:
        """Raises ProofError unless it is proved to be in a final checkpoint."""
        proof = EntryProof.parse(proved.proof)
        entry = Entry.unpack(proof.entry)
        market, auction = (
            self._markets.setdefault(entry.symbol, _Market()),
            (entry.close_ms, proof.place),
        )
        if proved.opening is None and auction in market.auctions:
            return entry
        self.findings.note_final(proof.note, proof.place, entry)
        insort(market.auctions, auction)
        if proved.opening is not None:
            self._open(market, entry, auction_text(entry, proof.place), proved.opening)
        return entry

    def finish(self) -> Findings:
        findings = self.findings
        for report in (report for same in self.unmatched.values() for report in same):
            auctions = self._markets.get(report.symbol, _Market()).auctions
            if (due := bisect_left(auctions, (due_from_ms(report), 0))) < len(auctions):
                close_ms, index = auctions[due]
                auction = f"the final auction of {time_text(close_ms)} (entry {index})"
                findings.fault(f"{_told(report)} is in no opening of {auction}, or of any other.")
            elif _count_of(report) != "other_reports":
                findings.fault(f"{_told(report)} is in no final auction yet.")
            else:
                findings.counts["awaited"] += 1  # Such as an expiry at the market close.
        for order_id, since_ms in self._withdrawn_ms.items():
            if self._span_of(order_id)[1] > since_ms + MAX_WITHDRAWN_MS:
                since = time_text(since_ms)
                findings.fault(f"Order {order_id} has been out since {since}, with no report.")
        findings.counts["unlogged"] = len(
            self._unlogged.keys() | self._withdrawn_ms.keys() & self._reported
        )
        return findings

    def _open(self, market: _Market, entry: Entry, where: str, opening: Opening) -> None:
        part, identities = opening.part, opening.identities.reports
        if not opening.opens(entry.commitment) or len(part.changes) != len(identities):
            raise ProofError(f"the opening of {where} does not fit its commitment")
        self.findings.firm = opening.identities.firm
        fault, before = self.findings.fault, market.resting
        if market.day != entry.day:
            market.resting, market.order_ids = {}, {}
        elif part.pseudonym != market.pseudonym:
            fault(f"Your firm has a second pseudonym in {where}.")
        follows = part.sequence == market.sequence + 1
        if market.sequence and not follows and (market.day == entry.day or before):
            fault(f"The venue has kept back an opening of your firm's from before {where}.")
        if market.day != entry.day:
            carried = zip(part.changes, identities, strict=True)
            terms = {who.order_id: _standing(one) for one, who in carried if one.kind == "carried"}
            for order_id in [
                key for key, one in before.items() if terms.get(key) != _standing(one)
            ]:
                fault(f"Order {order_id} was not carried, as it stood, into {where}.")
        market.pseudonym, market.day, market.sequence = part.pseudonym, entry.day, part.sequence
        for change, identity in zip(part.changes, identities, strict=True):
            self._follow(market, entry, where, change, identity.order_id)
            if change.kind not in ("carried", "withdrawn"):
                self._match(entry, where, change, identity)

    def _follow(
        self, market: _Market, entry: Entry, where: str, change: Change, order_id: str
    ) -> None:
        """What the public knows by a number must be one and the same order throughout."""
        known = market.resting.get(order_id)
        ends_nothing = change.kind in ("canceled", "expired") and not (change.order or known)
        if change.kind == "busted" or ends_nothing:  # Such an order had been withdrawn.
            return
        is_same = market.order_ids.setdefault(change.order, order_id) == order_id
        if not (is_same and change.order) or (known and known.order != change.order):
            self.findings.fault(f"Order {order_id} is taken for another in {where}.")
        if change.leaves:
            market.resting[order_id] = change
        else:
            market.resting.pop(order_id, None)
            del market.order_ids[change.order]
        if change.kind == "withdrawn":
            self._withdrawn_ms[order_id] = entry.close_ms

    def _match(self, entry: Entry, where: str, change: Change, identity: Identity) -> None:
        reports, fault = self.unmatched.pop(identity.execution_id, []), self.findings.fault
        withdrawn_ms = self._withdrawn_ms.pop(identity.order_id, None)
        if not reports:
            self._note_unlogged(entry, identity, f"was {change.kind} in {where}")
            return
        self._reported.add(identity.order_id)
        if skipped := self._unlogged.pop(identity.order_id, None):
            fault(skipped)
        for report in reports:
            if other := difference(report, entry, change, identity):
                fault(f"{_told(report)} differs from {where}, which has {other}.")
            elif change.kind != "busted" and report.time_ms < entry.previous_close_ms:
                fault(f"{_told(report)} was kept out of an auction, and is only in {where}.")
            # Only an order: a cancel or replace that waited for a sweep is answered late.
            elif report.event == "accepted" and report.time_ms > entry.close_ms:
                fault(f"{_told(report)} is in {where}, which had closed by then.")
            elif withdrawn_ms and report.time_ms > withdrawn_ms + MAX_WITHDRAWN_MS:
                since = time_text(withdrawn_ms)
                fault(f"{_told(report)} came late: the order had been out since {since}.")
            else:
                self.findings.counts[_count_of(report)] += 1

    def _note_unlogged(self, entry: Entry, identity: Identity, what: str) -> None:
        """The firm may have other sessions, and the FIX log may start or end at any time."""
        order_id = identity.order_id
        first_ms, last_ms = self._span_of(order_id)
        is_reported = order_id in self._reported
        problem = f"Your log has no report {identity.execution_id}, but order {order_id} {what}."
        if (is_reported or first_ms < entry.previous_close_ms) and entry.close_ms < last_ms:
            self.findings.fault(problem)
        elif is_reported:
            self._unlogged.setdefault(order_id, problem)

    def _span_of(self, order_id: str) -> tuple[int, int]:
        return self._spans.get(_session(order_id), (0, 0))


def due_from_ms(report: Report) -> int:
    """The earliest close of an auction that can hold it. A fill bears its auction's own."""
    return report.time_ms + (report.event != "filled")


def _session(order_id: str) -> str:
    return (split_order_id(order_id) or ("", 0))[0]


def _count_of(report: Report) -> str:
    if report.event == "filled":
        return "fill_reports"
    is_asked = report.event in ("accepted", "replaced") or report.original_id
    return "acknowledgements" if is_asked else "other_reports"


def _told(report: Report) -> str:
    return (
        f"Report {report.execution_id}, that order {report.order_id} (ClOrdID {report.client_id}) "
        f"was {report.event} at {time_text(report.time_ms)},"
    )


def _standing(change: Change) -> tuple[object, ...]:
    return *change.terms, change.leaves
