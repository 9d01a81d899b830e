"""A venue that is already running: which cases its test symbol and sessions can play."""

from collections import deque
from collections.abc import Iterator, Sequence
from itertools import permutations

from venue.config import MarketConfig, SessionConfig, VenueConfig
from venue.config.schema import keys_of
from venue.conformance.assignment import Assignment, Login, VenueAccess
from venue.conformance.broker import Broker
from venue.conformance.broker_run import BrokerRun
from venue.conformance.mismatch import Mismatch
from venue.conformance.runner import Case, Result, SessionGroup
from venue.conformance.scenario import USUAL_MARKET, Scenario, as_config
from venue.errors import VenueError

_FREE = ("interval", "schedule", "partition")  # What a test market may have as it likes.
# What a session does, as opposed to how it logs on.
_BEHAVIOUR = ("role", "fix_version", "cancel_on_disconnect", "book", "skip_unchanged")


def deployed_venue(
    cases: Sequence[Case],
    venue: VenueAccess,
    config: VenueConfig,
    symbol: str,
    comp_ids: Sequence[str],
) -> tuple[list[SessionGroup], list[Result]]:
    """One group, since there is one symbol; and the cases that it cannot play, with the reason.

    Cases in a version that none of the sessions speaks are in neither.
    """
    market = _test_market(config, symbol)
    sessions = [config.session(name) for name in dict.fromkeys(comp_ids)]
    logins = [Login(session, session.password()) for session in sessions]
    for login in logins:
        _try_out(Assignment(venue, symbol, market.interval_ms, {"party": login}))
    versions = {login.config.fix_version for login in logins}

    assignments, skipped = {}, []
    for case in (case for case in cases if case.version in versions):
        if reason := _obstacle(case.scenario):
            skipped.append(Result(case, "skip", reason))
        elif chosen := next(_matches(case, logins), None):
            assignments[case] = Assignment(venue, symbol, market.interval_ms, chosen)
        else:
            skipped.append(Result(case, "skip", f"needs {_needs(case)}"))
    return [SessionGroup(deque(assignments), assignments.__getitem__)], skipped


def _test_market(config: VenueConfig, symbol: str) -> MarketConfig:
    market = config.market(symbol)
    usual = as_config(MarketConfig, {"symbol": symbol, **USUAL_MARKET})
    for key, field in keys_of(MarketConfig).items():
        if key not in _FREE and getattr(market, field.name) != getattr(usual, field.name):
            raise VenueError(
                f"the scenarios cannot use {symbol}, because of its {key}. Add a market with "
                "nothing more than {symbol: TEST, interval: 100ms, tick_size: 0.01}."
            )
    return market


def _try_out(assignment: Assignment) -> None:
    """What would fail every scenario is one error. So is a market that others are using."""
    run = BrokerRun(assignment)
    [party] = run.parties.values()
    try:
        run.open()
        if party.login.config.role == "market_data" and _has_orders(party, assignment.symbol):
            raise VenueError(
                f"{assignment.symbol} has open orders, with which the scenarios would trade. "
                "Use a market that nothing else does, or cancel them."
            )
        party.log_out()
    except Mismatch as problem:
        raise VenueError(f"{party.login.config.comp_id}: {problem}") from None
    finally:
        party.drop()


def _has_orders(feed: Broker, symbol: str) -> bool:
    feed.subscribe(symbol, depth=1)
    # The first snapshot is of the last auction, and so may show orders that have since gone.
    for _ in range(1 if feed.login.config.skip_unchanged else 2):
        book = feed.take(lambda reply: reply.msg_type == "W", feed.deadline()).book
        if not (book["Bids"] or book["Offers"]):
            return False
    return True


def _obstacle(scenario: Scenario) -> str | None:
    if scenario.market is not None:
        return "needs a market of its own"
    if scenario.firms:
        return "needs a firm's limits set"
    return "needs the operator" if scenario.operates else None


def _wanted(case: Case) -> dict[str, SessionConfig]:
    return {
        party: as_config(SessionConfig, {"comp_id": party, "fix_version": case.version, **settings})
        for party, settings in case.scenario.sessions.items()
    }


def _matches(case: Case, logins: list[Login]) -> Iterator[dict[str, Login]]:
    """Each match of parties to sessions in which those of one firm, and no others, share one."""
    wanted = _wanted(case)
    keys = {
        party: [keys_of(SessionConfig)[key].name for key in {*_BEHAVIOUR, *settings} - {"firm"}]
        for party, settings in case.scenario.sessions.items()
    }

    def suits(party: str, login: Login) -> bool:
        if login.password is None and case.scenario.needs_a_password(party):
            return False
        return all(getattr(login.config, key) == getattr(wanted[party], key) for key in keys[party])

    useful = [login for login in logins if any(suits(party, login) for party in wanted)]
    for order in permutations(useful, len(wanted)):
        chosen = dict(zip(wanted, order, strict=True))
        firms = {
            (wanted[party].firm, login.config.firm)
            for party, login in chosen.items()
            if login.config.role != "market_data"
        }
        one_to_one = len(firms) == len(dict(firms)) == len({own for _, own in firms})
        if one_to_one and all(suits(party, login) for party, login in chosen.items()):
            yield chosen


def _needs(case: Case) -> str:
    return " and ".join(
        f"{party} ({', '.join(f'{key}: {value}' for key, value in settings.items())})"
        + (" with a password" if case.scenario.needs_a_password(party) else "")
        for party, settings in case.scenario.sessions.items()
    )
