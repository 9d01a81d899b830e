"""Long runs of every type of command. An exception in the engine would stop a venue."""

from collections import Counter
from copy import copy
from itertools import islice
from typing import get_args

import msgspec
import pytest
from msgspec.structs import replace

from tests.venue.core.harness import INTERVAL_MS, describe
from tests.venue.core.traffic import Traffic
from venue.core import commands, endings, events, ids, snapshot, unreported
from venue.core import state as indexes
from venue.core.engine import Engine
from venue.core.order import IMMEDIATE, entry_order
from venue.core.quotes import NO_QUOTES

SEEDS = range(6)
COMMANDS = 1500


@pytest.fixture(autouse=True)
def small_bounds(monkeypatch):
    """So that a few orders reach what is there for many."""
    monkeypatch.setattr(endings, "MOST_AT_ONCE", 2)
    monkeypatch.setattr(unreported, "SORTED_A_TURN", 2)
    monkeypatch.setattr(unreported, "_PAGE", 4)
    monkeypatch.setattr(indexes, "_CROWD", 1)
    monkeypatch.setattr(ids, "FIRST_ROOM", 40)
    monkeypatch.setattr(ids, "LATER_ROOM", 20)
    monkeypatch.setattr(ids, "BLOCK_ENTRIES", 16)


def run(seed, engine):
    return islice(Traffic(seed, engine.state, (2, "switch", 2, 1)[seed % 4]), COMMANDS)


def unfinished_orders(state):
    return [order for account in state.accounts.values() for order in account.open.values()]


def open_orders(state):
    withdrawn = {order for ending in state.endings for order in ending}
    return [order for order in unfinished_orders(state) if order not in withdrawn]


def public_view(state):
    return {
        symbol: [
            *(side.levels(residual=residual) for side in sides for residual in (False, True)),
            market.publication.price,
            market.publication.quantity,
        ]
        for symbol, market in state.markets.items()
        for sides in [(market.publication.bids, market.publication.asks)]
    }


def test_the_traffic_holds_every_type_of_command_and_causes_every_type_of_event():
    seen = set()
    for seed in SEEDS[:3]:
        engine = Engine()
        for command in run(seed, engine):
            seen.update(map(type, [command, *engine.apply(command)]))
    assert seen == {*get_args(commands.Command), *get_args(events.Event)}


@pytest.mark.parametrize("seed", SEEDS)
def test_the_indexes_agree_with_the_orders(seed):
    engine = Engine()
    for command in run(seed, engine):
        engine.apply(command)
        check_indexes(engine.state)


def check_indexes(state):
    orders = open_orders(state)
    exposure, deadlines = Counter(), set()
    for order in orders:
        account, market = state.accounts[order.session], state.markets[order.symbol]
        assert account.find(order.client_id, order.on_behalf_of) is order
        assert account.find_number(order.number) is order
        assert market.places[state.holding_of(order).place] is market.place_of(order)
        exposure[account.firm] += order.risk_price * order.leaves * market.units.money_factor
        if order.expire_ms and not (market.pending and order in market.pending.doomed):
            deadlines.add((order.expire_ms, order))
    assert all(firm.open_value == exposure[firm] for firm in state.firms.values())
    assert deadlines <= {
        (time_ms, order)
        for time_ms, due in state.deadlines.items()
        for member, holding in due.items()
        for order in (holding.orders.values() if member is holding else [member])
    }
    for account in state.accounts.values():
        held = [one for holding in account.holdings.values() for one in holding.orders.values()]
        assert len(held) + account.withdrawn_count == len(account.open) == len(account.holding_of)
        assert all(order.status == "open" for order in account.renamed.values())
        for holding in account.holdings.values():
            assert holding.totals == totals(
                (one.price, one.leaves) for one in holding.orders.values()
            )

    for symbol, market in state.markets.items():
        here = [order for order in orders if order.symbol == symbol]
        assert set(market.orders()) == set(here)
        assert len(market.pegs) == sum(one.type == "peg" for one in here)
        assert market.pushers <= set(here)
        assert (symbol in state.sweeping) == (market.pending is not None)
        for side in market.sides:
            assert list(side.prices()) == sorted(side.queues, reverse=side.buying)
            running = {price: queue.total for price, queue in side.queues.items()}
            assert running == totals((one.price, one.leaves) for one in side)
        for side in (market.bids, market.asks):
            ranks = [(-one.price if side.buying else one.price, one.batch) for one in side]
            assert ranks == sorted(ranks)
        for side in (market.hidden_bids, market.hidden_asks):
            lines = [line for own in side.reserve.firms.values() for line in own.queues.values()]
            reserved = [entry for line in lines for entry in line.needing_at_most(99)]
            assert {(one[0], one[4]) for one in reserved} == {(one.need, one) for one in side}
            assert sum(line.total for line in lines) == sum(one.leaves for one in side)
        watched = {one for one in here if state.accounts[one.session].firm.prevents_self_trades}
        assert {(one.price, one) for one in watched} == {
            (price, one)
            for side in market.own_sides.values()
            for price in side.prices()
            for holding in side.queues[price]
            for one in holding.orders.values()
        }


def totals(levels):
    result = Counter()
    for price, lots in levels:
        result[price] += lots
    return +result


@pytest.mark.parametrize("seed", SEEDS)
def test_brokers_who_read_their_reports_know_the_book(seed):
    engine, brokers = Engine(), Brokers()
    for command in run(seed, engine):
        brokers.unanswered += isinstance(command, commands._Request)
        for event in engine.apply(command):
            brokers.read(event)
        state = engine.state
        assert brokers.open.keys() == set(map(entry_order, unfinished_orders(state)))
        assert brokers.open.keys() - brokers.withdrawn == set(map(entry_order, open_orders(state)))
        assert brokers.unanswered == sum(
            len(one.pending.deferred) for one in state.sweeping.values()
        )


def terms_of(fill):
    return entry_order(fill.order), fill.close_ms, fill.price, fill.quantity, fill.rebate


class Brokers:
    """Follows each order by its reports alone, and checks each report against the last."""

    def __init__(self):
        self.open = {}
        self.withdrawn = set()
        self.fills = {}  # By session and execution.
        self.executions = Counter()
        self.unanswered = 0
        self.bought = 0

    def read(self, event):
        unasked = isinstance(event, events.Filled | events.Busted) or getattr(event, "cause", "")
        if hasattr(event, "execution"):
            session = (getattr(event, "order", None) or event.request).session
            self.executions[session] += 1
            assert event.execution == self.executions[session]
        if hasattr(event, "execution") or isinstance(event, events.ChangeRejected):
            self.unanswered -= not unasked
        if isinstance(event, events.Withdrawn):
            self.withdrawn.update(map(entry_order, event.orders))
        if isinstance(event, events.Filled):
            assert entry_order(event.order) not in self.withdrawn
            self.fills[event.order.session, event.execution] = terms_of(event)
        if isinstance(event, events.Busted):
            self.read_bust(event, event.order)
        elif isinstance(event, events.OrderEvent):
            self.read_report(event, event.order)
        if isinstance(event, events.AuctionHeld):
            swept = sum(quote.quantity for quote in event.swept)
            assert self.bought == (swept if event.buys_away else -swept)
            self.bought = 0

    def read_bust(self, event, order):
        assert self.fills.pop((order.session, event.fill_execution)) == terms_of(event)
        standing = [one for one in self.fills.values() if one[0] == entry_order(order)]
        assert order.filled == sum(lots for _, _, _, lots, _ in standing)
        assert order.notional == sum(price * lots for _, _, price, lots, _ in standing)
        if before := self.open.get(entry_order(order)):
            assert order.leaves == before.leaves == order.quantity - order.filled
            self.open[entry_order(order)] = copy(order)
        else:
            assert order.status in ("canceled", "expired")

    def read_report(self, event, order):
        before = self.open.pop(entry_order(order), None)
        assert (before is None) == isinstance(event, events.Accepted)
        lots = event.quantity if isinstance(event, events.Filled) else 0
        assert order.filled == (before.filled if before else 0) + lots <= order.quantity
        if lots:
            direction = 1 if order.side == "buy" else -1
            self.bought += lots * direction
            assert (order.client_id, order.price) == (before.client_id, before.price)
            assert (order.price - event.price) * direction >= 0
            assert lots >= min(order.minimum, before.leaves)
            assert lots == order.quantity or order.time_in_force != "fok"
            assert event.close_ms <= order.expire_ms or order.time_in_force != "gtd"
            assert order.notional == before.notional + lots * event.price
        if isinstance(event, events.Ended):
            assert order.status in ("canceled", "expired")
            assert not order.leaves
            return
        assert order.leaves == order.quantity - order.filled
        assert order.status == ("open" if order.leaves else "filled")
        if order.leaves:
            self.open[entry_order(order)] = copy(order)


@pytest.mark.parametrize("seed", SEEDS)
def test_the_public_sees_each_auctions_curves_and_nothing_between_auctions(seed):
    engine, at_close = Engine(), {}
    state = engine.state

    def apply(command):
        before = public_view(state)
        held = [event for event in engine.apply(command) if isinstance(event, events.AuctionHeld)]
        for auction in held:
            check_curves(state.markets[auction.symbol], at_close[auction.symbol], auction)
            del before[auction.symbol]
        after = public_view(state)
        if not isinstance(command, commands.Configure | commands.BustAuction):
            assert before == {key: after[key] for key in before}

    for command in run(seed, engine):
        if isinstance(command, commands.CloseAuction):
            if pending := state.markets[command.symbol].pending:
                apply(
                    commands.SweepTimeout(command.time_ms, command.symbol, pending.closed.close_ms)
                )
            at_close[command.symbol] = list(taking_part(state, command))
        apply(command)


def taking_part(state, command):
    """Each order as the auction should see it."""
    midpoint = (command.away or NO_QUOTES).midpoint
    for order in map(copy, open_orders(state)):
        if order.symbol != command.symbol or 0 < order.expire_ms < command.close_ms:
            continue
        if order.time_in_force == "closing" and order.expire_ms >= command.close_ms + INTERVAL_MS:
            continue
        if order.type == "peg":
            if midpoint is None:
                continue
            order.price = (min if order.side == "buy" else max)(order.price, midpoint)
        yield order


def check_curves(market, orders, auction):
    publication = market.publication
    fills = {(session, number): lots for session, number, lots in auction.fills}

    def left(order):
        return (
            0
            if order.time_in_force in {*IMMEDIATE, "closing"}
            else order.leaves - fills.get(entry_order(order), 0)
        )

    for side in (publication.bids, publication.asks):
        own = [order for order in orders if (order.side == "buy") == side.buying]
        certain = [order for order in own if not order.minimum or entry_order(order) in fills]
        # Under version 1, an order with a minimum can show without trading.
        own = certain if market.rules.hides_minimums else own
        assert side.best == next(iter(side.levels(1)), (0,))[0]
        for residual, lots in ((False, lambda order: order.leaves), (True, left)):
            least, most = (
                totals((one.price, lots(one)) for one in some) for some in (certain, own)
            )
            assert least <= totals(side.levels(residual=residual)) <= most
            assert side.levels(2, residual=residual) == side.levels(residual=residual)[:2]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_snapshot_and_the_journalled_commands_give_the_same_events(seed):
    engine, restored = Engine(), Engine()
    decoder = msgspec.msgpack.Decoder(commands.Command)
    for index, command in enumerate(run(seed, engine)):
        if index % 23 == 0 and not engine.state.sweeping:
            assert public_view(restored.state) == public_view(engine.state)
            assert snapshot.dump(restored.state) == snapshot.dump(engine.state)
            restored = Engine(snapshot.load(snapshot.dump(restored.state)))
            check_indexes(restored.state)
        replayed = restored.apply(decoder.decode(msgspec.msgpack.encode(command)))
        assert list(map(shown, replayed)) == list(map(shown, engine.apply(command)))
    assert restored.state.error_positions == engine.state.error_positions


def shown(event):
    if isinstance(event, events.Withdrawn):
        event = replace(event, orders=sorted(event.orders, key=entry_order))
    return repr(event)


@pytest.mark.parametrize("seed", SEEDS)
def test_skipping_idle_closes_changes_no_outcome(seed):
    engine, skipping = Engine(), Engine()
    skipped = 0
    for command in run(seed, engine):
        caused = engine.apply(command)
        market = skipping.state.markets[command.symbol] if hasattr(command, "seed") else None
        if market and skipping.state.may_skip_close(market, command.close_ms):
            skipped += 1
            assert all(isinstance(one, events.AuctionHeld) and not one.fills for one in caused)
        else:
            assert list(map(describe, skipping.apply(command))) == list(map(describe, caused))
        assert public_view(skipping.state) == public_view(engine.state)
    assert skipped > 20
