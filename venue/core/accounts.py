"""What the engine knows of each firm and each order-entry session."""

import msgspec

from venue.core.order import Order, Side, scoped
from venue.core.settings import FirmSettings, SessionSettings
from venue.core.units import money

MAX_IDS_A_DAY = 10_000_000

# MessagePack is the smaller, but only JSON can hold a notional above 64 bits.
_to_msgpack, _from_msgpack = msgspec.msgpack.Encoder().encode, msgspec.msgpack.Decoder(Order).decode
_to_json, _from_json = msgspec.json.Encoder().encode, msgspec.json.Decoder(Order).decode


class Firm:
    def __init__(self, settings: FirmSettings) -> None:
        self.killed = False
        # Gross exposure is the sum of these two, in the shared unit of money.
        self.open_value = 0
        self.filled_value = 0
        self.configure(settings)

    def configure(self, settings: FirmSettings) -> None:
        self.settings = settings
        notional, exposure = settings.max_order_notional, settings.max_gross_exposure
        self.max_order_notional = money(notional) if notional else None
        self.max_gross_exposure = money(exposure) if exposure else None
        self.limited = bool(notional or exposure)
        self.prevents_self_trades = settings.self_trade_prevention != "off"


class Account:
    """One session's orders, and every client id that it has used today."""

    def __init__(self, settings: SessionSettings, firm: Firm) -> None:
        self.settings = settings
        self.firm = firm
        self.order_count = 0
        self.execution_count = 0
        self.open: dict[str, Order] = {}  # By first id, oldest first.
        # An order's first id holds the order, perhaps packed if it has finished. Its later ids
        # hold the first id. An id that named no order holds b"".
        self.ids: dict[str, Order | bytes | str] = {}

    def next_execution(self) -> int:
        self.execution_count += 1
        return self.execution_count

    def has_used(self, client_id: str) -> bool:
        return client_id in self.ids

    def spend(self, client_id: str, first_id: str | None = None) -> None:
        """Remember a new id. Past the day's bound, cancels still work but are not remembered."""
        if len(self.ids) < MAX_IDS_A_DAY:
            self.ids[client_id] = first_id or b""

    def release(self, client_id: str) -> None:
        """Undo `spend` for an id that names no order."""
        if self.ids.get(client_id) == b"":
            del self.ids[client_id]

    @property
    def id_count(self) -> int:
        return len(self.ids)

    def find_number(self, number: int) -> Order | None:
        return next((order for order in self.open.values() if order.number == number), None)

    def find(self, client_id: str, on_behalf_of: str = "") -> Order | None:
        """The order that has or had this id."""
        entry = self.ids.get(scoped(client_id, on_behalf_of))
        return self.find(entry) if isinstance(entry, str) else _order_in(entry)

    def packed_ids(self) -> dict[str, bytes | str]:
        """All but the open orders' first ids. Bytes load faster, and are seldom read again."""
        return {
            client_id: pack(entry) if isinstance(entry, Order) else entry
            for client_id, entry in self.ids.items()
            if client_id not in self.open
        }

    def open_orders(
        self, symbol: str | None = None, side: Side | None = None, on_behalf_of: str = ""
    ) -> list[Order]:
        """Those that match what is given. Any kind of sale matches any other."""
        return [
            order
            for order in self.open.values()
            if symbol in (None, order.symbol)
            and on_behalf_of in ("", order.on_behalf_of)
            and (side is None or (side == "buy") == (order.side == "buy"))
        ]

    def forget_day(self) -> None:
        self.ids = {
            order.client_id: first_id
            for first_id, order in self.open.items()
            if order.client_id != first_id
        }
        self.ids.update(self.open)

    def forget_orders_in(self, symbols: set[str]) -> None:
        """Keep only the ids of finished orders whose tick or lot no longer applies."""
        for client_id, entry in self.ids.items():
            if (order := _order_in(entry)) and order.symbol in symbols:
                self.ids[client_id] = b""


def pack(order: Order) -> bytes:
    return _to_json(order) if order.notional else _to_msgpack(order)


def _order_in(entry: Order | bytes | str | None) -> Order | None:
    if not entry or isinstance(entry, str):
        return None
    if isinstance(entry, Order):
        return entry
    return _from_json(entry) if entry.startswith(b"[") else _from_msgpack(entry)
