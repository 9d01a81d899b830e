"""What the engine knows of each firm and each order-entry session."""

from collections.abc import Collection, Iterable

from venue.core.garbage import Garbage
from venue.core.holdings import Holding, Kind
from venue.core.ids import Ids
from venue.core.order import Order, Side, scoped
from venue.core.settings import FirmSettings, SessionSettings
from venue.core.units import money
from venue.core.unreported import Ending

MAX_IDS_A_DAY = SessionSettings("", "").max_ids_a_day  # Unless the session sets its own.
MAX_CLIENTS_A_DAY = 1000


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
    """One session's orders, and every client id that it has used today.

    A `key` is a client id, `scoped`.
    """

    def __init__(self, settings: SessionSettings, firm: Firm) -> None:
        self.settings = settings
        self.firm = firm
        self.order_count = 0
        self.execution_count = 0
        self.open: dict[str, Order] = {}  # By first id, oldest first. Until its last report.
        self.renamed: dict[str, Order] = {}  # Those that have been replaced, by latest key.
        self.holdings: dict[Kind, Holding] = {}
        self.holding_of: dict[int, Holding] = {}  # By the number of each order in `open`.
        self.endings: list[Ending] = []
        self.withdrawn_count = 0  # The orders in `endings`.
        self.ids = Ids(1)  # All but the open orders' first ids.
        self.id_count = 0
        self.clients: set[str] = set()  # Those on whose behalf it has had an order today.
        # Orders up to this number came before clients were recorded, so any client may name one.
        self.unscoped_through = 0
        # By symbol, the last order whose tick or lot no longer applies. Only its ids are kept.
        self.forgotten_through: dict[str, int] = {}

    def next_execution(self) -> int:
        self.execution_count += 1
        return self.execution_count

    def has_used(self, key: str) -> bool:
        return key in self.open or self.ids.get(key) is not None

    def spend(self, key: str, first_id: str = "") -> None:
        """Remember a new id. Past the day's bound, cancels still work but are not remembered."""
        ids = self.ids
        if self.id_count < self.settings.max_ids_a_day:
            self.id_count += 1
            ids.recent[key] = first_id
        if len(ids.recent) > ids.room:
            ids.compact()

    def release(self, key: str) -> None:
        """Undo `spend` for an id that names no order."""
        if key not in self.open and self.ids.get(key) == "":
            self.id_count -= 1
            self.ids.recent[key] = None

    def retire(self, order: Order) -> None:
        del self.open[order.first_id]
        self.ids.recent[order.first_id] = order
        if order.client_id is not order.first_id:
            self.forget_name(order)

    def forget_name(self, order: Order) -> None:
        """Call before the order's id changes."""
        if self.renamed:
            key = scoped(order.client_id, order.on_behalf_of)
            if self.renamed.get(key) is order:
                del self.renamed[key]

    def find(self, client_id: str, on_behalf_of: str = "") -> Order | None:
        """The one order that a request with this id would mean."""
        orders = self.named(client_id, on_behalf_of)
        return orders[0] if len(orders) == 1 else None

    def named(self, client_id: str, on_behalf_of: str) -> list[Order]:
        """The orders that have or had this id. Only a request for no client can mean several."""
        if order := self._order_at(scoped(client_id, on_behalf_of)):
            return [order]
        if on_behalf_of:
            order = self._order_at(client_id) if self.unscoped_through else None
            is_anyones = order and order.number <= self.unscoped_through and not order.on_behalf_of
            return [order] if order and is_anyones else []
        found = [one for name in self.clients if (one := self._order_at(scoped(client_id, name)))]
        return [order for order in found if order.status == "open"] or found

    def find_number(self, number: int) -> Order | None:
        """An open order, or one that finished today."""
        return self.find_numbers({number}).get(number)

    def find_numbers(self, numbers: Collection[int]) -> dict[int, Order]:
        found: dict[int, Order] = {}
        for number in numbers:
            if holding := self.holding_of.get(number):
                found[number] = holding.order(number)
        if missing := {number for number in numbers if number not in found}:
            finished = self.ids.orders(missing).items()
            found |= {number: order for number, order in finished if self._is_kept(order)}
        return found

    def ending_of(self, order: Order) -> Ending | None:
        holding = self.holding_of.get(order.number)
        return holding.ending if holding else None

    def holdings_of(
        self, symbol: str | None = None, side: Side | None = None, on_behalf_of: str = ""
    ) -> list[Holding]:
        """Those that match what is given. Any kind of sale matches any other."""
        return [
            holding
            for kind, holding in self.holdings.items()
            if symbol in (None, kind.symbol)
            and (side is None or (side == "buy") == kind.buying)
            and on_behalf_of in ("", kind.on_behalf_of)
        ]

    def forget_day(self, garbage: Garbage) -> None:
        """Only the first and the latest id of each order that lives on stay in use."""
        for ending in self.endings:
            ending.of_earlier_day = True
        names = self._living_names() if self.endings else self.renamed
        garbage += self.ids.containers() + ([self.renamed] if self.endings else [])
        self.ids = Ids(self.order_count + 1)
        self.ids.recent = {key: names[key].first_id for key in sorted(names)}
        self.renamed = names
        self.id_count = len(self.open) - self.withdrawn_count + len(names)
        self.clients = {kind.on_behalf_of for kind, one in self.holdings.items() if one.orders}
        self.clients.discard("")
        self.forgotten_through = {}

    def _living_names(self) -> dict[str, Order]:
        """`renamed` less the withdrawn, found from it or from the holdings, whichever has fewer."""
        names: Iterable[tuple[str, Order]] = self.renamed.items()
        if len(self.renamed) <= len(self.open) - self.withdrawn_count:
            return {key: order for key, order in names if self.ending_of(order) is None}
        orders = (order for holding in self.holdings.values() for order in holding.orders.values())
        names = ((scoped(order.client_id, order.on_behalf_of), order) for order in orders)
        return {key: order for key, order in names if self.renamed.get(key) is order}

    def _order_at(self, key: str) -> Order | None:
        entry = self.open.get(key) or self.renamed.get(key) or self.ids.get(key)
        if entry and isinstance(entry, str):
            entry = self.open.get(entry) or self.ids.get(entry)
        return entry if isinstance(entry, Order) and self._is_kept(entry) else None

    def _is_kept(self, order: Order) -> bool:
        return order.number > self.forgotten_through.get(order.symbol, 0)
