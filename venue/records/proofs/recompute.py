"""Works each auction out again from its opened commitment, with the code that the venue runs."""

from collections.abc import Callable

from venue.core import clearing
from venue.core.lottery import Lottery
from venue.core.order import Order
from venue.core.quotes import AwayBook, Quote
from venue.core.rules import VERSIONS, rules_of
from venue.core.units import AmountError, shared_units
from venue.proofs.commitment import AwayQuote, Part, Terms
from venue.proofs.entry import Entry
from venue.proofs.errors import ProofError
from venue.records.discrepancy import NONSENSE
from venue.records.proofs.public_book import PublicBook, name_text


class NamedLottery(Lottery):
    """Finds a ticket by a pseudonym, or by an order's name under one."""

    def __init__(self, ticket_of: Callable[[str], bytes]) -> None:
        super().__init__(b"")
        self._ticket_of = ticket_of

    def order_ticket(self, order: Order) -> bytes:
        return self._ticket_of(order.order_id)

    def firm_ticket(self, firm: str) -> bytes:
        return self._ticket_of(firm)


class Recomputation:
    """Give it consecutive entries, from the first of a day."""

    def __init__(self) -> None:
        self._markets: dict[str, tuple[PublicBook, Entry]] = {}

    def check(
        self, entry: Entry, terms: Terms, parts: list[Part], lottery: Lottery
    ) -> dict[str, int]:
        """Raises ProofError unless the print and the fills follow. Returns counts to report."""
        try:
            return self._check(entry, terms, parts, lottery)
        except (*NONSENSE, AmountError) as error:
            raise ProofError(f"it makes no sense ({error})") from None

    def _check(
        self, entry: Entry, terms: Terms, parts: list[Part], lottery: Lottery
    ) -> dict[str, int]:
        book, last = self._markets.get(entry.symbol, (None, None))
        if last is not None and last.close_ms != entry.previous_close_ms:
            raise ProofError("it does not follow the market's last auction")
        if entry.opens_day != (last is None or last.day != entry.day):
            raise ProofError("the market's orders must be restated once, at the start of its day")
        if len({part.pseudonym for part in parts}) < len(parts):
            raise ProofError("a firm has two parts in it")
        carried = sum(change.kind == "carried" for part in parts for change in part.changes)
        if book is None or entry.opens_day:
            book = _restated(book, parts, is_first=not entry.previous_close_ms)
        elif carried:
            raise ProofError("it has orders that are carried in the middle of a day")
        self._markets[entry.symbol] = book, entry

        rules = rules_of(entry.rules)
        since = last.rules if last else 1
        for part in parts:
            book.apply(
                part, [one for one in VERSIONS.values() if since <= one.version <= entry.rules]
            )
        batches = book.close(terms.batch)
        away = AwayBook(_quotes(terms.away_bids), _quotes(terms.away_asks), terms.away_is_stale)
        bids, asks = book.curves(entry.close_ms, terms, away, rules)
        given = clearing.Terms(terms.price_rule, terms.reference_price, lottery, away, rules)
        result = clearing.clear(bids, asks, given)
        if result is not None and result.sweeps:
            if _lots(terms.swept) > sum(quote.quantity for quote in result.sweeps):
                raise ProofError("it claims more from away markets than it had to sweep")
            lowest, highest = clearing.reaches(bids, asks, away)
            curves = bids.detached(lowest), asks.detached(highest)
            swept, shortfall = _quotes(terms.swept), terms.shortfall or "ration"
            result = clearing.clear_after_sweep(*curves, given, result, swept, shortfall)
        return {
            "orders": sum(change.kind == "accepted" for part in parts for change in part.changes),
            "fills": _check_result(book, entry, terms, parts, result),
            "carried_unchecked": 0 if last else carried,
            "with_older_batch": batches > 1,
        }


def _restated(former: PublicBook | None, parts: list[Part], *, is_first: bool) -> PublicBook:
    book, former = PublicBook(), PublicBook() if is_first else former
    for part in parts:
        book.carry(part)
    if former is not None and former.holdings() != book.holdings():
        raise ProofError("the orders carried into this day are not those that the last one left")
    return book


def _check_result(
    book: PublicBook,
    entry: Entry,
    terms: Terms,
    parts: list[Part],
    result: clearing.Clearing | None,
) -> int:
    units = shared_units(terms.tick_size, terms.lot_size)
    due, printed = {}, ("", "0")
    if result is not None:
        printed = units.price_text(result.price), units.quantity_text(result.quantity)
        fills = result.buys + result.sells
        filled_lots = sum(lots for _, lots in fills)
        for order, lots in fills:
            rebate = result.surplus * lots // filled_lots
            rebate_text = units.value_text(rebate) if rebate else ""
            due[order.session, order.number] = units.quantity_text(lots), rebate_text
    if printed != (entry.price, entry.quantity):
        was, should = (_print_text(*one) for one in ((entry.price, entry.quantity), printed))
        raise ProofError(f"its print is {was}, but its orders give {should}")
    count = len(due)
    for part in parts:
        for change in (one for one in part.changes if one.kind == "filled"):
            name = part.pseudonym, change.order
            lots_text, rebate_text = due.pop(name, ("0", ""))
            if change.traded != lots_text:
                problem = f"got {change.traded}, but the rules give it {lots_text}"
                raise ProofError(f"order {name_text(name)} {problem}")
            if change.rebate != rebate_text:
                raise ProofError(f"order {name_text(name)} did not get its share of the surplus")
            book.reduce(name, change, lots_text)
    for name, (lots_text, _) in due.items():
        raise ProofError(f"order {name_text(name)} got nothing, but the rules give it {lots_text}")
    return count


def _print_text(price: str, quantity: str) -> str:
    return f"{quantity} at {price}" if price else "no trade"


def _quotes(quotes: list[AwayQuote]) -> tuple[Quote, ...]:
    return tuple(Quote(*quote) for quote in quotes)


def _lots(quotes: list[AwayQuote]) -> int:
    return sum(lots for _, _, lots in quotes)
