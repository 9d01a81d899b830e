"""Play scenarios, side by side where they have sessions and symbols of their own."""

import queue
import threading
import time
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import nullcontext
from typing import Literal, NamedTuple, TypeVar

from fix.fields import printable
from sessions.errors import SessionError
from venue.conformance.assignment import Assignment
from venue.conformance.broker_run import BrokerRun
from venue.conformance.mismatch import Mismatch
from venue.conformance.scenario import Line, Scenario
from venue.conformance.scenario_run import ScenarioRun
from venue.errors import VenueError

MAX_SIDE_BY_SIDE = 24

_Item = TypeVar("_Item")


class Case(NamedTuple):
    scenario: Scenario
    version: str


class Result(NamedTuple):
    case: Case
    outcome: Literal["pass", "fail", "skip"]
    reason: str = ""
    seconds: float = 0
    transcript: Sequence[str] = ()


class SessionGroup(NamedTuple):
    """Sessions that play one case at a time. Groups that are alike share their list of cases."""

    cases: deque[Case]
    assign: Callable[[Case], Assignment]


def play_all(groups: Sequence[SessionGroup]) -> Generator[Result, None, None]:
    """Each result as it comes. Closing the iterator lets the cases in play clean up first."""
    total = len({case for group in groups for case in group.cases})
    results: queue.SimpleQueue[Result | BaseException] = queue.SimpleQueue()
    waiting = deque(sorted(groups, key=lambda group: -len(group.cases)))
    stopping = threading.Event()

    def work() -> None:
        try:
            for group in _taken_from(waiting):
                for case in _taken_from(group.cases):
                    if stopping.is_set():
                        return
                    results.put(play(case, BrokerRun(group.assign(case)), stopping))
        except BaseException as error:
            results.put(error)

    workers = [threading.Thread(target=work, daemon=True) for _ in groups[:MAX_SIDE_BY_SIDE]]
    for worker in workers:
        worker.start()
    try:
        for _ in range(total):
            if isinstance(result := results.get(), BaseException):
                raise result
            yield result
    finally:
        stopping.set()
        for worker in workers:
            worker.join()


def _taken_from(shared: deque[_Item]) -> Iterator[_Item]:
    while True:
        try:
            yield shared.popleft()
        except IndexError:
            return


def play(case: Case, run: ScenarioRun, stopping: threading.Event | None = None) -> Result:
    started = time.monotonic()
    place, reason = "at the logon", ""

    def at(line: Line) -> None:
        nonlocal place
        place = f"{case.scenario.path.name}:{line.number}: {line.text}"

    try:
        run.open()
        for lines in case.scenario.writes:
            if stopping is not None and stopping.is_set():
                raise Mismatch("interrupted")
            _perform(run, lines, at)
        place = "after the last step"
        for party in run.parties.values():
            run.require_silence(party, but_market_data=True)
    except (Mismatch, SessionError, VenueError, ValueError) as problem:
        reason = f"{place}\n{problem}"
    except (KeyError, ArithmeticError) as problem:
        reason = f"{place}\na field is missing or is not a number: {problem}"
    if reason and case.scenario.rule:
        reason += f"\nRule: {case.scenario.rule}"
    transcript = list(run.transcript)
    reason = "\n".join(filter(None, [reason, run.close(orderly=not reason)]))
    return Result(
        case, "fail" if reason else "pass", reason, time.monotonic() - started, transcript
    )


def _perform(run: ScenarioRun, lines: list[Line], at: Callable[[Line], None]) -> None:
    sender = run.parties.get(lines[0].step.party or "")
    with sender.in_one_write() if sender and lines[1:] else nullcontext():
        for line in lines:
            at(line)
            run.note(f"line {line.number}:", printable(line.text))
            if line.step.do:
                line.step.do(run)
    for line in lines:
        at(line)
        if line.step.check:
            line.step.check(run)
