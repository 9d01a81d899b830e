"""An auction as a market data subscriber sees it, kept up from full and incremental refreshes."""

from decimal import Decimal

from fix import tags
from sessions.client import Message
from venue.conformance.mismatch import Mismatch

# What a scenario calls each MDEntryType(269).
PARTS = {"Bids": "0", "Offers": "1", "Trade": "2", "Volume": "B"}
_BID, _OFFER, _TRADE, _VOLUME = PARTS.values()
_NEW, _DELETE = "0", "2"

Book = dict[str, str]


class Subscription:
    def __init__(self) -> None:
        self._levels: dict[str, dict[Decimal, Decimal]] = {_BID: {}, _OFFER: {}}

    def follow(self, message: Message) -> Book:
        """The book after this message, such as {"Bids": "100@10.01,50@10", "Offers": ""}."""
        if message.msg_type == "W":
            self._levels = {_BID: {}, _OFFER: {}}
        shown = {_TRADE: "", _VOLUME: ""}
        for entry in message.group("NoMDEntries"):
            kind = entry.get(tags.MD_ENTRY_TYPE)
            if kind in self._levels:
                self._change(self._levels[kind], entry)
            elif entry.get("MDUpdateAction") == _DELETE:
                continue  # A bust withdraws the print.
            elif kind == _TRADE:
                shown[kind] = canonical(f"{entry['MDEntrySize']}@{entry['MDEntryPx']}")
            elif kind == _VOLUME:
                shown[kind] = canonical(entry["MDEntrySize"])
        for kind, levels in self._levels.items():
            prices = sorted(levels, reverse=kind == _BID)
            if message.msg_type == "W" and prices != list(levels):
                raise Mismatch("a full refresh must list the best price first")
            shown[kind] = canonical(",".join(f"{levels[price]}@{price}" for price in prices))
        return {part: shown[kind] for part, kind in PARTS.items()}

    @staticmethod
    def _change(levels: dict[Decimal, Decimal], entry: Message) -> None:
        price, action = entry.decimal("MDEntryPx"), entry.get("MDUpdateAction") or _NEW
        if (action == _NEW) == (price in levels):
            state = "already" if price in levels else "not"
            raise Mismatch(f"the level is {state} in the book: {entry}")
        if action == _DELETE:
            del levels[price]
        else:
            levels[price] = entry.decimal("MDEntrySize")


def canonical(levels: str) -> str:
    """`100.0@10.50,5@9` without its needless zeros. Raises ArithmeticError if it is not so."""
    return ",".join(
        "@".join(f"{Decimal(number).normalize():f}" for number in level.split("@"))
        for level in levels.split(",")
        if level
    )
