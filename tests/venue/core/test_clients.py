"""A session that acts on behalf of several clients, each with its own ids."""

from msgspec.structs import replace

from tests.venue.core.harness import Venue, amend, buy, cancel, cases
from venue.core import commands, risk


def on(client, command):
    return replace(command, on_behalf_of=client, route=f"to {client}")


FIRST, SECOND = on("F1", buy("1", "5@10")), on("F2", buy("1", "7@10"))
MASS_CANCEL = commands.MassCancel(0, "ONE", "all")

SCOPES = {
    "two clients use one id": ([FIRST, SECOND], ["1 accepted: 7 open"]),
    "one client uses it twice": ([FIRST, FIRST], ["1 rejected: duplicate_id"]),
    "another's order": ([FIRST, on("F2", cancel("1"))], ["x rejected: unknown_order"]),
    "the session's own order": (
        [buy("1", "5@10"), on("F2", cancel("1"))],
        ["x rejected: unknown_order"],
    ),
    "its own order": ([FIRST, SECOND, on("F2", amend("1", "2", "6@10"))], ["2 replaces 1: 6 open"]),
    "no client, and one order with the id": ([FIRST, cancel("1")], ["x canceled: was 1"]),
    "no client, and two": ([FIRST, SECOND, cancel("1")], ["x rejected: other"]),
    "no client, and one still open": (
        [FIRST, SECOND, on("F1", cancel("1")), cancel("1")],
        ["x canceled: was 1"],
    ),
    "an id given with no client serves the client": (
        [FIRST, amend("1", "2", "4@10"), on("F1", cancel("2"))],
        ["x canceled: was 2"],
    ),
    "so it must be free for the client": (
        [FIRST, on("F1", buy("2", "1@9")), amend("1", "2", "4@10")],
        ["2 rejected: duplicate_id"],
    ),
    "the next day": (
        [replace(FIRST, time_in_force="gtc"), commands.EndDay(0), cancel("1")],
        ["x canceled: was 1"],
    ),
    "a client's mass cancel": (
        [FIRST, SECOND, buy("own", "1@9"), on("F1", MASS_CANCEL)],
        ["mass cancel: 1", "1 canceled: mass cancel"],
    ),
    "the session's": (
        [FIRST, SECOND, MASS_CANCEL],
        ["mass cancel: 2", *["1 canceled: mass cancel"] * 2],
    ),
}


@cases(SCOPES)
def test_scopes(steps, expected):
    assert Venue().do(*steps) == expected


def test_an_order_from_before_clients_were_recorded_goes_to_the_first_that_names_it():
    venue = Venue(buy("1", "5@10"), commands.SetRules(0, 2), rules=1)
    assert venue.do(on("F1", amend("1", "2", "4@10"))) == ["2 replaces 1: 4 open"]
    assert venue.events[0].order.route == "to F1"
    assert venue.do(on("F2", cancel("1"))) == ["x rejected: unknown_order"]
    assert venue.do(on("F1", MASS_CANCEL)) == ["mass cancel: 1", "2 canceled: mass cancel"]


def test_the_clients_of_a_day_are_bounded(monkeypatch):
    monkeypatch.setattr(risk, "MAX_CLIENTS_A_DAY", 1)
    venue = Venue(FIRST)
    assert venue.do(SECOND) == ["1 rejected: over_limit"]
    assert venue.do(commands.EndDay(0), SECOND) == ["1 accepted: 7 open"]
