"""Seeded commands of every type, aimed so that most of them find something to act on."""

import random
from itertools import count

from tests.venue.core.harness import INTERVAL_MS, START_MS
from venue.core import commands
from venue.core.configuration import obstacle
from venue.core.quotes import AwayBook, Quote
from venue.core.rules import LATEST
from venue.core.settings import FirmSettings, MarketSettings, SessionSettings
from venue.core.units import STEPS_PER_TICK

SYMBOLS = "ACME", "INIT"
FIRMS = {"ONE": "FIRM", "TWO": "FIRM", "RIVAL": "RIVAL", "THIRD": "THIRD"}
UNREADABLE = commands.Refusal("bad_price", "off tick")


class Traffic:
    """`rules` is 1 for what the first release knew, 2, or "switch" for one and then the other."""

    def __init__(self, seed, state, rules=1):
        self.switch_ms = {1: None, 2: START_MS, "switch": START_MS + 6000}[rules]
        self.clients = {}  # By session and id.
        self.chance = random.Random(seed)
        self.state = state
        self.now = START_MS
        self.names = count()
        self.recent = [("ONE", "none")]  # Sessions and the ids that they have sent.
        self.sweeps = [("ACME", "none", Quote("EAST", STEPS_PER_TICK, 1), "buy")]
        self.minimums = self.chance.choice([0, 0.2])

    def __iter__(self):
        yield from self.switch()
        yield from self.configure()
        weights = {
            self.new_order: 45,
            self.change: 18,
            self.pass_time: 14,
            self.answer_sweep: 14,
            self.unreadable: 2,
            self.interrupt: 5,
            self.configure: 2,
        }
        while True:
            yield from self.chance.choices(list(weights), list(weights.values()))[0]()
            yield from self.switch()
            if self.is_latest and self.chance.random() < 0.04:
                yield from self.operate()
            if self.state.endings and self.chance.random() < 0.3:
                yield commands.ReportEndings(self.now, self.pick(1, 3, 200))

    @property
    def is_latest(self):
        return self.state.rules is LATEST

    def switch(self):
        if self.switch_ms and self.now >= self.switch_ms and not self.is_latest:
            if self.state.markets:
                yield commands.Restart(self.now)
            yield commands.SetRules(self.now, LATEST.version)

    def routed(self, command):
        """THIRD is a hub, whose requests mostly name a client."""
        if self.is_latest and command.session == "THIRD":
            known = self.clients.get(getattr(command, "original_id", None))
            client = self.rarely(self.pick("", "F1", "F2"), known or self.pick("F1", "F2"))
            command.on_behalf_of = self.clients[command.client_id] = client
            command.route = f"128={client}\x01" if client else ""
        return command

    def operate(self):
        now, symbol = self.now, self.pick(*SYMBOLS)
        closes = [trade.close_ms for trade in self.state.trades.recent(symbol, 3)]
        yield self.pick(
            commands.BustAuction(now, "test", symbol, self.pick(0, *closes)),
            commands.BustAuction(now, "test", symbol, self.pick(0, *closes)),
            commands.SetReference(now, "test", symbol, self.price()),
            commands.DisconnectSession(now, "test", "ONE"),
            commands.SetSequenceNumbers(now, "test", "ONE", 1, None),
        )

    def pick(self, *choices):
        return self.chance.choice(choices)

    def rarely(self, value, otherwise=None):
        return value if self.chance.random() < 0.15 else otherwise

    def price(self):
        return self.chance.randint(995, 1005) * STEPS_PER_TICK

    def request(self, session=None):
        session = session or self.pick(*FIRMS)
        reused = self.chance.random() < 0.03
        name = self.pick(*self.recent)[1] if reused else str(next(self.names))
        self.recent = [*self.recent[-9:], (session, name)]
        return self.now, session, name

    def minimum(self):
        return self.chance.randint(1, 9) if self.chance.random() < self.minimums else 0

    def new_order(self):
        kind = self.rarely(self.pick("market", "peg", "peg"), "limit")
        order = commands.NewOrder(
            *self.request(),
            self.pick(*SYMBOLS * 20, "NONE"),
            self.pick("buy", "buy", "buy", "sell", "short", "short_exempt"),
            self.price() if kind == "limit" else self.pick(None, self.price()),
            self.chance.randint(1, 9),
            self.pick("day", "day", "gtc", "gtd", "ioc", "fok" if self.minimums else "day"),
            kind,
            self.now + self.chance.randint(-10, 400),
            self.minimum(),
        )
        if self.is_latest and self.chance.random() < 0.1:
            order.time_in_force = self.pick("opening", "closing", "closing")
            order.expire_ms = (self.now // 500 + 1) * 500
        yield self.routed(order)

    def change(self):
        session, name = self.pick(*self.recent)
        account = self.state.accounts[session]
        target = account.find(name)
        if account.open and self.chance.random() < 0.5:
            target = self.pick(*account.open.values())
            name = target.client_id
        if self.chance.random() < 0.3:
            yield self.routed(commands.Cancel(*self.request(session), name))
            return
        kind = target.type if target else "limit"
        replace = commands.Replace(
            *self.request(session),
            name,
            target.symbol if target else "ACME",
            target.side if target else "buy",
            self.pick(self.price(), target.price if target and kind == "limit" else None),
            self.chance.randint(1, 9),
            kind,
            self.rarely(self.pick("day", "gtc", "gtd", "ioc")),
            self.rarely(self.now + self.chance.randint(-10, 400)),
            self.rarely(self.minimum()),
        )
        yield self.routed(replace)

    def unreadable(self):
        yield commands.InvalidOrder(*self.request(), "ACME", UNREADABLE, "")
        session, name = self.pick(*self.recent)
        yield commands.InvalidChange(*self.request(session), name, UNREADABLE, replacing=True)

    def pass_time(self):
        before, self.now = self.now, self.now + self.pick(1, 60, 100, 100, 500)
        for tick in range(before // INTERVAL_MS + 1, self.now // INTERVAL_MS + 1):
            for symbol, market in self.state.markets.items():
                away = self.quotes() if market.settings.shortfall else None
                seed = self.chance.randbytes(16)
                yield commands.CloseAuction(self.now, symbol, tick * INTERVAL_MS, seed, away)
                if pending := market.pending:
                    side = "buy" if pending.plan.buys_away else "sell"
                    ordered = [
                        (symbol, name, one.quote, side) for name, one in pending.sweeps.items()
                    ]
                    self.sweeps = [*self.sweeps[-1:], *ordered]
        yield commands.ExpireOrders(self.now)

    def quotes(self):
        bid = self.price()
        ask = bid + self.pick(-1, 0, 1, 1, 1, 2, 2, 3) * STEPS_PER_TICK
        bids, asks = (
            [
                Quote(venue, best + direction * STEPS_PER_TICK * depth, self.chance.randint(1, 5))
                for depth, venue in enumerate(["EAST", "WEST", "EAST"][: self.pick(0, 2, 3, 3)])
            ]
            for best, direction in ((bid, -1), (ask, 1))
        )
        return AwayBook.of(bids, asks, stale=self.chance.random() < 0.05)

    def answer_sweep(self):
        symbol, name, quote, side = self.pick(*self.sweeps)
        market = self.state.markets[symbol]
        if self.rarely(True):
            unrouted = self.is_latest and self.pick(False, True)
            yield commands.SweepEnded(self.now, symbol, name, "canceled", unrouted)
        elif self.rarely(True):
            yield commands.SweepTimeout(self.now, symbol, self.now // INTERVAL_MS * INTERVAL_MS)
        elif market.pending or self.rarely(True):
            price = market.units.price_text(quote.price + self.rarely(self.pick(-3333, 3333), 0))
            lots = self.pick(str(quote.quantity), str(quote.quantity), "1", "1", "0.5")
            execution = self.rarely("repeated", str(next(self.names)))
            yield commands.SweepFill(
                self.now, symbol, quote.market, name, execution, side, price, lots
            )

    def interrupt(self):
        now, symbol, firm = self.now, self.pick(*SYMBOLS), self.pick(*FIRMS.values())
        for name, market in self.state.markets.items():
            if market.phase != "open":
                yield commands.SetPhase(now, name, "open")
            if market.halted:
                yield commands.SetHalted(now, "test", name, halted=False)
        for name, one in self.state.firms.items():
            if one.killed:
                yield commands.SetKilled(now, "test", name, killed=False)
        yield self.pick(
            self.routed(
                commands.MassCancel(*self.request(), self.rarely(symbol), self.rarely("buy"))
            ),
            commands.Disconnect(now, self.pick(*FIRMS)),
            commands.SetPhase(now, symbol, self.pick("pre_open", "closed")),
            commands.SetHalted(now, "test", symbol, halted=True),
            commands.SetKilled(now, "test", firm, killed=True),
            commands.OperatorCancel(now, "test", symbol, self.pick(firm, None)),
            commands.EndDay(now),
            commands.Restart(now),
        )
        if self.rarely(True):
            self.now += 250
            yield commands.Restart(self.now)

    def configure(self):
        policies = "off", "off", "off", "cancel_newest", "cancel_oldest", "cancel_both"
        command = commands.Configure(
            self.now,
            [self.market(symbol, away=symbol == "ACME") for symbol in SYMBOLS],
            [
                SessionSettings(session, firm, self.rarely(3, 1000), self.rarely(True, False))
                for session, firm in FIRMS.items()
            ],
            [
                FirmSettings(firm, self.pick(*policies), self.rarely("80"), self.rarely("900"))
                for firm in ("FIRM", "RIVAL")
            ],
        )
        if not obstacle(self.state, command):
            yield command

    def market(self, symbol, *, away):
        tick = self.rarely("0.010001", "0.01")
        return MarketSettings(
            symbol,
            INTERVAL_MS,
            tick,
            price_rule=self.pick("midpoint", "last_trade", "midpoint" if away else "average"),
            reference_price=self.rarely("10") if self.is_latest and tick == "0.01" else None,
            reference_quantity=self.rarely("4") if self.is_latest else None,
            max_deadline_ms=self.rarely(300),
            max_order_quantity=self.rarely("8"),
            collar_basis_points=self.rarely(50),
            band_basis_points=self.pick(None, None, 20),
            extension_ms=150,
            scheduled=self.pick(False, True),
            shortfall=self.pick("ration", "reclear") if away else None,
        )
