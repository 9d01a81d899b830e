"""Turns the journal's commands into the log's entries. The same journal gives the same log."""

import hmac
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from venue.core import events
from venue.core.commands import CloseAuction, Command, EndDay, SweepTimeout
from venue.core.engine import Engine
from venue.core.market import Market
from venue.core.order import Order, entry_order
from venue.core.quotes import NO_QUOTES, Quote
from venue.journal.interface import Records
from venue.journal.replica import Replica
from venue.proofs import commitment
from venue.proofs.commitment import AwayQuote, Change, Identities, Identity, Kind, Part, Terms
from venue.proofs.entry import Entry

PSEUDONYM_BYTES = 8


class SealedPart(NamedTuple):
    firm: str
    leaf: bytes
    part: bytes  # These two are encoded.
    identities: bytes


class SealedAuction(NamedTuple):
    number: int  # Its entry's index.
    entry: Entry
    terms: Terms
    seed: bytes
    parts: list[SealedPart]


class _Row(Struct, array_like=True, gc=False):
    firm: str
    change: Change
    identity: Identity


class _Closed(Struct):
    """An auction that has closed. It has no entry until its sweeps, if any, are answered."""

    seed: bytes
    rules: int
    terms: Terms
    rows: list[_Row]


class _MarketLog(Struct):
    waiting: list[_Row] = []  # For the next close.
    closed: _Closed | None = None
    # The rest is as of the market's last entry.
    day: int = 0
    close_ms: int = 0
    pseudonym_key: bytes = b""
    resting: dict[str, _Row] = {}  # Each order's last change, by OrderID.
    order_counts: dict[str, int] = {}  # These two are by firm.
    part_counts: dict[str, int] = {}


class Progress(Struct):
    """All that a recorder remembers, apart from the engine's state."""

    entries: int = 0
    day: int = 1
    markets: dict[str, _MarketLog] = {}


class Recorder(Engine):
    """Takes the place of a replica's engine, and notes what that does."""

    def __init__(self, replica: Replica, progress: Progress) -> None:
        super().__init__(replica.engine.state)
        self.replica, replica.engine = replica, self
        self.progress = progress
        self._held: list[tuple[events.AuctionHeld, _Closed]] = []
        self._day_has_ended = False

    def apply(self, command: Command) -> list[events.Event]:
        if type(command) is CloseAuction:
            return self._close(command)
        self._day_has_ended |= type(command) is EndDay
        return self._note(super().apply(command))

    def follow(self, journal: Records, packed: bytes) -> list[SealedAuction]:
        """Apply the next record. Returns the auctions that it has settled."""
        self.replica.follow(journal, packed)
        progress, sealed = self.progress, []
        for held, closed in self._held:
            # Only one who holds the journal knows both, and every node derives the same salts.
            secret = hmac.digest(closed.seed, self.replica.head, "sha256")
            sealed.append(_seal(progress, held, closed, secret))
        self._held.clear()
        progress.day += self._day_has_ended
        self._day_has_ended = False
        return sealed

    def _close(self, command: CloseAuction) -> list[events.Event]:
        market, overdue = self.state.markets[command.symbol], []
        if market.pending is not None:
            # The close would do this itself, and what comes of it belongs before the close.
            close_ms = market.pending.closed.close_ms
            overdue = events.frozen(
                self.apply(SweepTimeout(command.time_ms, market.symbol, close_ms))
            )
        log = self._log_of(market.symbol)
        closed = _Closed(command.seed, self.state.rules.version, _terms(market, command), [])
        happened = super().apply(command)
        if any(type(event) in (events.AuctionHeld, events.SweepOrdered) for event in happened):
            log.closed, closed.rows, log.waiting = closed, log.waiting, []
        return overdue + self._note(happened)

    def _note(self, happened: list[events.Event]) -> list[events.Event]:
        for event in happened:
            if isinstance(event, events.OrderEvent):
                self._note_report(event)
            elif type(event) is events.Withdrawn:
                for order in sorted(event.orders, key=entry_order):
                    self._log_of(order.symbol).waiting.append(self._row("withdrawn", order, 0, ""))
            elif type(event) is events.AuctionHeld:
                log = self._log_of(event.symbol)
                assert log.closed is not None
                log.closed.terms.shortfall = self.state.markets[event.symbol].settings.shortfall
                log.closed.terms.swept = _plain(event.swept)
                self._held.append((event, log.closed))
                log.closed = None
        return happened

    def _note_report(self, event: events.OrderEvent) -> None:
        order = event.order
        log, report = self._log_of(order.symbol), f"{order.session}-E{event.execution}"
        if type(event) is events.Accepted:
            log.waiting.append(self._row("accepted", order, order.quantity, report))
        elif type(event) is events.Replaced:
            log.waiting.append(self._row("replaced", order, order.leaves, report))
        elif isinstance(event, events.Filled | events.Busted):
            is_fill, units = type(event) is events.Filled, self.state.markets[order.symbol].units
            row = self._row("filled" if is_fill else "busted", order, order.leaves, report)
            row.change.traded = units.quantity_text(event.quantity)
            row.change.rebate = units.value_text(event.rebate) if event.rebate else ""
            (log.closed.rows if is_fill and log.closed else log.waiting).append(row)
        else:
            kind: Kind = "expired" if order.status == "expired" else "canceled"
            log.waiting.append(self._row(kind, order, 0, report))

    def _row(self, kind: Kind, order: Order, leaves: int, execution_id: str) -> _Row:
        state = self.state
        units = state.markets[order.symbol].units
        change = Change(
            kind,
            0,
            order.side == "buy",
            order.type,
            order.time_in_force,
            order.expire_ms,
            units.price_text(order.price),
            units.quantity_text(order.minimum) if order.minimum else "",
            0 if order.time_in_force == "closing" else order.batch,
            units.quantity_text(leaves) if leaves else "",
        )
        first_id = "" if order.first_id == order.client_id else order.first_id
        identity = Identity(execution_id, order.order_id, order.client_id, first_id)
        return _Row(state.accounts[order.session].settings.firm, change, identity)

    def _log_of(self, symbol: str) -> _MarketLog:
        markets = self.progress.markets
        return markets.get(symbol) or markets.setdefault(symbol, _MarketLog())


def _terms(market: Market, close: CloseAuction) -> Terms:
    settings, units, away = market.settings, market.units, close.away or NO_QUOTES
    return Terms(
        salt=b"",
        interval_ms=settings.interval_ms,
        tick_size=units.tick_size,
        lot_size=units.lot_size,
        price_rule=settings.price_rule,
        reference_price=market.reference_price,
        batch=market.batch,
        away_bids=_plain(away.bids),
        away_asks=_plain(away.asks),
        away_is_stale=away.stale,
        shortfall=None,
        swept=[],
    )


def _plain(quotes: Iterable[Quote]) -> list[AwayQuote]:
    return [(quote.market, quote.price, quote.quantity) for quote in quotes]


def _seal(
    progress: Progress, held: events.AuctionHeld, closed: _Closed, secret: bytes
) -> SealedAuction:
    log, day = progress.markets[held.symbol], progress.day
    rows, terms, opens_day = closed.rows, closed.terms, log.day != day
    if opens_day:
        rows = _begin_day(log, day, secret) + rows
    terms.salt = _derive(secret, "terms")
    parts = [_seal_part(log, firm, own, secret) for firm, own in _by_firm(log, rows).items()]
    root = commitment.commit(commitment.all_leaves(terms, (part.leaf for part in parts)))
    when = held.close_ms, log.close_ms, day
    entry = Entry(
        held.symbol, *when, closed.rules, opens_day, held.price or "", held.quantity, root
    )
    log.close_ms = held.close_ms
    progress.entries += 1
    return SealedAuction(progress.entries - 1, entry, terms, closed.seed, parts)


def _begin_day(log: _MarketLog, day: int, secret: bytes) -> list[_Row]:
    """Restate the book under new pseudonyms, so that a day can be checked without the others."""
    carried = [
        replace(
            row,
            change=replace(row.change, kind="carried", traded="", rebate=""),
            identity=replace(row.identity, execution_id=""),
        )
        for row in log.resting.values()
    ]
    log.day, log.pseudonym_key = day, _derive(secret, "pseudonyms")
    log.resting, log.order_counts = {}, {}
    log.part_counts = {row.firm: log.part_counts[row.firm] for row in carried}
    return carried


def _by_firm(log: _MarketLog, rows: list[_Row]) -> dict[str, list[_Row]]:
    """Also numbers the orders, and brings the book up to date."""
    by_firm: dict[str, list[_Row]] = defaultdict(list)
    resting, counts = log.resting, log.order_counts
    for row in rows:
        change, order_id = row.change, row.identity.order_id
        by_firm[row.firm].append(row)
        if change.kind in ("accepted", "carried"):
            change.order = counts[row.firm] = counts.get(row.firm, 0) + 1
        elif change.kind != "busted" and order_id in resting:
            change.order = resting[order_id].change.order
        else:
            continue
        if change.leaves:
            resting[order_id] = row
        else:
            del resting[order_id]
    return by_firm


def _seal_part(log: _MarketLog, firm: str, rows: list[_Row], secret: bytes) -> SealedPart:
    pseudonym = _derive(log.pseudonym_key, firm)[:PSEUDONYM_BYTES].hex()
    sequence = log.part_counts[firm] = log.part_counts.get(firm, 0) + 1
    salt = _derive(secret, f"firm {firm}")
    part = commitment.encode(Part(pseudonym, sequence, [row.change for row in rows]))
    identities = commitment.encode(Identities(salt, firm, [row.identity for row in rows]))
    leaf = commitment.firm_leaf(commitment.digest(part), commitment.digest(identities))
    return SealedPart(firm, leaf, part, identities)


def _derive(key: bytes, purpose: str) -> bytes:
    return hmac.digest(key, purpose.encode(), "sha256")
