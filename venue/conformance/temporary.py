"""One temporary venue, configured with the markets and sessions that the cases need."""

import json
import secrets
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from venue.conformance.assignment import Assignment, Login, VenueAccess
from venue.conformance.runner import Case, SessionGroup
from venue.conformance.scenario import USUAL_MARKET, USUAL_PARTIES, Settings
from venue.errors import VenueError
from venue.node.temporary import temporary_venue

# Each session costs the venue a dictionary, so cases take turns on a few.
CASES_PER_GROUP = 30

_PASSWORD_VARIABLE = "CONFORMANCE_PASSWORD"


@contextmanager
def temporary_groups(cases: Sequence[Case], timeout_s: float) -> Iterator[list[SessionGroup]]:
    """Start `venue run` on loopback. It and its files are gone when the block ends."""
    plan = _Plan()
    for alike in _grouped(cases):
        for _ in range(0, len(alike), CASES_PER_GROUP):
            plan.add_group(alike)
    password = secrets.token_hex(8)
    with temporary_venue(plan.config, {_PASSWORD_VARIABLE: password}) as (config, process):
        address = config.listen.host, config.listen.port
        venue = VenueAccess(address, config.comp_id, timeout_s, None, config.data_dir)
        logins = {session.comp_id: Login(session, password) for session in config.sessions}
        intervals = {market.symbol: market.interval_ms for market in config.markets}

        def assign(group: int, case: Case) -> Assignment:
            symbol = plan.own_symbols.get(case) or _group_symbol(group)
            own = {party: logins[_name(party, group)] for party in case.scenario.sessions}
            return Assignment(venue, symbol, intervals[symbol], own)

        yield [SessionGroup(own, partial(assign, group)) for group, own in enumerate(plan.groups)]
        if not process.is_running:
            raise VenueError("the temporary venue stopped by itself")


def _grouped(cases: Sequence[Case]) -> list[deque[Case]]:
    """Cases that can use the same sessions. A firm's limits and kill switch leave traces."""
    alike: defaultdict[object, deque[Case]] = defaultdict(deque)
    for case in cases:
        scenario = case.scenario
        sessions = scenario.sessions.items()
        unusual = {party: each for party, each in sessions if each != USUAL_PARTIES.get(party)}
        alone = scenario.firms or scenario.operates
        alike[case if alone else (case.version, json.dumps(unusual, sort_keys=True))].append(case)
    return list(alike.values())


class _Plan:
    def __init__(self) -> None:
        self.groups: list[deque[Case]] = []
        self.own_symbols: dict[Case, str] = {}
        self.config: Settings = {"markets": [], "sessions": [], "firms": []}

    def add_group(self, cases: deque[Case]) -> None:
        group = len(self.groups)
        self.groups.append(cases)
        self.config["markets"].append({"symbol": _group_symbol(group), **USUAL_MARKET})
        sessions: dict[str, Settings] = {}
        for case in cases:
            sessions |= case.scenario.sessions
            if case.scenario.market is not None and case not in self.own_symbols:
                symbol = self.own_symbols[case] = f"OWN{len(self.own_symbols)}"
                own = json.loads(json.dumps(case.scenario.market).replace("$symbol", symbol))
                market = {"symbol": symbol, **USUAL_MARKET, **own}
                self.config["markets"].append(market)
        for party, settings in sessions.items():
            session = {"comp_id": _name(party, group), "fix_version": cases[0].version, **settings}
            session["firm"] = _name(settings.get("firm", party), group)
            self.config["sessions"].append(session | {"password_env": _PASSWORD_VARIABLE})
        for firm, settings in cases[0].scenario.firms.items():
            self.config["firms"].append({"name": _name(firm, group), **settings})


def _name(party: str, group: int) -> str:
    return f"{party}.{group}"


def _group_symbol(group: int) -> str:
    return f"TEST{group}"
