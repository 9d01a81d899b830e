"""A day's orders under pseudonyms: the operator writes the file, and anyone checks it."""

from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import BinaryIO

import msgspec
from msgspec import Struct

from venue.config import VenueConfig
from venue.core.lottery import Lottery
from venue.core.order import Order
from venue.errors import VenueError
from venue.node.reading import reading
from venue.proofs import commitment
from venue.proofs.commitment import Identities, Part, Terms, digest, encode
from venue.proofs.entry import Entry
from venue.proofs.errors import ProofError
from venue.proofs.recorder import SealedAuction
from venue.proofs.store import Store
from venue.proofs.tlog.checkpoints import Checkpoint
from venue.proofs.tlog.notes import Note
from venue.proofs.tlog.policy import Policy
from venue.records.proofs.findings import Findings, auction_text
from venue.records.proofs.lines import LineWriter, read_json_lines
from venue.records.proofs.public_book import name_text
from venue.records.proofs.public_log import PublicLog
from venue.records.proofs.recompute import NamedLottery, Recomputation
from venue.text.decoding import FileError

HEADING = "fba-venue orders 1"

_SIDE_DRAW = ""  # The one draw that is no firm's or order's: which side's minimums come first.


class _Line(Struct, omit_defaults=True, forbid_unknown_fields=True):
    """One auction, with all that opens its commitment."""

    index: int
    terms: Terms
    parts: list[tuple[Part, bytes]]  # Each with the hash of its identities.
    checkpoint: str = ""  # The first in which it was final, unless that is the last line's.
    # Those that the lottery had to rank, winners first. Their tickets could give away names.
    lottery: list[str] = []
    side_draw: bytes = b""


async def export_day(
    config: VenueConfig, date: str | None, file: BinaryIO, *, unfinished: bool
) -> tuple[str, int]:
    """Returns the date, which is the latest if none is given, and how many auctions it had."""
    if config.proofs is None:
        raise VenueError(f"{config.path} has no `proofs`, so the venue keeps no log")
    async with reading(config) as history:
        dates = [day.date for day in await history.days() if day.finished or unfinished]
        day = await history.day(date or dates[-1]) if date or dates else None
    if day is None or not (day.finished or unfinished):
        raise VenueError(f"{date or 'the first day'} is not over; wait, or add --unfinished")
    with closing(Store(config.data_dir, writable=False)) as store:
        entries = store.settled_in(day.first, day.last)
        if not day.finished:
            final = store.last_final(store.last_origin())
            entries = range(
                entries.start, min(entries.stop, Checkpoint.of(final).size if final else 0)
            )
        elif store.position < day.last:
            raise VenueError(f"the log has yet to reach the end of {day.date}; let the venue run")
        write_orders(store, entries, file)
    return day.date, len(entries)


def write_orders(store: Store, entries: range, file: BinaryIO) -> None:
    """It works each auction out, to learn which tickets were needed."""
    writer, origin, last_note = LineWriter(file, HEADING), store.last_origin(), None
    recomputation, names = Recomputation(), _Names()
    for index in entries:
        auction, note = store.auction(index), store.first_final_with(origin, index)
        if note is None:
            where = auction_text(auction.entry, index)
            raise VenueError(f"{where} is not final yet; `venue ctl status` shows the witnesses")
        parts = names.learn(auction)
        drawn = names.draw(auction, recomputation, parts)
        side_draw = drawn.pop(_SIDE_DRAW, b"")[:1]
        hashes = (digest(sealed.identities) for sealed in auction.parts)
        opened = list(zip(parts, hashes, strict=True))
        checkpoint, last_note = "" if note == last_note else str(note), note
        ranked = sorted(drawn, key=drawn.__getitem__)
        writer.write(_Line(index, auction.terms, opened, checkpoint, ranked, side_draw))


class _Names:
    """What the pseudonyms stand for, as far as the lottery needs it."""

    def __init__(self) -> None:
        self._firms: dict[str, str] = {_SIDE_DRAW: _SIDE_DRAW}
        self._orders: dict[str, tuple[str, str]] = {}  # Each one's session and first id.
        self._finished: list[str] = []

    def learn(self, auction: SealedAuction) -> list[Part]:
        while self._finished:
            self._orders.pop(self._finished.pop(), None)
        parts = [msgspec.json.decode(sealed.part, type=Part) for sealed in auction.parts]
        for part, sealed in zip(parts, auction.parts, strict=True):
            self._firms[part.pseudonym] = sealed.firm
            identities = msgspec.json.decode(sealed.identities, type=Identities).reports
            for change, who in zip(part.changes, identities, strict=True):
                name = name_text((part.pseudonym, change.order))
                if change.kind in ("accepted", "carried"):
                    self._orders[name] = (
                        who.order_id.rpartition("-")[0],
                        who.first_id or who.client_id,
                    )
                elif not change.leaves:
                    self._finished.append(name)
        return parts

    def draw(
        self, auction: SealedAuction, recomputation: Recomputation, parts: list[Part]
    ) -> dict[str, bytes]:
        lottery, drawn = Lottery(auction.seed), dict[str, bytes]()

        def ticket_of(name: str) -> bytes:
            if name in self._firms:
                return drawn.setdefault(name, lottery.firm_ticket(self._firms[name]))
            session, first_id = self._orders[name]
            order = Order(session, 0, first_id, "", "", "buy", 0, 0, 0, 0)
            return drawn.setdefault(name, lottery.order_ticket(order))

        try:
            recomputation.check(auction.entry, auction.terms, parts, NamedLottery(ticket_of))
        except ProofError as error:
            where = auction_text(auction.entry, auction.number)
            raise ProofError(f"{where} would fail its check: {error}") from None
        return drawn


def check_orders(paths: Iterable[Path], log: PublicLog, policy: Policy) -> Findings:
    """The files are of consecutive days, in order. Raises ProofError at the first fault."""
    findings, recomputation = Findings(policy), Recomputation()
    last: int | None = None
    note: Note | None = None
    for path in paths:
        line: _Line
        for line in read_json_lines(path, HEADING, _Line):
            if line.checkpoint or note is None:
                note = Note.parse(line.checkpoint)
                log.require_extends(note, f"a checkpoint in {path}")
            if not 0 <= line.index < log.size:
                raise FileError(path, None, f"has entry {line.index}, which the log lacks")
            if last is not None and line.index <= last:
                problem = f"has entry {line.index} after entry {last}"
                raise FileError(path, None, f"{problem}; give each day once, the earliest first")
            if not (_begins_day(log, line.index) if last is None else line.index == last + 1):
                problem = f"leaves out the auctions before entry {line.index}"
                raise FileError(path, None, f"{problem}; give whole, consecutive days in order")
            last, entry = line.index, log.entry(line.index)
            findings.note_final(note, line.index, entry)
            try:
                findings.counts.update(_check_line(line, entry, recomputation))
            except ProofError as error:
                raise ProofError(f"{auction_text(entry, last)} fails: {error}.") from None
    if last is None:
        raise VenueError("there is no auction to check: the day had none")
    if log.entry(last).day == log.entry(log.size - 1).day:
        findings.counts.update(days_not_over=1, later_unchecked=log.size - 1 - last)
    elif not _begins_day(log, last + 1):
        raise ProofError(f"the auctions of that day from entry {last + 1} on are left out")
    return findings


def _begins_day(log: PublicLog, index: int) -> bool:
    return not index or log.entry(index - 1).day != log.entry(index).day


def _check_line(line: _Line, entry: Entry, recomputation: Recomputation) -> dict[str, int]:
    leaves = (commitment.firm_leaf(digest(encode(part)), who) for part, who in line.parts)
    if commitment.commit(commitment.all_leaves(line.terms, leaves)) != entry.commitment:
        raise ProofError(
            "an order or a fill has been added, dropped or changed since it was logged"
        )
    tickets = {name: rank.to_bytes(8) for rank, name in enumerate(line.lottery)}
    lottery = NamedLottery({**tickets, _SIDE_DRAW: line.side_draw}.__getitem__)
    return recomputation.check(entry, line.terms, [part for part, _ in line.parts], lottery)
