"""What the benchmarks send: the least that FIX allows, or dressed as a broker's engine sends it."""

from typing import NamedTuple

from fix.encoding import encode
from sessions.client.message import now

Request = tuple[str, str]  # MsgType and body.

_PARTIES = encode(NoPartyIDs=3) + "".join(
    encode(PartyID=party, PartyIDSource="D", PartyRole=role)
    for party, role in (("FIRM01", 1), ("CLIENT7731", 3), ("TRADER12", 12))
)


class Style(NamedTuple):
    id_format: str = "{}"
    on_every_request: str = ""
    on_orders: str = ""

    def order(
        self, client_id: object, side: int, price: str, quantity: object, **more: object
    ) -> Request:
        """A replace, if `more` has an OrigClOrdID."""
        if "OrigClOrdID" in more:
            more["OrigClOrdID"] = self.id_format.format(more["OrigClOrdID"])
        fields = {"Symbol": "ACME", "Side": side, "TransactTime": now(), "OrderQty": quantity}
        fields |= {"OrdType": 2, "Price": price, **({"TimeInForce": 0} if self.on_orders else {})}
        body = encode(ClOrdID=self.id_format.format(client_id), HandlInst=1, **fields | more)
        return "G" if "OrigClOrdID" in more else "D", body + self.on_orders + self.on_every_request

    def cancel(self, client_id: object, original_id: object, side: int) -> Request:
        named = self.id_format.format
        ids = encode(ClOrdID=named(client_id), OrigClOrdID=named(original_id))
        return "F", ids + encode(
            Symbol="ACME", Side=side, TransactTime=now()
        ) + self.on_every_request

    def resting_order(self, number: int, levels: int = 100) -> Request:
        """Bids under 100.00 and asks over it, so that none trades."""
        side, ticks = 1 + number % 2, 1 + number // 2 % levels
        price = price_text(10_000 + (ticks if side == 2 else -ticks))
        return self.order(number, side, price, 100 * (1 + number % 5))


MINIMAL = Style("order-{}")
DRESSED = Style(
    "7f3a9c2e-51b4-4d08-9e6a-{:0>12}",
    encode(Account="ACC-20417") + _PARTIES + "9303=BP\x01",
    encode(ExDestination="XOFF", Currency="USD", OrderCapacity="A"),
)


def price_text(cents: int) -> str:
    return f"{cents // 100}.{cents % 100:02}"


def subscription() -> Request:
    """To every level of ACME, as full refreshes."""
    request = encode(MDReqID="all", SubscriptionRequestType=1, MarketDepth=0, MDUpdateType=0)
    types = encode(NoMDEntryTypes=3) + "".join(encode(MDEntryType=code) for code in "012")
    return "V", request + types + encode(NoRelatedSym=1, Symbol="ACME")
