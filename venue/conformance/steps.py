"""The language of a scenario's steps. Reading a step sends nothing."""

import itertools
import time
from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple

from fix import tags
from venue.config.values import parse_duration_ms
from venue.conformance.order_language import SIDES, Words, read_order, split_words
from venue.conformance.party import Party
from venue.conformance.replies import message_type, read_reply
from venue.conformance.scenario_run import ScenarioRun
from venue.runtime.control import ask
from venue.text.wording import quoted, suggestion

Act = Callable[[ScenarioRun, Party], object]

_LOWEST_PRICE = "0.01"
_MORE_THAN_A_WRITE = ("auction", "connect", "logon", "logout", "drop")
_ANONYMOUS = itertools.count(1)


class Step(NamedTuple):
    """What to do, and what to check once all that goes in the same write has been done."""

    party: str | None
    do: Callable[[ScenarioRun], object] | None = None
    check: Callable[[ScenarioRun], object] | None = None
    operates: bool = False
    only_writes: bool = False
    tries_a_password: bool = False


class _Request(NamedTuple):
    act: Act
    usual_reply: str | None = None
    name: str | None = None  # The name of its ClOrdID.
    tries_a_password: bool = False


def read_step(line: str, parties: Collection[str]) -> Step:
    """Raises ValueError with what to change."""
    first, *rest = split_words(line) or [""]
    if first in _DIRECTIONS:
        words = Words(rest)
        step = _DIRECTIONS[first](words)
        words.finish()
        return step
    if first not in parties:
        hint = suggestion(first, [*parties, *_DIRECTIONS])
        raise ValueError(f"{quoted(first)} is neither a party nor a direction; {hint}")
    verb, *rest = rest or [""]
    if verb in ("expect", "await"):
        return Step(first, check=_by(first, _expectation(rest, skipping=verb == "await")))
    if verb == "noise":
        return Step(first, _by(first, _noise(" ".join(rest))), only_writes=True)
    if verb not in _REQUESTS:
        hint = suggestion(verb, ["expect", "await", "noise", *_REQUESTS])
        raise ValueError(f"{quoted(verb)} is not something that a party does; {hint}")

    arrow = rest.index("->") if "->" in rest else None
    words = Words(rest[:arrow])
    act, usual_reply, name, tries_a_password = _REQUESTS[verb](words)
    words.finish()
    reply = [usual_reply or "later"] if arrow is None else rest[arrow + 1 :]
    check = None if reply == ["later"] else _by(first, _expectation(reply, name))
    step = Step(first, _by(first, act), check, tries_a_password=tries_a_password)
    return step._replace(only_writes=verb not in _MORE_THAN_A_WRITE)


def _by(party: str, act: Act) -> Callable[[ScenarioRun], object]:
    return lambda run: act(run, run.parties[party])


def _expectation(words: list[str], name: str | None = None, *, skipping: bool = False) -> Act:
    if words == ["nothing"]:
        return partial(_nothing, skipping=skipping)
    if words == ["disconnect"]:
        return partial(_disconnect, skipping=skipping)
    reply = read_reply(words).about(name) if name else read_reply(words)
    return lambda run, party: reply.check(party, run.variables, skipping=skipping)


def _nothing(run: ScenarioRun, party: Party, *, skipping: bool) -> None:
    if skipping:
        if party.logged_on:
            party.sync()
        party.unread.clear()
    else:
        run.require_silence(party)


def _disconnect(run: ScenarioRun, party: Party, *, skipping: bool) -> None:
    party.await_disconnect()
    if skipping:
        party.unread.clear()
    run.require_silence(party, but_market_data=True)


def _name(given: str | None) -> str:
    return given or f"request{next(_ANONYMOUS)}"


def _order(side: str, words: Words) -> _Request:
    fields = words.fields()
    ticket = read_order(words)
    name = _name(ticket.name)

    def act(run: ScenarioRun, party: Party) -> None:
        terms = {**ticket.terms, **dict(run.variables.fill([(tags.CL_ORD_ID, name), *fields]))}
        ticket._replace(terms=terms).send(party, side, run.assignment.symbol)

    return _Request(act, "New", name)


def _change(replacing: bool, words: Words) -> _Request:
    order = words.take("the order")
    quantity = words.number("the quantity") if replacing and words.at_number() else None
    price = words.price() if replacing else None
    name = _name(words.take("the name") if words.skip("as") else None)
    fields = [(tags.CL_ORD_ID, name), *words.fields()]

    def act(run: ScenarioRun, party: Party) -> None:
        original, terms = run.variables.order_id(order), dict(run.variables.fill(fields))
        if replacing:
            party.replace(original, quantity, price, **terms)
        else:
            party.cancel(original, **terms)

    return _Request(act, "Replaced" if replacing else "Canceled", name)


def _status(words: Words) -> _Request:
    order, fields = words.take("the order"), words.fields()

    def act(run: ScenarioRun, party: Party) -> None:
        party.status(run.variables.order_id(order), **dict(run.variables.fill(fields)))

    return _Request(act, "Status")


def _market_data(request_type: str, words: Words) -> _Request:
    fields = [(tags.SUBSCRIPTION_REQUEST_TYPE, request_type), *words.fields()]

    def act(run: ScenarioRun, party: Party) -> None:
        terms = dict(run.variables.fill(fields))
        symbol = terms.pop(tags.SYMBOL, None) or run.assignment.symbol
        party.subscribe(symbol, depth=0, incremental=False, **terms)

    return _Request(act, None if request_type == "2" else "Snapshot")


def _auction(words: Words) -> _Request:
    """Time alone proves nothing, since a stalled venue skips closes. An IOC's end does."""
    price, name = words.price() or _LOWEST_PRICE, _name(None)
    replies = [read_reply([event, name]) for event in ("New", "Canceled")]

    def act(run: ScenarioRun, party: Party) -> None:
        probe = run.variables.order_id(name)
        party.buy(run.assignment.symbol, 1, price, time_in_force="ioc", ClOrdID=probe)
        for reply in replies:
            reply.check(party, run.variables)

    return _Request(act)


def _send(words: Words) -> _Request:
    msg_type, fields = message_type(words.take("the message type")), words.fields()
    return _Request(
        lambda run, party: party.send_as_written(msg_type, run.variables.fill(fields)),
        name=dict(fields).get(tags.CL_ORD_ID),
    )


def _noise(text: str) -> Act:
    if not (text and text.isascii()):
        raise ValueError("give the ASCII text to send, with | for SOH")
    return lambda _, party: party.write(text.replace("|", "\x01"))


def _logon(words: Words) -> _Request:
    fields = words.fields()

    def act(run: ScenarioRun, party: Party) -> None:
        party.log_on(run.variables.fill(fields))

    return _Request(act, "Logon", tries_a_password=tags.PASSWORD in dict(fields))


_REQUESTS: dict[str, Callable[[Words], _Request]] = {
    **{verb: partial(_order, side) for verb, side in SIDES.items()},
    "cancel": partial(_change, False),
    "replace": partial(_change, True),
    "status": _status,
    "snapshot": partial(_market_data, "0"),
    "subscribe": partial(_market_data, "1"),
    "unsubscribe": partial(_market_data, "2"),
    "auction": _auction,
    "send": _send,
    "connect": lambda _: _Request(lambda _, party: party.connect()),
    "logon": _logon,
    "logout": lambda _: _Request(lambda _, party: party.log_out()),
    "drop": lambda _: _Request(lambda _, party: party.drop()),
}


def _wait(words: Words) -> Step:
    duration_ms = parse_duration_ms(words.take("the duration"))
    return Step(None, lambda _: time.sleep(duration_ms / 1000))


def _operator(words: Words) -> Step:
    actions = ("halt", "resume", "cancel", "kill", "unkill")
    action = words.take("the operator's command")
    if action not in actions:
        raise ValueError(f"the operator cannot {quoted(action)}; {suggestion(action, actions)}")
    party = words.take("the party") if action.endswith("kill") else None

    def act(run: ScenarioRun) -> None:
        assignment = run.assignment
        assert assignment.venue.data_dir is not None
        if party:
            ask(assignment.venue.data_dir, action, firm=assignment.logins[party].config.firm)
        else:
            ask(assignment.venue.data_dir, action, symbol=assignment.symbol)

    return Step(party, act, operates=True)


_DIRECTIONS: dict[str, Callable[[Words], Step]] = {
    "wait": _wait,
    "operator": _operator,
}
