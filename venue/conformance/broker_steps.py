"""What a scenario's brokers, and the operator, can do to the venue under test."""

import itertools
from collections.abc import Callable
from functools import partial

from fix import tags
from fix.timestamps import parse_timestamp
from venue.conformance.broker import Broker
from venue.conformance.broker_run import BrokerRun
from venue.conformance.order_language import SIDES, Words, read_order
from venue.conformance.replies import read_reply
from venue.conformance.steps import Language, Request, Step
from venue.runtime.control import ask
from venue.text.wording import quoted, suggestion

_LOWEST_PRICE = "0.01"
_ANONYMOUS = itertools.count(1)


def _name(given: str | None) -> str:
    return given or f"request{next(_ANONYMOUS)}"


def _order(side: str, words: Words) -> Request:
    fields = words.fields()
    ticket = read_order(words)
    name = _name(ticket.name)

    def act(run: BrokerRun, party: Broker) -> None:
        terms = {**ticket.terms, **dict(run.variables.fill([(tags.CL_ORD_ID, name), *fields]))}
        ticket._replace(terms=terms).send(party, side, run.assignment.symbol)

    return Request(act, "New", name)


def _change(replacing: bool, words: Words) -> Request:
    order = words.take("the order")
    quantity = words.number("the quantity") if replacing and words.at_number() else None
    price = words.price() if replacing else None
    name = _name(words.take("the name") if words.skip("as") else None)
    fields = [(tags.CL_ORD_ID, name), *words.fields()]

    def act(run: BrokerRun, party: Broker) -> None:
        original, terms = run.variables.order_id(order), dict(run.variables.fill(fields))
        if replacing:
            party.replace(original, quantity, price, **terms)
        else:
            party.cancel(original, **terms)

    return Request(act, "Replaced" if replacing else "Canceled", name)


def _status(words: Words) -> Request:
    order, fields = words.take("the order"), words.fields()

    def act(run: BrokerRun, party: Broker) -> None:
        party.status(run.variables.order_id(order), **dict(run.variables.fill(fields)))

    return Request(act, "Status")


def _market_data(request_type: str, words: Words) -> Request:
    fields = [(tags.SUBSCRIPTION_REQUEST_TYPE, request_type), *words.fields()]

    def act(run: BrokerRun, party: Broker) -> None:
        terms = dict(run.variables.fill(fields))
        symbol = terms.pop(tags.SYMBOL, None) or run.assignment.symbol
        party.subscribe(symbol, depth=0, incremental=False, **terms)

    return Request(act, None if request_type == "2" else "Snapshot")


def _auction(words: Words) -> Request:
    """Time alone proves nothing, since a stalled venue skips closes. An IOC's end does."""
    price, name = words.price() or _LOWEST_PRICE, _name(None)
    replies = [read_reply([event, name]) for event in ("New", "Canceled")]

    def act(run: BrokerRun, party: Broker) -> None:
        probe = run.variables.order_id(name)
        party.buy(run.assignment.symbol, 1, price, time_in_force="ioc", ClOrdID=probe)
        for reply in replies:
            reply.check(party, run.variables)

    return Request(act, only_writes=False)


def _logon(words: Words) -> Request:
    fields = words.fields()

    def act(run: BrokerRun, party: Broker) -> None:
        party.log_on(run.variables.fill(fields))

    return Request(act, "Logon", tries_a_password=tags.PASSWORD in dict(fields), only_writes=False)


_REQUESTS: dict[str, Callable[[Words], Request]] = {
    **{verb: partial(_order, side) for verb, side in SIDES.items()},
    "cancel": partial(_change, False),
    "replace": partial(_change, True),
    "status": _status,
    "snapshot": partial(_market_data, "0"),
    "subscribe": partial(_market_data, "1"),
    "unsubscribe": partial(_market_data, "2"),
    "auction": _auction,
    "connect": lambda _: Request(lambda _, party: party.connect(), only_writes=False),
    "logon": _logon,
    "logout": lambda _: Request(lambda _, party: party.log_out(), only_writes=False),
}


def _operator(words: Words) -> Step:
    actions = ("halt", "resume", "cancel", "kill", "unkill", "bust")
    action = words.take("the operator's command")
    if action not in actions:
        raise ValueError(f"the operator cannot {quoted(action)}; {suggestion(action, actions)}")
    party = words.take("the party") if action.endswith("kill") else None
    close = words.take("the auction's close") if action == "bust" else None

    def act(run: BrokerRun) -> None:
        assignment = run.assignment
        assert assignment.venue.data_dir is not None
        if party:
            ask(assignment.venue.data_dir, action, firm=assignment.logins[party].config.firm)
        else:
            close_ms = close and str(parse_timestamp(run.variables.value("", close)))
            ask(assignment.venue.data_dir, action, symbol=assignment.symbol, close_ms=close_ms)

    return Step(party, act, operates=True)


BROKERS = Language(_REQUESTS, {"operator": _operator})
