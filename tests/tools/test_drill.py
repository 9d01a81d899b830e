"""The drill's reconciliation passes a sound run, and would notice one that was not."""

from copy import deepcopy

import pytest

from fix.fields import parse
from tests.support.venue import RunningVenue, market, session
from tools.drill.brokers import Brokers
from tools.drill.reconciliation import compare, reconcile
from venue.config import load_config


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    sessions = [session("A"), session("B"), session("COPY", "drop_copy", firm="A")]
    sessions.append(session("FEED", "market_data"))
    markets = [market(interval="20ms")]
    with (
        RunningVenue(tmp_path_factory.mktemp("drill"), sessions=sessions, markets=markets) as venue,
        Brokers(load_config(venue.config_path), [venue.address], rate=500) as brokers,
    ):
        everyone = brokers.by_name

        def has_seen(name, field):
            return any(f"\x01{field}" in text for text in everyone[name].received)

        brokers.wait_until(lambda: has_seen("A", "32=") and has_seen("FEED", "269=2"), "a trade")
        venue.kill()
        venue.start()
        brokers.stop_trading()
        venue.ctl("halt")
        venue.ctl("cancel")  # No deadline may pass from here on.
        outcome = reconcile(venue.data_dir, brokers)
        seen = {name: list(map(parse, one.received)) for name, one in everyone.items()}
    return outcome, everyone, seen


def first_with(messages, tag):
    return next(one for one in messages if tag in one)


def test_a_run_with_a_kill_reconciles(run):
    outcome, _, _ = run
    assert outcome.problems == []
    assert outcome.history.fills


@pytest.mark.parametrize(
    ("name", "tamper", "words"),
    [
        ("A", lambda seen: seen.remove(first_with(seen, "32")), "A: reports: 1 lost"),
        ("A", lambda seen: seen.remove(first_with(seen, "32")), "bought does not equal sold"),
        ("A", lambda seen: seen.append(first_with(seen, "32")), "fills: 1 doubled"),
        ("A", lambda seen: seen.insert(1, seen.pop(0)), "A: reports came out of order"),
        ("A", lambda seen: first_with(seen, "32").update({"31": "1"}), "fills: 1 lost"),
        ("COPY", lambda seen: seen.pop(), "COPY: copies: 1 lost"),
        ("FEED", lambda seen: first_with(seen, "270").update({"271": "0"}), "FEED: the print"),
    ],
)
def test_a_fault_is_noticed(run, name, tamper, words):
    outcome, brokers, seen = run
    seen = seen | {name: deepcopy(seen[name])}
    tamper(seen[name])
    assert any(words in problem for problem in compare(outcome.history, brokers, seen))
