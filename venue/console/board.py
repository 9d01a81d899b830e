"""All that the public page knows: closed auctions and statuses, each once it is durable."""

from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import msgspec

from venue.config import VenueConfig
from venue.console.auction import Auction, Json, Outcome, Steps, away_json, sweep_json
from venue.core.events import AuctionBusted, AuctionHeld, StatusChanged, SweepOrdered
from venue.core.market import Market
from venue.core.quotes import AwayBook, Quote
from venue.runtime.clock import Clock
from venue.runtime.sequencer import Sequencer

MAX_KEPT = 300  # Auctions of one market, and as many trades.
MIN_KEPT = 20
KEPT_IN_ALL = 10_000  # Shared between the markets, within those two bounds.
BUSTED = "the operator has busted this auction"


class History:
    def __init__(self, market: Market, kept: int) -> None:
        self.market = market
        self.auctions: deque[Auction] = deque(maxlen=kept)
        self.trades: deque[tuple[int, str, str]] = deque(maxlen=kept)
        self.busts = 0

    def add(self, close_ms: int, outcome: Outcome, away: AwayBook | None) -> None:
        last = self.auctions[-1] if self.auctions else None
        # Keeping a repeat would show that an order came and went, which market data does not.
        if outcome.price is None and outcome == (last.outcome if last else _EMPTY):
            return
        market, sequence = self.market, last.sequence + 1 if last else 1
        self.auctions.append(
            Auction(market.symbol, sequence, close_ms, market.units, outcome, away)
        )
        if outcome.price is not None:
            self.trades.append((close_ms, outcome.price, outcome.quantity))

    def withdraw(self, close_ms: int) -> None:
        self.busts += 1
        kept = (trade for trade in self.trades if trade[0] != close_ms)
        self.trades = deque(kept, self.trades.maxlen)
        for index, auction in enumerate(list(self.auctions)):
            if auction.close_ms == close_ms:
                outcome = Outcome(None, "0", auction.outcome.demand, auction.outcome.supply, BUSTED)
                self.auctions[index] = replace(auction, outcome=outcome, _encoded=b"")


class _Sweeps(NamedTuple):
    side: str
    away: AwayBook | None
    ordered: list[Quote]


_EMPTY = Outcome(None, "0", Steps((), (), 0), Steps((), (), 0))


class Board:
    def __init__(
        self, sequencer: Sequencer, clock: Clock, config: Callable[[], VenueConfig]
    ) -> None:
        self._clock = clock
        self._config = config
        self._sequencer = sequencer
        self._state = sequencer.state
        self._histories: dict[str, History] = {}
        self._statuses = {symbol: one.status for symbol, one in self._state.markets.items()}
        self._last_prices = {
            symbol: _last_price(one) for symbol, one in self._state.markets.items()
        }
        self._closed_ms: dict[str, int] = {}
        self._sweeps: dict[str, _Sweeps] = {}
        self._listing: tuple[VenueConfig, bytes] | None = None
        for market in self._state.markets.values():
            if market.publication.close_ms:
                self._recall(market)
        sequencer.on(AuctionHeld, self._auction_held)
        sequencer.on(AuctionBusted, self._auction_busted)
        sequencer.on(SweepOrdered, self._sweep_ordered)
        sequencer.on(StatusChanged, self._status_changed)
        clock.on_idle_auctions.append(self._auctions_repeated)

    def history(self, symbol: str) -> History | None:
        """None if there is no such market. A new tick or lot size starts a new history."""
        market = self._state.markets.get(symbol)
        return None if market is None else self._history_of(market)

    def listing(self) -> bytes:
        """The venue and its markets, as JSON."""
        config = self._config()
        if self._listing is None or self._listing[0] is not config:
            markets = [self._summary(market) for market in self._state.markets.values()]
            encoded = msgspec.json.encode({"comp_id": config.comp_id, "markets": markets})
            self._listing = config, encoded
        return self._listing[1]

    def detail(self, market: Market) -> Json:
        return self._summary(market) | {
            "last_close_ms": self._closed_ms.get(market.symbol),
            "busts": self._history_of(market).busts,
            "away": away_json(self._clock.away_book(market), market.units),
        }

    def _summary(self, market: Market) -> Json:
        symbol, settings = market.symbol, market.settings
        return {
            "symbol": symbol,
            "status": self._statuses.get(symbol, "open"),
            "interval_ms": settings.interval_ms,
            "price_rule": settings.price_rule,
            "tick_size": market.units.tick_size,
            "lot_size": market.units.lot_size,
            "last_price": self._last_prices.get(symbol),
        }

    def _history_of(self, market: Market) -> History:
        history = self._histories.get(market.symbol)
        if history is None or history.market is not market:
            share = KEPT_IN_ALL // max(len(self._state.markets), 1)
            history = History(market, min(max(share, MIN_KEPT), MAX_KEPT))
            self._histories[market.symbol] = history
        return history

    def _recall(self, market: Market) -> None:
        """The last auction before a restart, which market data still answers with."""
        public, units = market.publication, market.units
        price = None if public.price is None else units.price_text(public.price)
        quantity = units.quantity_text(public.quantity)
        held = AuctionHeld(market.symbol, public.close_ms, price, quantity, [])
        self._publish(market, held, public.price, public.bids.seen, public.asks.seen, None, None)

    def _sweep_ordered(self, event: SweepOrdered) -> None:
        if event.symbol not in self._sweeps:
            away = self._clock.away_book(self._state.markets[event.symbol])
            self._sweeps[event.symbol] = _Sweeps(event.side, away, [])
        self._sweeps[event.symbol].ordered.append(event.quote)

    def _auction_held(self, held: AuctionHeld) -> None:
        """Brokers' reports are waiting, so this only copies what the next close will change."""
        market = self._state.markets[held.symbol]
        public, sweeps = market.publication, self._sweeps.pop(held.symbol, None)
        away = sweeps.away if sweeps else self._clock.away_book(market)
        curves = public.bids.seen.copy(), public.asks.seen.copy()
        publish = partial(self._publish, market, held, public.price, *curves, away, sweeps)
        self._sequencer.after_commit(publish)

    def _publish(
        self,
        market: Market,
        held: AuctionHeld,
        price: int | None,
        bids: dict[int, int],
        asks: dict[int, int],
        away: AwayBook | None,
        sweeps: _Sweeps | None,
    ) -> None:
        symbol = market.symbol
        demand, supply = Steps.near(price, bids, buying=True), Steps.near(price, asks, buying=False)
        sweep = sweep_json(held, sweeps.side, sweeps.ordered, market.units) if sweeps else None
        outcome = Outcome(held.price, held.quantity, demand, supply, held.obstacle, sweep)
        self._history_of(market).add(held.close_ms, outcome, away)
        self._closed_ms[symbol] = max(held.close_ms, self._closed_ms.get(symbol, 0))
        if held.price not in (None, self._last_prices.get(symbol)):
            self._last_prices[symbol], self._listing = held.price, None

    def _auction_busted(self, event: AuctionBusted) -> None:
        market = self._state.markets[event.symbol]
        last_price = _last_price(market)

        def publish() -> None:
            self._history_of(market).withdraw(event.close_ms)
            self._last_prices[event.symbol], self._listing = last_price, None

        self._sequencer.after_commit(publish)

    def _auctions_repeated(self, markets: list[Market], close_ms: int) -> None:
        closed_ms = self._closed_ms
        for market in markets:
            closed_ms[market.symbol] = close_ms

    def _status_changed(self, event: StatusChanged) -> None:
        def publish() -> None:
            self._statuses[event.symbol], self._listing = event.status, None

        self._sequencer.after_commit(publish)


def _last_price(market: Market) -> str | None:
    return None if market.last_price is None else market.units.price_text(market.last_price)
