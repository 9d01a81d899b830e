"""A broker's evidence: fetching it from the venue, and checking it with no venue at all."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import BinaryIO

from msgspec import Struct

from venue.errors import VenueError
from venue.proofs.commitment import Opening, ProvedAuction
from venue.proofs.tlog.checkpoints import EntryProof
from venue.proofs.tlog.policy import Policy
from venue.records.proofs.broker import BrokerCheck, due_from_ms
from venue.records.proofs.findings import MAX_KEPT_FAULTS, Findings
from venue.records.proofs.fix_log import order_report, read_fix_log
from venue.records.proofs.lines import LineWriter, read_json_lines
from venue.records.proofs.public_log import PublicLog
from venue.records.reports import Report

HEADING = "fba-venue evidence 1"


class _Line(Struct, omit_defaults=True, forbid_unknown_fields=True):
    """A FIX message, or a ProvedAuction. The messages come first."""

    report: str = ""
    proof: str = ""
    opening: Opening | None = None


def check_fix_logs(
    paths: Iterable[Path], log: PublicLog, policy: Policy, token: str, evidence: BinaryIO
) -> Findings:
    writer, reports = LineWriter(evidence, HEADING), []
    for message, report in (found for path in paths for found in read_fix_log(path)):
        writer.write(_Line(message))
        reports.append(report)
    check, checked = _begin(reports, policy), None
    for proved in _auctions(log, token, reports, check):
        writer.write(proved)
        if (note := EntryProof.parse(proved.proof).note) != checked:
            log.require_extends(checked := note, "an opening's checkpoint")
    return check.finish()


def check_evidence(path: Path, policy: Policy) -> Findings:
    def lines() -> Iterator[_Line]:
        return read_json_lines(path, HEADING, _Line)

    check = _begin(list(filter(None, (order_report(line.report) for line in lines()))), policy)
    for line in lines():
        if not line.report:
            check.add(ProvedAuction(line.proof, line.opening))
    return check.finish()


def _begin(reports: list[Report], policy: Policy) -> BrokerCheck:
    if not reports:
        raise VenueError("there is no acknowledgement or fill to check: no ExecutionReport has one")
    return BrokerCheck(reports, policy)


def _auctions(
    log: PublicLog, token: str, reports: list[Report], check: BrokerCheck
) -> Iterator[ProvedAuction]:
    """Those that the check needs, each once it has been added to it."""
    first_ms, last_ms = (pick(report.time_ms for report in reports) for pick in (min, max))
    symbols = {report.symbol for report in reports}
    firsts = filter(None, (log.proof_from(symbol, first_ms) for symbol in symbols))
    start = min((EntryProof.parse(proof).place for proof in firsts), default=log.size)
    for proved in log.openings(start, token):
        entry = check.add(proved)
        yield proved
        if entry.previous_close_ms > last_ms:
            symbols.discard(entry.symbol)
        if not (symbols and check.unmatched):
            break
    # For a report that was not found, the auction that should have held it.
    wanted = {(one.symbol, due_from_ms(one)) for same in check.unmatched.values() for one in same}
    proofs = (log.proof_from(*one) for one in sorted(wanted)[:MAX_KEPT_FAULTS])
    for proof in dict.fromkeys(filter(None, proofs)):
        check.add(ProvedAuction(proof))
        yield ProvedAuction(proof)
