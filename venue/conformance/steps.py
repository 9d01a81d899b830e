"""The grammar of a scenario's steps. Reading a step sends nothing."""

import time
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any, NamedTuple

from fix import tags
from venue.config.values import parse_duration_ms
from venue.conformance.order_language import Words, split_words
from venue.conformance.party import Party
from venue.conformance.replies import message_type, read_reply
from venue.conformance.scenario_run import ScenarioRun
from venue.text.wording import quoted, suggestion

# It is given the kind of ScenarioRun, and of Party, that its language is for.
Act = Callable[[Any, Any], object]


class Step(NamedTuple):
    """What to do, and what to check once all that goes in the same write has been done."""

    party: str | None
    do: Callable[[Any], object] | None = None
    check: Callable[[ScenarioRun], object] | None = None
    operates: bool = False
    only_writes: bool = False
    tries_a_password: bool = False


class Request(NamedTuple):
    act: Act
    usual_reply: str | None = None
    name: str | None = None  # The name of its ClOrdID.
    tries_a_password: bool = False
    only_writes: bool = True  # It may share a write with others.


class Language(NamedTuple):
    """The words that one kind of scenario has, beside those that all have."""

    requests: Mapping[str, Callable[[Words], Request]]
    directions: Mapping[str, Callable[[Words], Step]]


def read_step(line: str, parties: Collection[str], language: Language) -> Step:
    """Raises ValueError with what to change."""
    requests = {**_REQUESTS, **language.requests}
    directions = {"wait": _wait, **language.directions}
    first, *rest = split_words(line) or [""]
    if first in directions:
        words = Words(rest)
        step = directions[first](words)
        words.finish()
        return step
    if first not in parties:
        hint = suggestion(first, [*parties, *directions])
        raise ValueError(f"{quoted(first)} is neither a party nor a direction; {hint}")
    verb, *rest = rest or [""]
    if verb in ("expect", "await"):
        return Step(first, check=_by(first, _expectation(rest, skipping=verb == "await")))
    if verb == "noise":
        return Step(first, _by(first, _noise(" ".join(rest))), only_writes=True)
    if verb not in requests:
        hint = suggestion(verb, ["expect", "await", "noise", *requests])
        raise ValueError(f"{quoted(verb)} is not something that a party does; {hint}")

    arrow = rest.index("->") if "->" in rest else None
    words = Words(rest[:arrow])
    act, usual_reply, name, tries_a_password, only_writes = requests[verb](words)
    words.finish()
    reply = [usual_reply or "later"] if arrow is None else rest[arrow + 1 :]
    check = None if reply == ["later"] else _by(first, _expectation(reply, name))
    return Step(first, _by(first, act), check, False, only_writes, tries_a_password)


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


def _send(words: Words) -> Request:
    msg_type, fields = message_type(words.take("the message type")), words.fields()
    return Request(
        lambda run, party: party.send_as_written(msg_type, run.variables.fill(fields)),
        name=dict(fields).get(tags.CL_ORD_ID),
    )


def _noise(text: str) -> Act:
    if not (text and text.isascii()):
        raise ValueError("give the ASCII text to send, with | for SOH")
    return lambda _, party: party.write(text.replace("|", "\x01"))


def _wait(words: Words) -> Step:
    duration_ms = parse_duration_ms(words.take("the duration"))
    return Step(None, lambda _: time.sleep(duration_ms / 1000))


_REQUESTS: dict[str, Callable[[Words], Request]] = {
    "send": _send,
    "drop": lambda _: Request(lambda _, party: party.drop(), only_writes=False),
}
