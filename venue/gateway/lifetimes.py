"""How long an order lasts: its TimeInForce, and the instant that a date or a market close means."""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache

from fix import tags
from fix.fields import Fields
from fix.timestamps import parse_timestamp
from venue.config import MarketConfig, VenueConfig
from venue.core.order import OrderType, TimeInForce
from venue.gateway import codes
from venue.gateway.rejects import InvalidRequest, coded, named
from venue.runtime import calendar

_LATEST_MS = parse_timestamp("99991231-23:59:59.999")  # A leap second later could not be written.
_CACHED_DATES = 4096
_CHOICES = "0 (day), 1 (GTC), 2 (at the open), 3 (IOC), 4 (FOK), 6 (GTD) or 7 (at the close)"


def time_in_force_of(fields: Fields, kind: OrderType) -> TimeInForce:
    """Raises InvalidRequest, as does all here."""
    lifetime: TimeInForce = "day"
    if tags.TIME_IN_FORCE in fields:
        lifetime = coded(fields, tags.TIME_IN_FORCE, codes.TIMES_IN_FORCE, _CHOICES)
    if fields[tags.ORD_TYPE] in codes.ON_CLOSE_TYPES:
        if lifetime not in ("day", "closing"):
            raise InvalidRequest("unsupported", "an on-close order's TimeInForce(59) is 0 or 7")
        return "closing"
    if kind == "market" and lifetime in ("gtc", "gtd"):
        raise InvalidRequest("unsupported", "a market order's TimeInForce(59) is 2, 3, 4 or 7")
    # Day is FIX's default, and so often not a choice.
    return "ioc" if (kind, lifetime) == ("market", "day") else lifetime


class Expiries:
    """For one config."""

    def __init__(self, config: VenueConfig) -> None:
        self._config = config
        self._markets = {market.symbol: market for market in config.markets}
        self._end_of_date = lru_cache(_CACHED_DATES)(self._end_of)
        self._closes_ms: dict[str, int] = {}  # Each market's next, once it has been asked for.

    def day_start_ms(self, time_ms: int) -> int:
        return calendar.day_around(self._config, time_ms)[0]

    def expire_ms(self, fields: Fields, symbol: str, lifetime: TimeInForce, time_ms: int) -> int:
        """Zero for an order that has no such time."""
        given = [tag for tag in (tags.EXPIRE_TIME, tags.EXPIRE_DATE) if tag in fields]
        if lifetime != "gtd":
            if given:
                raise InvalidRequest("unsupported", f"{named(given[0])} needs TimeInForce(59)=6")
            return self._next_close_ms(symbol, time_ms) if lifetime == "closing" else 0
        if not given:
            raise InvalidRequest("other", "send ExpireTime(126) or ExpireDate(432)")
        tag = given[0]  # The time is the more exact.
        try:
            if tag == tags.EXPIRE_DATE:
                return self._end_of_date(symbol, _date_of(fields[tag]))
            return min(max(parse_timestamp(fields[tag]), 1), _LATEST_MS)
        except ValueError as error:
            raise InvalidRequest("other", f"{named(tag)}: {error}") from None

    def _next_close_ms(self, symbol: str, time_ms: int) -> int:
        if self._closes_ms.get(symbol, 0) <= time_ms:
            self._closes_ms[symbol] = self._close_after(self._markets[symbol], time_ms)
        return self._closes_ms[symbol]

    def _close_after(self, market: MarketConfig, time_ms: int) -> int:
        """Where a market has no schedule, the day's end stands for its close."""
        if market.schedule is None:
            return calendar.day_around(self._config, time_ms)[1]
        changes = calendar.transitions_after(market.schedule, time_ms)
        return next(change.time_ms for change in changes if change.phase == "closed")

    def _end_of(self, symbol: str, day: date) -> int:
        """The market's close on that local date; midnight, if it has none then."""
        if not 1970 < day.year < date.max.year:
            return 1 if day.year <= 1970 else _LATEST_MS
        market = self._markets[symbol]
        schedules = (one.schedule for one in (market, *self._config.markets) if one.schedule)
        zone = next((schedule.time_zone for schedule in schedules), UTC)
        start_ms, end_ms = (
            int(datetime.combine(one, time(), zone).timestamp()) * 1000
            for one in (day, day + timedelta(days=1))
        )
        return min(self._close_after(market, start_ms), end_ms)


def _date_of(text: str) -> date:
    if len(text) != len("YYYYMMDD") or not text.isdecimal():
        raise ValueError("write it as YYYYMMDD")
    return date.fromisoformat(text)
