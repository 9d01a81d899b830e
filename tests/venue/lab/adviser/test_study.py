import random
from fractions import Fraction

from venue.core.commands import CloseAuction, Configure, SetRules
from venue.core.engine import Engine
from venue.core.rules import LATEST
from venue.core.settings import MarketSettings, SessionSettings
from venue.core.units import STEPS_PER_TICK
from venue.lab.adviser.offline import SESSION
from venue.lab.adviser.study import study_flow, to_command
from venue.lab.flow.corrections import read_steps

MS = 1_000_000
MARKET = MarketSettings("ACME", 100, "0.01")
# A bid and an ask; the ask is taken at 0.25 s and the rest of it canceled at 0.95 s.
FLOW = """\
0.01,1,1,100,100000,1
0.02,1,2,100,100400,-1
0.25,4,2,30,100400,-1
0.95,3,2,70,100400,-1
"""


def flow(tmp_path, text):
    path = tmp_path / "flow.csv"
    path.write_text(text)
    return list(read_steps(path))


def test_a_worked_flow_at_two_intervals(tmp_path):
    study = study_flow(flow(tmp_path, FLOW), MARKET, [100, 1000])
    assert (study.rows, study.span_ns, study.visible_shares) == (4, 940 * MS, 30)
    assert [
        (
            outcome.auctions,
            outcome.auctions_with_trade,
            outcome.volume,
            outcome.ioc_waits.median_ns,
            outcome.resting_waits.median_ns,
            outcome.mean_spread,
        )
        for outcome in study.outcomes
    ] == [
        (10, 1, 30, 50 * MS, 280 * MS, 4 * STEPS_PER_TICK),
        (1, 0, 0, None, None, None),  # The cancel comes before the only close.
    ]


def test_an_order_that_the_file_executes_does_not_outstay_its_auction(tmp_path):
    """A better offer in the same batch takes its place, and it would narrow the spread for good."""
    rows = "0.01,1,1,9,100000,1 0.01,1,2,9,100900,-1 0.01,1,3,5,100200,-1 "
    rows += "0.02,4,3,5,100200,-1 0.03,1,4,5,100100,-1 0.15,3,4,5,100100,-1"
    [outcome] = study_flow(flow(tmp_path, rows.replace(" ", "\n")), MARKET, [100]).outcomes
    assert (outcome.volume, outcome.mean_spread) == (5, 9 * STEPS_PER_TICK)


def test_rows_that_the_market_cannot_take_are_counted(tmp_path):
    study = study_flow(flow(tmp_path, FLOW), MarketSettings("ACME", 100, "0.01", "100"), [100])
    assert study.left_out == {"the market cannot take the size or the price": 1}
    assert study.outcomes[0].volume == 0


def test_skipping_idle_auctions_changes_no_figure(tmp_path):
    chance, rows, time_ms = random.Random(1), [], 0
    for number in range(300):
        time_ms += chance.choice((0, 1, 3, 40))
        kind, side = chance.choice("115"), chance.choice((1, -1))
        price = 100 * (1000 - side * chance.randint(-1, 6))
        rows.append(f"{time_ms / 1000:.3f},{kind},{number},{chance.randint(1, 9)},{price},{side}\n")
    actions = [step._replace(corrections=[]) for step in flow(tmp_path, "".join(rows))]
    [outcome] = study_flow(actions, MARKET, [10]).outcomes

    engine = Engine()
    engine.apply(SetRules(0, LATEST.version))
    engine.apply(Configure(0, [MARKET], [SessionSettings(SESSION, SESSION)]))
    market = engine.state.markets["ACME"]
    commands = [to_command(step.item, SESSION, "ACME", market.units) for step in actions]
    volumes, spreads = [], []
    for close_ms in range(commands[0].time_ms // 10 * 10 + 10, time_ms + 11, 10):
        while commands and commands[0].time_ms < close_ms:
            engine.apply(commands.pop(0))
        held = engine.apply(CloseAuction(close_ms, "ACME", close_ms, close_ms.to_bytes(16)))[-1]
        volumes.append(int(held.quantity))
        if market.bids.queues and market.asks.queues:
            spreads.append(min(market.asks.queues) - max(market.bids.queues))
    assert (outcome.auctions, outcome.volume) == (len(volumes), sum(volumes))
    assert 0 < outcome.auctions_with_trade == len(volumes) - volumes.count(0)
    assert outcome.mean_spread == Fraction(sum(spreads), len(spreads))
