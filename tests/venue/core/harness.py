"""A small venue for the engine's tests: commands in decimals, and events as short sentences."""

from dataclasses import dataclass, field

import pytest
from msgspec.structs import replace

from venue.core import commands, events
from venue.core.configuration import obstacle
from venue.core.engine import Engine
from venue.core.quotes import AwayBook, Quote
from venue.core.rules import LATEST
from venue.core.settings import FirmSettings, MarketSettings, SessionSettings
from venue.core.units import Units

UNITS = Units("0.01", "1")
INTERVAL_MS = 100
START_MS = 1000

ACME = MarketSettings("ACME", INTERVAL_MS, "0.01")
INIT = MarketSettings("INIT", INTERVAL_MS, "0.01")
SESSIONS = [
    SessionSettings("ONE", "FIRM"),
    SessionSettings("TWO", "FIRM", cancel_on_disconnect=True),
    SessionSettings("RIVAL", "RIVAL", max_open_orders=3),
]


def amounts(text):
    """`10@9.99` as a price and a quantity, and `10` as a quantity with no price."""
    quantity, _, price = text.partition("@")
    return UNITS.fine_price(price) if price else None, int(quantity)


def order(side, name, text, time_in_force="day", *, session="ONE", symbol="ACME", **fields):
    return commands.NewOrder(
        0, session, name, symbol, side, *amounts(text), time_in_force, **fields
    )


def buy(*arguments, **fields):
    return order("buy", *arguments, **fields)


def sell(*arguments, **fields):
    return order("sell", *arguments, **fields)


def cancel(original, name="x", *, session="ONE", **fields):
    return commands.Cancel(0, session, name, original, **fields)


def amend(original, name, text, *, side="buy", session="ONE", symbol="ACME", **fields):
    return commands.Replace(0, session, name, original, symbol, side, *amounts(text), **fields)


def quotes(bids="", asks="", *, stale=False):
    """Each side is a list such as `200@10.01 300@10.02`, all at the market EAST."""
    sides = ([Quote("EAST", *amounts(text)) for text in side.split()] for side in (bids, asks))
    return AwayBook.of(*sides, stale=stale)


def close(away=None, *, symbol="ACME", seed=b"seed"):
    """The next scheduled close."""
    return commands.CloseAuction(0, symbol, 0, seed, away)


def set_reference(price):
    return commands.SetReference(0, "test", "ACME", UNITS.fine_price(price))


def configure(acme=ACME, *, sessions=SESSIONS, **firm):
    return commands.Configure(0, [acme, INIT], sessions, [FirmSettings("FIRM", **firm)])


def market(**settings):
    return configure(replace(ACME, **settings))


def levels_text(levels):
    return " ".join(f"{quantity}@{UNITS.price_text(price)}" for price, quantity in levels)


def describe(event):
    """An event, with the state of its order as a report would read it."""
    match event:
        case events.Accepted(one):
            return f"{one.client_id} accepted: {_standing(one)}"
        case events.Replaced(one, original_id=original):
            return f"{one.client_id} replaces {original}: {_standing(one)}"
        case events.Filled(one, price=price, quantity=quantity, rebate=rebate):
            note = f" + {UNITS.value_text(rebate)}" if rebate else ""
            return f"{one.client_id} got {levels_text([(price, quantity)])}{note}: {_standing(one)}"
        case events.Ended(one, original_id=original, cause=cause):
            return f"{one.client_id} {_standing(one)}: {cause or f'was {original}'}"
        case events.Busted(one, price=price, quantity=quantity):
            standing = f"{one.filled} of {one.quantity} filled, {_standing(one)}"
            return f"{one.client_id} lost {levels_text([(price, quantity)])}: {standing}"
        case events.AuctionBusted():
            return f"busted {event.quantity}@{event.price}"
        case events.Withdrawn():
            return f"{len(event.orders)} of {event.session} withdrawn: {event.cause}"
        case events.OrderRejected() | events.ChangeRejected():
            return f"{event.request.client_id} rejected: {event.refusal.reason}"
        case events.MassCanceled(count=count, refusal=refusal):
            return f"mass cancel: {refusal.reason if refusal else count}"
        case events.AuctionHeld(price=None):
            return f"no trade: {event.obstacle}" if event.obstacle else "no trade"
        case events.AuctionHeld():
            surplus = f", surplus {event.surplus}" if event.swept else ""
            through = ", traded through" if event.traded_through else ""
            return f"print {event.quantity}@{event.price}{surplus}{through}"
        case events.SweepOrdered(side=side, quote=quote):
            return f"sweep: {side} {levels_text([(quote.price, quote.quantity)])}"
        case events.StrayFill(cause=cause):
            return f"stray: {cause}"
        case events.StatusChanged(status=status):
            return f"now {status}"


def _standing(one):
    if one.status == "open":
        return f"{one.leaves} open"
    return f"{one.status} with {one.leaves} open" if one.leaves else one.status


@dataclass
class AwayFill:
    """Answers the sweep with this index, counted over the whole test."""

    text: str
    sweep: int = 0
    fields: dict = field(default_factory=dict)


@dataclass
class AwayEnd:
    sweep: int = 0
    unrouted: bool = False


class Venue:
    """Stamps commands with the time, which moves only at a close or when a command names one."""

    def __init__(self, *steps, rules=LATEST.version):
        self.engine = Engine()
        self.state = self.engine.state
        self.time_ms = START_MS
        self.sweeps = []
        self.events = []  # Those of the last command.
        self.do(commands.SetRules(0, rules), configure(), *steps)

    def do(self, *steps):
        """Return what the last step caused."""
        for step in steps:
            command = self._command(step)
            if isinstance(command, commands.Configure):
                assert not obstacle(self.state, command)
            self.events = self.engine.apply(command)
            self.sweeps += [one for one in self.events if isinstance(one, events.SweepOrdered)]
        return [describe(event) for event in self.events]

    def curves(self, **view):
        public = self.state.markets["ACME"].publication
        return levels_text(public.bids.levels(**view)), levels_text(public.asks.levels(**view))

    def _command(self, step):
        if isinstance(step, AwayEnd):
            sweep_id = self.sweeps[step.sweep].sweep_id
            step = commands.SweepEnded(0, "ACME", sweep_id, "canceled", step.unrouted)
        if isinstance(step, AwayFill):
            sweep = self.sweeps[step.sweep]
            quantity, price = step.text.split("@")
            names = sweep.quote.market, sweep.sweep_id, f"{step.sweep} {step.text}"
            fill = commands.SweepFill(0, "ACME", *names, sweep.side, price, quantity)
            step = replace(fill, **step.fields)
        if isinstance(step, commands.CloseAuction):
            close_ms = (self.time_ms // INTERVAL_MS + 1) * INTERVAL_MS
            step = replace(step, time_ms=close_ms, close_ms=close_ms)
        self.time_ms = max(self.time_ms, step.time_ms)
        return replace(step, time_ms=self.time_ms)


def cases(table):
    """Run a test on each of `{name: (steps, all that the last step must cause)}`."""
    return pytest.mark.parametrize(("steps", "expected"), table.values(), ids=table)
