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
from venue.conformance.mismatch import Mismatch
from venue.conformance.scenario import Line, Scenario
from venue.conformance.seats import Booking
from venue.conformance.stage import Stage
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


class Lane(NamedTuple):
    """Sessions that play one case at a time. Lanes that are alike share their list of cases."""

    cases: deque[Case]
    book: Callable[[Case], Booking]


def run(lanes: Sequence[Lane]) -> Generator[Result, None, None]:
    """Each result as it comes. Closing the iterator lets the cases in play tidy up first."""
    total = len({case for lane in lanes for case in lane.cases})
    results: queue.SimpleQueue[Result | BaseException] = queue.SimpleQueue()
    waiting = deque(sorted(lanes, key=lambda lane: -len(lane.cases)))
    stopping = threading.Event()

    def work() -> None:
        try:
            for lane in _taken_from(waiting):
                for case in _taken_from(lane.cases):
                    if stopping.is_set():
                        return
                    results.put(play(case, lane.book(case), stopping))
        except BaseException as error:
            results.put(error)

    workers = [threading.Thread(target=work, daemon=True) for _ in lanes[:MAX_SIDE_BY_SIDE]]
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


def play(case: Case, booking: Booking, stopping: threading.Event) -> Result:
    started = time.monotonic()
    stage = Stage(booking)
    place, reason = "at the first logon", ""

    def at(line: Line) -> None:
        nonlocal place
        place = f"{case.scenario.path.name}:{line.number}: {line.text}"

    try:
        stage.open()
        for lines in case.scenario.writes:
            if stopping.is_set():
                raise Mismatch("interrupted")
            _perform(stage, lines, at)
        place = "after the last step"
        for party in stage.parties.values():
            stage.require_silence(party, but_market_data=True)
    except (Mismatch, SessionError, VenueError, ValueError) as problem:
        reason = f"{place}\n{problem}"
    except (KeyError, ArithmeticError) as problem:
        reason = f"{place}\na field is missing or is not a number: {problem}"
    transcript = list(stage.transcript)
    reason = "\n".join(filter(None, [reason, stage.close(orderly=not reason)]))
    return Result(
        case, "fail" if reason else "pass", reason, time.monotonic() - started, transcript
    )


def _perform(stage: Stage, lines: list[Line], at: Callable[[Line], None]) -> None:
    sender = stage.parties.get(lines[0].step.party or "")
    with sender.in_one_write() if sender and lines[1:] else nullcontext():
        for line in lines:
            at(line)
            stage.note(f"line {line.number}:", printable(line.text))
            if line.step.do:
                line.step.do(stage)
    for line in lines:
        at(line)
        if line.step.check:
            line.step.check(stage)
