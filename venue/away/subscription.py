"""One symbol's subscription at an away venue: asked for again when it fails, and to compare."""

import asyncio
import logging
import time
from collections import Counter
from collections.abc import Callable, Iterator

from fix import tags
from fix.encoding import encode, tag_of
from fix.fields import Fields, printable
from fix.spec import value_name
from sessions.events import log_event
from sessions.initiator import Initiator
from venue.away.depth import Depth, Listing
from venue.away.entries import BID, EMPTY_BOOK, OFFER, FeedError, Refresh, named
from venue.away.side import MAX_ENTRIES
from venue.away.updates import Style
from venue.core.quotes import Quote
from venue.core.units import AmountError

RESUBSCRIBE_SECONDS = 1
SNAPSHOT_TIMEOUT_SECONDS = 10

_SUBSCRIBE, _UNSUBSCRIBE = "1", "2"
_NO_SNAPSHOT = "waiting for a snapshot"
_REPORT_COUNT, _QUEUE_RESOLUTION = tag_of("TotNumReports"), tag_of("ApplQueueResolution")
_STATUS_TAGS = frozenset({tags.SECURITY_TRADING_STATUS, tag_of("MDSecurityTradingStatus")})
# SecurityTradingStatus(326). Its other values, such as an imbalance, say neither.
_TRADING = frozenset({"3", "17", "23"})
_NOT_TRADING = frozenset({"1", "2", "4", "14", "18", "19", "20", "21", "22", "26"})
# Entries that differ in one of these belong to different books.
_BOOK_TAGS = frozenset(
    map(tag_of, ("MDFeedType", "MDBookType", "MDSubBookType", "MDStreamID", "MarketSegmentID"))
) | frozenset(map(tag_of, ("SecurityID", "Currency", "SettlType", "SettlDate")))


class Subscription:
    def __init__(
        self, session: Initiator, listing: Listing, new_ids: Iterator[str], counts: Counter[str]
    ) -> None:
        self.listing = listing
        self.request_id = ""  # Empty unless the away venue holds the request.
        self.request_sequence = ""
        self.former_id = ""  # While comparing: the request whose last updates are still coming.
        self.depth: Depth | None = None
        self.is_refused = False
        self.warning = ""  # The last thing that went wrong, until a comparison finds nothing.
        self._session = session
        self._new_ids = new_ids
        self._counts = counts
        self._style = Style(
            ids_are_levels=listing.ids_are_levels, past_depth=listing.updates_past_depth
        )
        self._fault = _NO_SNAPSHOT  # Why there is no depth.
        self._halt = ""
        self._was_granted = False  # On this connection.
        self._book: Fields = {}  # The values of _BOOK_TAGS so far.
        # A message whose last part has not come: its type, what it holds so far, and in how many.
        self._partial: tuple[str, Refresh, int] | None = None
        self._compare_at = 0.0
        self._timer: asyncio.TimerHandle | None = None

    @property
    def problem(self) -> str:
        if self._partial:
            return "waiting for the rest of a message"
        return self._halt or (self.depth.problem if self.depth else self._fault)

    def start(self) -> None:
        self._fault, self._halt, self._was_granted = _NO_SNAPSHOT, "", False
        self._subscribe()

    def end(self) -> None:
        self._unsubscribe()
        self.former_id, self.depth, self._partial = "", None, None
        if self._timer is not None:
            self._timer.cancel()

    def take(self, fields: Fields, refresh: Refresh) -> None:
        """A W or an X, with those of its entries that are for this symbol."""
        msg_type = fields[tags.MSG_TYPE]
        try:
            self._check(fields, refresh)
            if whole := self._assemble(msg_type, fields, refresh):
                if msg_type == "W":
                    self._take_snapshot(whole, fields.get(tags.MD_REQ_ID))
                else:
                    self._take_update(whole)
        except (FeedError, AmountError) as error:
            self._fail(str(error))

    def note_status(self, fields: Fields) -> None:
        for status in (fields[tag] for tag in _STATUS_TAGS.intersection(fields)):
            if status in _TRADING:
                self._halt = ""
            elif status in _NOT_TRADING:
                name = value_name(tags.SECURITY_TRADING_STATUS, status) or status
                self._halt = f"it is not trading there: SecurityTradingStatus(326) is {name}"

    def refuse(self, reason: str) -> None:
        self.request_id = ""
        if self._was_granted and (self.former_id or not self.depth):
            # It may still hold the last request, which then only a new connection will end.
            self._session.expel(f"a renewed request was refused: {reason}")
            return
        if not self.is_refused:
            log_event("away_subscription_refused", logging.ERROR, **self._names, text=reason)
        self.is_refused = True
        self._fail(f"the request was refused: {reason}")

    @property
    def _names(self) -> dict[str, str]:
        return {"venue": self.listing.venue, "symbol": self.listing.symbol_there}

    def _check(self, fields: Fields, refresh: Refresh) -> None:
        if fields.get(_QUEUE_RESOLUTION, "0") != "0":
            raise FeedError("ApplQueueResolution(814) says that it has dropped messages")
        if fields.get(tags.POSS_RESEND) == "Y":
            raise FeedError("a message has PossResend(97)=Y, and may already have been applied")
        for part in (refresh.heading, *refresh.entries):
            if not _STATUS_TAGS.isdisjoint(part):
                self.note_status(part)
            if part.get(tags.MD_ENTRY_TYPE, BID) not in (BID, OFFER):
                continue
            symbol, asked = part.get(tags.SYMBOL, "[N/A]"), self.listing.symbol_there
            if symbol != asked and symbol.lower() not in ("[n/a]", asked.lower()):
                raise FeedError(f"the quotes for {asked} have the Symbol(55) {symbol}")
            for tag in _BOOK_TAGS.intersection(part):
                if (first := self._book.setdefault(tag, part[tag])) != part[tag]:
                    raise FeedError(f"it mixes books, with {named(tag)} {first} and {part[tag]}")

    def _assemble(self, msg_type: str, fields: Fields, part: Refresh) -> Refresh | None:
        """The whole message, once its last part has come."""
        its_type, whole, count = self._partial or (msg_type, part, 0)
        if its_type != msg_type:
            raise FeedError("another message came between the parts of one")
        if count:
            whole.entries.extend(part.entries)
        is_last = fields.get(_REPORT_COUNT, "0") in ("0", str(count + 1))
        if fields.get(tags.LAST_FRAGMENT, "Y" if is_last else "N") == "Y":
            self._partial = None
            if count and self.depth:
                self._watch()
            return whole
        if len(whole.entries) > 2 * MAX_ENTRIES:
            raise FeedError(f"a message in parts has over {2 * MAX_ENTRIES} entries")
        if not count:
            self._later(SNAPSHOT_TIMEOUT_SECONDS, self._give_up)
        self._partial = msg_type, whole, count + 1
        return None

    def _take_snapshot(self, snapshot: Refresh, request_id: str | None) -> None:
        former, kinds = self.depth, {entry[tags.MD_ENTRY_TYPE] for entry in snapshot.entries}
        is_compared = bool(self.former_id) and request_id != self.former_id
        is_of_others = bool(kinds) and kinds.isdisjoint((BID, OFFER, EMPTY_BOOK))
        if is_of_others and former and not former.is_empty and not is_compared:
            raise FeedError("a snapshot of only trades or statistics may or may not empty the book")
        self.depth, self.is_refused = Depth(self.listing, self._style, snapshot), False
        self._was_granted = True
        if is_compared:
            self.former_id = ""
            if former and not (former.fault or self.depth.fault):
                self._compare(former, self.depth)
        if former is None or is_compared or bool(former.fault) != bool(self.depth.fault):
            self._watch()

    def _take_update(self, update: Refresh) -> None:
        if depth := self.depth:
            had_fault = bool(depth.fault)
            depth.update(update)
            if had_fault != bool(depth.fault):
                self._watch()

    def _watch(self) -> None:
        """Set the timer for what the book needs next."""
        if self.former_id:
            self._later(self.listing.stale_after_ms / 1000, self._give_up)
        elif self.depth and self.depth.fault:
            # A venue that sends each side in a message of its own is crossed for a moment.
            self._later(RESUBSCRIBE_SECONDS, self._give_up)
        elif self.depth:
            self._later(max(self._compare_at - time.monotonic(), 0), self._begin_comparison)

    def _begin_comparison(self) -> None:
        """The book stays in use until the snapshot comes, for as long as any feed may lag."""
        self.former_id = self.request_id
        self._unsubscribe()  # First, since a venue may refuse a second subscription.
        self._subscribe()
        self._watch()

    def _compare(self, kept: Depth, fresh: Depth) -> None:
        self.warning = ""
        for name, ours, theirs in zip(("bids", "asks"), kept.quotes, fresh.quotes, strict=True):
            if ours != theirs:
                had, has = self._first_missing(ours, theirs), self._first_missing(theirs, ours)
                difference = f"the {name} held {had} where a new snapshot has {has}"
                self.warning = f"market data: {difference}"
                self._counts["away_book_mismatches"] += 1
                log_event("away_book_mismatch", logging.ERROR, **self._names, text=difference)
                return

    def _first_missing(self, quotes: list[Quote], others: list[Quote]) -> str:
        units = self.listing.units
        missing = (
            f"{units.quantity_text(quote.quantity)} at {units.price_text(quote.price)}"
            for quote in quotes
            if quote not in others
        )
        return next(missing, "nothing")

    def _give_up(self) -> None:
        fault = self.depth.fault if self.depth else ""
        self._fail(fault or "no whole snapshot came in time")
        self._subscribe()

    def _fail(self, fault: str) -> None:
        self.end()
        self._counts["away_feed_failures"] += 1
        if (fault := printable(fault)) != self._fault:
            log_event("away_feed_failed", logging.WARNING, **self._names, reason=fault)
        self._fault, self.warning = fault, f"market data failed earlier: {fault}"
        self._later(RESUBSCRIBE_SECONDS, self._subscribe)

    def _later(self, seconds: float, action: Callable[[], None]) -> None:
        def act() -> None:
            self._session.scheduler.before_input()
            action()

        if self._timer is not None:
            self._timer.cancel()
        self._timer = asyncio.get_running_loop().call_later(seconds, act)

    def _subscribe(self) -> None:
        if self._session.online:
            self.request_id, self._book = next(self._new_ids), {}
            self.request_sequence = str(self._session.next_out)
            self._compare_at = time.monotonic() + self.listing.compare_every_ms / 1000
            self._request(_SUBSCRIBE)
            self._later(SNAPSHOT_TIMEOUT_SECONDS, self._give_up)

    def _unsubscribe(self) -> None:
        if self.request_id:
            self._request(_UNSUBSCRIBE)
        self.request_id = ""

    def _request(self, kind: str) -> None:
        listing = self.listing
        body = encode(MDReqID=self.request_id, SubscriptionRequestType=kind)
        body += encode(MarketDepth=listing.levels_asked, MDUpdateType=int(listing.incremental))
        body += encode(AggregatedBook="Y", NoMDEntryTypes=2)
        body += encode(MDEntryType=BID) + encode(MDEntryType=OFFER)
        self._session.send("V", body + encode(NoRelatedSym=1, Symbol=listing.symbol_there))
