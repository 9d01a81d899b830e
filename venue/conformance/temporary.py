"""One temporary venue, configured with the markets and sessions that the cases need."""

import json
import secrets
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial

from venue.conformance.runner import Case, Lane
from venue.conformance.scenario import USUAL_MARKET, USUAL_PARTIES, Settings
from venue.conformance.seats import Booking, Seat, Site
from venue.errors import VenueError
from venue.node.temporary import temporary_venue

# Each session costs the venue a dictionary, so cases take turns on a few.
CASES_PER_LANE = 30

_PASSWORD_VARIABLE = "CONFORMANCE_PASSWORD"


@contextmanager
def temporary_lanes(cases: Sequence[Case], timeout_s: float) -> Iterator[list[Lane]]:
    """Start `venue run` on loopback. It and its files are gone when the block ends."""
    plan = _Plan()
    for group in _grouped(cases):
        for _ in range(0, len(group), CASES_PER_LANE):
            plan.add_lane(group)
    password = secrets.token_hex(8)
    with temporary_venue(plan.config, {_PASSWORD_VARIABLE: password}) as (config, process):
        address = config.listen.host, config.listen.port
        site = Site(address, config.comp_id, timeout_s, None, config.data_dir)
        seats = {session.comp_id: Seat(session, password) for session in config.sessions}
        intervals = {market.symbol: market.interval_ms for market in config.markets}

        def book(lane: int, case: Case) -> Booking:
            symbol = plan.own_symbols.get(case) or _lane_symbol(lane)
            own = {party: seats[_name(party, lane)] for party in case.scenario.sessions}
            return Booking(site, symbol, intervals[symbol], own)

        yield [Lane(group, partial(book, lane)) for lane, group in enumerate(plan.lanes)]
        if not process.is_running:
            raise VenueError("the temporary venue stopped by itself")


def _grouped(cases: Sequence[Case]) -> list[deque[Case]]:
    """Cases that can use the same sessions. A firm's limits and kill switch leave traces."""
    groups: defaultdict[object, deque[Case]] = defaultdict(deque)
    for case in cases:
        scenario = case.scenario
        sessions = scenario.sessions.items()
        unusual = {party: each for party, each in sessions if each != USUAL_PARTIES.get(party)}
        alone = scenario.firms or scenario.operates
        groups[case if alone else (case.version, json.dumps(unusual, sort_keys=True))].append(case)
    return list(groups.values())


class _Plan:
    def __init__(self) -> None:
        self.lanes: list[deque[Case]] = []
        self.own_symbols: dict[Case, str] = {}
        self.config: Settings = {"markets": [], "sessions": [], "firms": []}

    def add_lane(self, cases: deque[Case]) -> None:
        lane = len(self.lanes)
        self.lanes.append(cases)
        self.config["markets"].append({"symbol": _lane_symbol(lane), **USUAL_MARKET})
        sessions: dict[str, Settings] = {}
        for case in cases:
            sessions |= case.scenario.sessions
            if case.scenario.market is not None and case not in self.own_symbols:
                symbol = self.own_symbols[case] = f"OWN{len(self.own_symbols)}"
                market = {"symbol": symbol, **USUAL_MARKET, **case.scenario.market}
                self.config["markets"].append(market)
        for party, settings in sessions.items():
            session = {"comp_id": _name(party, lane), "fix_version": cases[0].version, **settings}
            session["firm"] = _name(settings.get("firm", party), lane)
            self.config["sessions"].append(session | {"password_env": _PASSWORD_VARIABLE})
        for firm, settings in cases[0].scenario.firms.items():
            self.config["firms"].append({"name": _name(firm, lane), **settings})


def _name(party: str, lane: int) -> str:
    return f"{party}.{lane}"


def _lane_symbol(lane: int) -> str:
    return f"TEST{lane}"
