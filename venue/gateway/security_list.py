"""SecurityList: what each market trades, and in what steps."""

from decimal import MAX_PREC, Context, Decimal
from functools import cache

from fix import tags
from fix.encoding import encode, tag_of
from fix.fields import Fields
from fix.spec import group_members
from fix.spec.dictionary import dictionary
from fix.versions import Version
from sessions.session import Session
from venue.config import MarketConfig
from venue.gateway.instruments import PUT_OR_CALL, Instruments
from venue.gateway.rejects import InvalidRequest, bounded_id
from venue.gateway.routing import route_of

SECURITIES_A_MESSAGE = 100

_BY_SYMBOL, _ALL_SECURITIES = "0", "4"
# SecurityRequestResult(560).
_VALID, _UNSUPPORTED, _NONE_FOUND = "0", "1", "2"
_EXACT = Context(MAX_PREC)


def send_security_list(session: Session, instruments: Instruments, fields: Fields) -> None:
    request_id = bounded_id(fields, tags.SECURITY_REQ_ID)
    heading = route_of(fields) + encode(SecurityReqID=request_id, SecurityResponseID=request_id)
    kind, markets = fields[tags.SECURITY_LIST_REQUEST_TYPE], list(instruments.markets.values())
    if kind not in (_BY_SYMBOL, _ALL_SECURITIES):
        session.send("y", heading + encode(SecurityRequestResult=_UNSUPPORTED))
        return
    if kind == _BY_SYMBOL and (tags.SYMBOL in fields or tags.SECURITY_ID in fields):
        try:
            markets = [instruments.markets[instruments.symbol(fields)]]
        except InvalidRequest:
            markets = []
    if not markets:
        session.send("y", heading + encode(SecurityRequestResult=_NONE_FOUND))
    heading += encode(SecurityRequestResult=_VALID, TotNoRelatedSym=len(markets))
    for start in range(0, len(markets), SECURITIES_A_MESSAGE):
        page = markets[start : start + SECURITIES_A_MESSAGE]
        last = "Y" if start + len(page) == len(markets) else "N"
        entries = "".join(_entry(session.version, market) for market in page)
        session.send("y", heading + encode(LastFragment=last, NoRelatedSym=len(page)) + entries)
    if session.connection is not None:
        session.connection.charge(len(markets))


def _entry(version: Version, market: MarketConfig) -> str:
    """What this version can say of the market, in the order that its dictionary gives the group."""
    tick, maturity = _plain(market.tick_size), market.maturity or ""
    bands = [(_plain(band.from_price), _plain(band.tick_size)) for band in market.tick_bands]
    ticks = tick + "".join(f", {step} from {start}" for start, step in bands)
    values = {
        "Symbol": market.symbol,
        "SecurityID": market.security_id,
        "SecurityIDSource": market.security_id_source,
        "SecurityType": market.security_type,
        "MaturityMonthYear": maturity[:6],
        "MaturityDate": maturity[6:] and maturity,
        "PutOrCall": PUT_OR_CALL.get(market.put_or_call or ""),
        "StrikePrice": _plain(market.strike_price),
        "ContractMultiplier": _plain(market.contract_multiplier),
        "Currency": market.currency,
        "MinPriceIncrement": tick,
        "RoundLot": _plain(market.lot_size),
        "Text": f"tick {ticks}, interval {market.interval_ms}ms, {market.price_rule}",
    }
    codes = dictionary(version.name).values
    fields = {
        tag: f"{tag}={value}\x01"
        for name, value in values.items()
        if value and value in codes.get(tag := tag_of(name), (value,))
    }
    if bands:
        fields[tag_of("NoTickRules")] = _tick_rules([("0", tick), *bands])
    places = _places(version)
    return "".join(
        fields[tag] for tag in sorted(filter(places.get, fields), key=places.__getitem__)
    )


@cache
def _places(version: Version) -> dict[str, int]:
    members = group_members(version.begin_string, "y", tags.NO_RELATED_SYM)
    return {tag: place for place, tag in enumerate(members, 1)}


def _tick_rules(bands: list[tuple[str, str]]) -> str:
    ends = [start for start, _ in bands[1:]]
    return encode(NoTickRules=len(bands)) + "".join(
        encode(StartTickPriceRange=start, EndTickPriceRange=end, TickIncrement=step)
        for (start, step), end in zip(bands, [*ends, None], strict=True)
    )


def _plain(amount: Decimal | None) -> str:
    return f"{amount.normalize(_EXACT):f}" if amount else ""
