"""Which market a request names, and whether it describes what that market trades."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from decimal import Decimal, InvalidOperation

from fix import tags
from fix.encoding import tag_of
from fix.fields import Fields
from venue.config import MarketConfig
from venue.core.entry import unknown_symbol
from venue.gateway import codes
from venue.gateway.rejects import MAX_SHOWN_CHARACTERS, BusinessReject, InvalidRequest, named

NO_SYMBOL = "[N/A]"  # What FIX puts in Symbol when SecurityID names the instrument.
PUT_OR_CALL = {"put": "0", "call": "1"}

_EXCHANGE_SYMBOL = "8"  # SecurityIDSource(22).
_OPTION_TYPES = frozenset({"OPT", "OOF", "OOP", "OOC"})
_SHARE_TYPES = frozenset({"CS", "PS", "ETF"})
_MONTH_DIGITS = 6
_ID_TAGS = tags.SECURITY_ID, tags.SECURITY_ID_SOURCE

Agrees = Callable[[MarketConfig, str], bool]


def _type_agrees(market: MarketConfig, value: str) -> bool:
    if market.security_type:
        return value == market.security_type
    return (value in _OPTION_TYPES) == bool(market.put_or_call)


def _cfi_code_agrees(market: MarketConfig, value: str) -> bool:
    """Its first letter is F for a future, or O for an option, whose second may say P or C."""
    if market.security_type and value.startswith("F") != (market.security_type == "FUT"):
        return False
    if not market.put_or_call:
        return value.startswith("O") == (market.security_type in _OPTION_TYPES)
    return value.startswith("O") and value[1:2] != ("C" if market.put_or_call == "put" else "P")


def _maturity_agrees(market: MarketConfig, value: str) -> bool:
    """One may give a month and the other a date."""
    if not (maturity := market.maturity):
        return market.security_type not in _SHARE_TYPES
    return value.startswith(maturity) or value == maturity[:_MONTH_DIGITS]


def _equals(value: str, amount: Decimal | int) -> bool:
    try:
        return Decimal(value) == amount
    except InvalidOperation:
        return False


_BY_NAME: dict[str, Agrees] = {
    "SecurityID": lambda market, value: market.security_id in (None, value),
    "SecurityIDSource": lambda market, value: market.security_id_source in (None, value),
    "Currency": lambda market, value: market.currency in (None, value),
    "SecurityType": _type_agrees,
    "CFICode": _cfi_code_agrees,
    "MaturityMonthYear": _maturity_agrees,
    "MaturityDate": _maturity_agrees,
    "MaturityDay": lambda market, value: (market.maturity or "")[6:] in ("", value.zfill(2)),
    "PutOrCall": lambda market, value: PUT_OR_CALL.get(market.put_or_call or "") == value,
    "StrikePrice": lambda market, value: _equals(value, market.strike_price or 0),
    "ContractMultiplier": lambda market, value: (
        not market.contract_multiplier or _equals(value, market.contract_multiplier)
    ),
}
_AGREES = {tag_of(name): agrees for name, agrees in _BY_NAME.items()}
DESCRIPTIVE = frozenset(_AGREES)


class Instruments:
    def __init__(self) -> None:
        self.markets: dict[str, MarketConfig] = {}  # By symbol.
        self._by_id: dict[str, list[MarketConfig]] = {}  # One security may trade in two currencies.

    def configure(self, markets: Iterable[MarketConfig]) -> None:
        self.markets, self._by_id = {market.symbol: market for market in markets}, defaultdict(list)
        for market in self.markets.values():
            if market.security_id:
                self._by_id[market.security_id].append(market)

    def symbol(self, fields: Fields, given: Iterable[str] | None = None) -> str:
        """Raises InvalidRequest. `given` are the request's DESCRIPTIVE tags, if they are known."""
        if given is None:
            given = [tag for tag in _AGREES if tag in fields]
        market = self.markets.get(fields.get(tags.SYMBOL, "")) or self._identified(fields, given)
        if tag := self._contradicted(market, fields, given):
            stated = f"{named(tag)} {fields[tag][:MAX_SHOWN_CHARACTERS]}"
            problem = f"{stated} does not describe {market.symbol}; ask for the security list"
            raise InvalidRequest("unknown_symbol", problem)
        return market.symbol

    def known_symbol(self, fields: Fields) -> str:
        """For a request that has no reject of its own."""
        try:
            return self.symbol(fields)
        except InvalidRequest as invalid:
            raise BusinessReject(codes.UNKNOWN_SECURITY, invalid.refusal.text) from None

    def _identified(self, fields: Fields, given: Iterable[str]) -> MarketConfig:
        symbol, security_id = fields.get(tags.SYMBOL, NO_SYMBOL), fields.get(tags.SECURITY_ID)
        if security_id is None and tags.SYMBOL not in fields:
            raise InvalidRequest("other", f"send {named(tags.SYMBOL)} or {named(tags.SECURITY_ID)}")
        if security_id is None or symbol not in (NO_SYMBOL, security_id):
            raise InvalidRequest("unknown_symbol", unknown_symbol(shown_symbol(fields)).text)
        if security_id in self.markets and _gives_symbol_as_id(fields, security_id):
            return self.markets[security_id]
        found = self._by_id.get(security_id)
        if not found:
            name = f"{named(tags.SECURITY_ID)} {security_id[:MAX_SHOWN_CHARACTERS]}"
            raise InvalidRequest("unknown_symbol", unknown_symbol(name).text)
        fitting = [market for market in found if not self._contradicted(market, fields, given)]
        if len(fitting) > 1:
            problem = f"several markets have this {named(tags.SECURITY_ID)}"
            raise InvalidRequest("unknown_symbol", f"{problem}; send {named(tags.SYMBOL)}")
        return (fitting or found)[0]

    def _contradicted(self, market: MarketConfig, fields: Fields, given: Iterable[str]) -> str:
        """The first tag that says something else than the market does, if any."""
        for tag in given:
            if not _AGREES[tag](market, value := fields[tag]):
                if tag not in _ID_TAGS or not _gives_symbol_as_id(fields, market.symbol):
                    return tag
            elif tag == tags.SECURITY_ID and not market.security_id and value in self._by_id:
                return tag  # It is another market's.
        return ""


def shown_symbol(fields: Fields) -> str:
    """What an answer says for the request's symbol, which may be missing or name no market."""
    return fields.get(tags.SYMBOL, NO_SYMBOL)[:MAX_SHOWN_CHARACTERS]


def _gives_symbol_as_id(fields: Fields, symbol: str) -> bool:
    source = fields.get(tags.SECURITY_ID_SOURCE)
    return source == _EXCHANGE_SYMBOL and fields.get(tags.SECURITY_ID) == symbol
