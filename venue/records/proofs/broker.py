"""Holds a broker's reports to its openings, and its openings to its reports."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from venue.core.order import split_order_id
from venue.proofs.commitment import Change, Identity, Opening, ProvedAuction
from venue.proofs.entry import Entry
from venue.proofs.errors import ProofError
from venue.proofs.tlog.checkpoints import EntryProof
from venue.proofs.tlog.policy import Policy
from venue.records.proofs.findings import Findings, auction_text
from venue.records.reports import Report
from venue.records.text import is_number, time_text

# Ending a million orders takes seconds. An order kept out for longer was kept out in secret.
MAX_WITHDRAWN_MS = 60_000

_NOT_IN_EVERY_LOG = re.compile(r"[^ ->@-~]")  # Logs spell these differently, or put "?" for them.


@dataclass
class _Market:
    """The firm's orders in one market, as its openings have them so far."""

    pseudonym: str = ""
    day: int = 0
    sequence: int = 0
    resting: dict[str, Change] = field(default_factory=dict)  # By OrderID.
    order_ids: dict[int, str] = field(default_factory=dict)
    withdrawn_ms: dict[str, int] = field(default_factory=dict)
    auctions: list[tuple[int, int, int]] = field(default_factory=list)  # Since, close and index.


class BrokerCheck:
    """Give it the firm's auctions in the log's order, and then `finish`."""

    def __init__(self, reports: Iterable[Report], policy: Policy) -> None:
        self.findings = Findings(policy)
        self.unmatched: dict[str, list[Report]] = {}  # By ExecID. A resend is the same report.
        self._spans: dict[str, tuple[int, int]] = {}  # By session, its first and last report.
        self._markets: dict[str, _Market] = {}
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
        self.findings.note_final(proof.note, proof.place, entry)
        market = self._markets.setdefault(entry.symbol, _Market())
        market.auctions.append((entry.previous_close_ms, entry.close_ms, proof.place))
        if proved.opening is not None:
            self._open(market, entry, auction_text(entry, proof.place), proved.opening)
        return entry

    def finish(self) -> Findings:
        findings = self.findings
        for report in (report for same in self.unmatched.values() for report in same):
            market = self._markets.get(report.symbol, _Market())
            later = [one for one in market.auctions if one[1] >= due_from_ms(report)]
            if later:
                _, close_ms, index = min(later)
                auction = f"the final auction of {time_text(close_ms)} (entry {index})"
                findings.fault(f"{_told(report)} is not in {auction}, nor in any other.")
            elif _count_of(report) != "other_reports":
                findings.fault(f"{_told(report)} is in no final auction yet.")
            else:
                findings.counts["awaited"] += 1  # Such as an expiry at the market close.
        return findings

    def _open(self, market: _Market, entry: Entry, where: str, opening: Opening) -> None:
        part, identities = opening.part, opening.identities.reports
        if not opening.opens(entry.commitment) or len(part.changes) != len(identities):
            raise ProofError(f"the opening of {where} does not fit its commitment")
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
                self._match(market, entry, where, change, identity)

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
            market.withdrawn_ms[order_id] = entry.close_ms

    def _match(
        self, market: _Market, entry: Entry, where: str, change: Change, identity: Identity
    ) -> None:
        reports, fault = self.unmatched.pop(identity.execution_id, []), self.findings.fault
        withdrawn_ms = market.withdrawn_ms.pop(identity.order_id, None)
        if not reports and self._would_be_logged(entry, identity.order_id):
            fault(
                f"Your log has no report {identity.execution_id}, but order {identity.order_id} "
                f"was {change.kind} in {where}."
            )
        for report in reports:
            if difference := _difference(report, entry, change, identity):
                fault(f"{_told(report)} differs from {where}, which has {difference}.")
            elif change.kind != "busted" and report.time_ms < entry.previous_close_ms:
                fault(f"{_told(report)} was kept out of an auction, and is only in {where}.")
            elif _count_of(report) == "acknowledgements" and report.time_ms > entry.close_ms:
                fault(f"{_told(report)} is in {where}, which had closed by then.")
            elif withdrawn_ms and report.time_ms > withdrawn_ms + MAX_WITHDRAWN_MS:
                since = time_text(withdrawn_ms)
                fault(f"{_told(report)} came late: the order had been out since {since}.")
            else:
                self.findings.counts[_count_of(report)] += 1

    def _would_be_logged(self, entry: Entry, order_id: str) -> bool:
        """The firm may have other sessions, and the log may start or end at any time."""
        span = self._spans.get(_session(order_id))
        return span is not None and span[0] < entry.previous_close_ms and entry.close_ms < span[1]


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


def _difference(report: Report, entry: Entry, change: Change, identity: Identity) -> str:
    """The first thing that the log has otherwise, or "" if nothing."""
    texts: dict[str, tuple[object, object]] = {
        "the event": (report.event, change.kind),
        "the OrderID": (report.order_id, identity.order_id),
        "the ClOrdID": (_plain(report.client_id), _plain(identity.client_id)),
        "the symbol": (report.symbol, entry.symbol),
        "the side": ("buy" if report.side == "buy" else "sell", "buy" if change.buying else "sell"),
        "the type": (report.type, change.type),
        "the time in force": (report.time_in_force, change.time_in_force),
    }
    amounts = {"the open quantity": (report.leaves, change.leaves)}
    if change.time_in_force == "gtd":
        texts["the expiry"] = time_text(report.expire_ms), time_text(change.expire_ms)
    if change.time_in_force != "fok":
        amounts["the minimum"] = report.minimum, change.minimum
    if report.price:  # A market order is not told its collar.
        amounts["the limit"] = report.price, change.price
    if change.kind == "filled":
        texts["the close"] = time_text(report.time_ms), time_text(entry.close_ms)
        amounts["the price"] = report.last_price, entry.price
        amounts["the quantity"] = report.last_quantity, change.traded
        amounts["the rebate"] = report.rebate, change.rebate
    texts |= {name: (_amount(told), _amount(kept)) for name, (told, kept) in amounts.items()}
    return next((f"{name} {kept}" for name, (told, kept) in texts.items() if told != kept), "")


def _plain(client_id: str) -> str:
    return _NOT_IN_EVERY_LOG.sub("", client_id)


def _amount(text: str) -> object:
    return Decimal(text or 0) if is_number(text or "0") else text
