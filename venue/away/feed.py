"""An away venue's market-data session, and which subscription each message is for."""

from collections import Counter
from itertools import count

from fix import tags
from fix.fields import Fields, Parsed, printable
from sessions.initiator import Initiator
from venue.away.depth import Listing
from venue.away.entries import NEW, FeedError, Refresh, read_refresh
from venue.away.subscription import Subscription


class Feed:
    def __init__(self, session: Initiator, counts: Counter[str]) -> None:
        self.session = session
        self.subscriptions: dict[str, Subscription] = {}  # By the symbol there.
        self._counts = counts
        self._by_request: dict[str, Subscription] = {}  # Rebuilt when it lacks an id.
        self._is_in_parts = False
        self._request_ids = map("Q{}".format, count(1))
        session.application = self

    def problem(self, subscription: Subscription) -> str:
        """Why these quotes may not be current; empty if they are."""
        if problem := self.session.problem:
            return problem
        if self.session.lag_ms > subscription.listing.stale_after_ms:
            return f"no answer for over {subscription.listing.stale_after_ms} ms"
        return subscription.problem

    def follow(self, listings: list[Listing]) -> None:
        """Subscriptions that are unchanged carry on."""
        for symbol, subscription in list(self.subscriptions.items()):
            if subscription.listing not in listings:
                self.subscriptions.pop(symbol).end()
        for listing in listings:
            if listing.symbol_there not in self.subscriptions:
                subscription = Subscription(self.session, listing, self._request_ids, self._counts)
                self.subscriptions[listing.symbol_there] = subscription
                subscription.start()
        if listings:  # Often enough that one slow answer does no harm.
            self.session.probe_seconds = min(one.stale_after_ms for one in listings) / 3000

    def logged_on(self) -> None:
        for subscription in self.subscriptions.values():
            subscription.start()

    def logged_off(self) -> None:
        for subscription in self.subscriptions.values():
            subscription.end()

    def receive(self, fields: Parsed, message: str) -> None:
        msg_type = fields[tags.MSG_TYPE]
        if msg_type in ("W", "X"):
            try:
                self._take_refresh(fields)
            except FeedError as error:  # There is no telling which books it has spoiled.
                self.session.expel(str(error))
        elif msg_type in ("Y", "j", "3"):
            self._take_refusal(fields)
        elif msg_type == "f" and (subscription := self._for_symbol(fields)):
            subscription.note_status(fields)

    def _take_refresh(self, fields: Parsed) -> None:
        request_id = fields.get(tags.MD_REQ_ID)
        named = self._for_request(request_id) if request_id else None
        if request_id and named is None:
            return  # The tail of a subscription that has ended.
        refresh = read_refresh(fields)
        if fields[tags.MSG_TYPE] == "X":
            shares = self._share_out(refresh, named)
            was_in_parts = self._is_in_parts
            self._is_in_parts = not named and fields.get(tags.LAST_FRAGMENT) == "N"
            if was_in_parts or self._is_in_parts:  # Any book may have a share in another part.
                shares = {one: shares.get(one, []) for one in self.subscriptions.values()}
        elif not (named or tags.SYMBOL in fields):
            raise FeedError("a snapshot names neither MDReqID(262) nor Symbol(55)")
        else:
            shares = {one: refresh.entries for one in [named or self._for_symbol(fields)] if one}
        for subscription, entries in shares.items():
            if subscription.request_id:
                subscription.take(fields, Refresh(refresh.heading, entries))

    def _share_out(
        self, update: Refresh, named: Subscription | None
    ) -> dict[Subscription, list[Fields]]:
        """An entry with no symbol has its id's, or else the last entry's, or else the message's."""
        shares: dict[Subscription, list[Fields]] = {named: []} if named else {}
        is_placed = named is not None or tags.SYMBOL in update.heading
        owner = named or self._for_symbol(update.heading)
        if not named:  # It has served, and is not the symbol of every share.
            update.heading.pop(tags.SYMBOL, None)
        for entry in update.entries:
            if tags.SYMBOL in entry:
                owner, is_placed = self._for_symbol(entry) or named, True
            elif not named and entry[tags.MD_UPDATE_ACTION] != NEW:
                owner = self._holder(entry, owner) or owner
            if owner is not None:
                shares.setdefault(owner, []).append(entry)
            elif not is_placed:
                raise FeedError("an update names neither MDReqID(262) nor Symbol(55)")
        return shares

    def _holder(self, entry: Fields, likeliest: Subscription | None) -> Subscription | None:
        if likeliest and likeliest.depth and likeliest.depth.holds(entry):
            return likeliest
        holders = [
            one for one in self.subscriptions.values() if one.depth and one.depth.holds(entry)
        ]
        if len(holders) > 1:
            raise FeedError("an update has no Symbol(55), and its id is in several books")
        return holders[0] if holders else None

    def _take_refusal(self, fields: Fields) -> None:
        request_id = fields.get(tags.MD_REQ_ID) or fields.get(tags.BUSINESS_REJECT_REF_ID)
        code = fields.get(tags.MD_REQ_REJ_REASON)
        reason = fields.get(tags.TEXT) or (f"MDReqRejReason(281) {code}" if code else "no reason")
        for one in self.subscriptions.values():
            is_numbered = one.request_sequence == fields.get(tags.REF_SEQ_NUM)
            if one.request_id and (one.request_id == request_id or is_numbered):
                one.refuse(printable(reason))

    def _for_request(self, request_id: str) -> Subscription | None:
        found = self._by_request.get(request_id)
        if found is None:
            self._by_request = {
                its_id: one
                for one in self.subscriptions.values()
                for its_id in (one.request_id, one.former_id)
            }
            return self._by_request.get(request_id)
        return found if request_id in (found.request_id, found.former_id) else None

    def _for_symbol(self, fields: Fields) -> Subscription | None:
        return self.subscriptions.get(fields.get(tags.SYMBOL, ""))
