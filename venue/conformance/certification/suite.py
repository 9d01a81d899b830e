"""The checks: the words that they add to a scenario's, their order, and the playing of them."""

from collections.abc import Callable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path

from fix import tags
from fix.fields import printable
from sessions.client import Message
from venue.conformance.certification.orders import REPORTS, Orders
from venue.conformance.certification.played_venue import PlayedVenue
from venue.conformance.certification.session import NAME
from venue.conformance.mismatch import Mismatch
from venue.conformance.order_language import Words
from venue.conformance.replies import message_type
from venue.conformance.runner import Case, Result, play
from venue.conformance.scenario import Form, Scenario, load_scenarios
from venue.conformance.scenario_run import ScenarioRun
from venue.conformance.steps import Language, Request, Step
from venue.text.wording import quoted, suggestion

_BUILT_IN = Path(__file__).with_name("checks")


class CheckRun(ScenarioRun):
    """The session carries on from one check to the next."""

    def __init__(self, venue: PlayedVenue, prompt: Callable[[str], object]) -> None:
        super().__init__({"symbol": venue.terms.symbol})
        self.parties = {NAME: venue}
        self.venue = venue
        self.prompt = prompt
        self.orders = Orders()

    def open(self) -> None:
        venue = self.venue
        venue.note, venue.on_request, venue.wants_requests = self.note, self._keep, False
        venue.unread.clear()
        venue.allow(venue.terms.reply_s)
        if not venue.has_logged_on:
            venue.accept()
        elif not venue.logged_on:
            self.prompt(_waiting(venue))
            # How it comes back after another check has failed is not this one's concern.
            try:
                venue.accept()
            except Mismatch:
                if not venue.logged_on:
                    raise
            venue.settle()
            if not venue.logged_on:
                raise Mismatch("expected the session to go on after the Logon, but it did not")
        else:
            venue.outbox.lost = range(0)  # What an earlier check left out has been made up for.

    def close(self, *, orderly: bool) -> str:
        self.venue.allow(self.venue.terms.reply_s)
        if not orderly and self.venue.has_logged_on:
            self.venue.recover()
        return ""

    def note_gap(self) -> None:
        """$missing is the first number that the engine has not been sent."""
        self.variables.set("missing", str(self.venue.outbox.lost.start))

    def _keep(self, request: Message) -> None:
        self.orders.requests[request.get(tags.CL_ORD_ID) or ""] = request


def load_checks(paths: Sequence[Path] = ()) -> list[Scenario]:
    """The built-in ones and those in these files: the logon first, and the logout last."""
    files = [_BUILT_IN / f"{name}.yaml" for name in ("session", "orders", "market-data")]
    checks = load_scenarios([*files, *paths], _FORM)
    return sorted(checks, key=lambda check: check.name == "session/logout")


def certify(
    checks: Sequence[Scenario], venue: PlayedVenue, prompt: Callable[[str], object]
) -> Iterator[Result]:
    """Each result as it comes. Once the engine has gone for good, the rest are skipped."""
    gone = False
    for check in checks:
        case = Case(check, venue.version.name)
        if gone:
            yield Result(case, "skip", "the engine is not logged on")
        elif case.version in check.versions or not venue.has_logged_on:
            result = play(case, CheckRun(venue, prompt))
            gone = not venue.is_expected_back
            yield result._replace(case=Case(check, venue.version.name))


def _count(words: Words) -> int:
    word = words.take("the count")
    if not (word.isascii() and word.isdecimal() and 0 < len(word) < 5 and int(word)):
        raise ValueError(f"the count {quoted(word)} is not a whole number from 1 to 9999")
    return int(word)


def _alone(act: Callable[[CheckRun, PlayedVenue], object]) -> Request:
    return Request(act, only_writes=False)


def _skip(words: Words) -> Request:
    count = _count(words)

    def act(run: CheckRun, venue: PlayedVenue) -> None:
        venue.skip(count)
        run.note_gap()

    return _alone(act)


def _garble(words: Words) -> Request:
    msg_type, fields = message_type(words.take("the message type")), words.fields()
    return _alone(lambda run, venue: venue.send_garbled(msg_type, run.variables.fill(fields)))


def _report(words: Words) -> Request:
    event, request = words.take("the event"), words.take("the request's ClOrdID")
    if event not in REPORTS:
        raise ValueError(f"{quoted(event)} is not a report; {suggestion(event, REPORTS)}")
    quantity = Decimal(words.number("the quantity")) if event == "Trade" and words else None

    def act(run: CheckRun, venue: PlayedVenue) -> None:
        cl_ord_id = run.variables.value("", request)
        venue.send_as_written(*run.orders.report(venue.version, event, cl_ord_id, quantity))

    return Request(act)


def _waiting(venue: PlayedVenue) -> str:
    return f"Waiting up to {venue.terms.reconnect_s:g} s for the engine to connect again."


def _accept(run: CheckRun, venue: PlayedVenue) -> None:
    run.prompt(_waiting(venue))
    run.note_gap()
    venue.allow(venue.terms.reply_s)
    venue.accept()


def _ask(words: Words) -> Step:
    text = words.take("what to ask")

    def act(run: CheckRun) -> None:
        run.venue.wants_requests = True
        run.venue.sync()  # The engine then knows all that the question assumes.
        run.venue.allow(run.venue.terms.person_s)
        run.prompt(printable(run.variables.value("", text)))

    return Step(None, act)


_REQUESTS: dict[str, Callable[[Words], Request]] = {
    "accept": lambda _: _alone(_accept),
    "listen": lambda _: _alone(lambda _, venue: venue.await_heartbeat()),
    "skip": _skip,
    "garble": _garble,
    "duplicate": lambda _: _alone(lambda _, venue: venue.send_duplicate()),
    "ask-resend": lambda _: _alone(lambda _, venue: venue.ask_for_resend()),
    "report": _report,
}
_FORM = Form(Language(_REQUESTS, {"ask": _ask}), {NAME: {}})
