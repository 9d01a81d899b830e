"""Turn a line into something to do. Reading a line sends nothing, so a script can be checked."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from venue.config.values import parse_duration_ms
from venue.conformance.order_language import SIDES, Words, read_order, split_words
from venue.lab.shell.state import Shell
from venue.text.wording import quoted, suggestion

Action = Callable[[Shell], object]


def _order(side: str, words: Words) -> Action:
    symbol, ticket = words.take("the symbol"), read_order(words)
    return lambda shell: shell.place(side, symbol, ticket)


def _cancel(words: Words) -> Action:
    order, fields = words.optional(), dict(words.fields())
    return lambda shell: shell.client.cancel(shell.find(order, fields), **fields)


def _replace(words: Words) -> Action:
    order = words.take("the order")
    price = words.price()
    quantity = words.number("the quantity") if words and not price else None
    price = price or words.price()
    fields = dict(words.fields())
    if not (quantity or price or fields):
        raise ValueError("give a new quantity, a new price or both")
    return lambda shell: shell.client.replace(shell.find(order, fields), quantity, price, **fields)


def _status(words: Words) -> Action:
    order, fields = words.optional(), dict(words.fields())
    if order is None:
        return lambda shell: shell.client.status_all(**fields)
    return lambda shell: shell.client.status(shell.find(order, fields), **fields)


def _cancel_all(words: Words) -> Action:
    symbol = words.optional()
    return lambda shell: shell.client.cancel_all(symbol)


def _watch(words: Words) -> Action:
    symbols = [words.take("the symbol")]
    depth, incremental = "0", False
    while words:
        if words.skip("depth"):
            depth = words.take("the depth")
        elif words.skip("incremental"):
            incremental = True
        else:
            symbols.append(words.take("the symbol"))
    if not depth.isdecimal():
        raise ValueError(f"the depth {quoted(depth)} is not a whole number")
    return lambda shell: shell.watch(symbols, int(depth), incremental)


def _wait(words: Words) -> Action:
    duration_ms = parse_duration_ms(words.optional() or "1s")
    return lambda shell: shell.wait(duration_ms)


def _expect(words: Words) -> Action:
    msg_type, fields = words.optional(), words.fields()
    wanted = [("35", msg_type), *fields] if msg_type else fields
    if not wanted:
        raise ValueError("say what to expect")
    return lambda shell: shell.expect(wanted)


def _send(words: Words) -> Action:
    msg_type, fields = words.take("the MsgType"), words.fields()
    return lambda shell: shell.client.send(msg_type, fields)


def _show(words: Words) -> Action:
    count = words.optional() or "1"
    if not count.isdecimal():
        raise ValueError(f"the count {quoted(count)} is not a whole number")
    return lambda shell: shell.show_latest(int(count))


class Command(NamedTuple):
    read: Callable[[Words], Action]
    usage: str
    purpose: str


COMMANDS = {
    **{
        name: Command(partial(_order, SIDES[name]), "SYMBOL QUANTITY @ PRICE [OPTION...]", purpose)
        for name, purpose in {"buy": "bid", "sell": "offer", "short": "sell short"}.items()
    },
    "cancel": Command(_cancel, "[ORDER]", "cancel an order; by default, the last"),
    "replace": Command(_replace, "ORDER [QUANTITY] [@ PRICE]", "change an order"),
    "status": Command(_status, "[ORDER]", "report on an order, or on all open ones"),
    "cancel-all": Command(_cancel_all, "[SYMBOL]", "cancel every open order"),
    "watch": Command(_watch, "SYMBOL... [depth N] [incremental]", "show each auction"),
    "unwatch": Command(lambda _: Shell.unwatch, "", "stop watching"),
    "symbols": Command(lambda _: lambda shell: shell.client.symbols(), "", "list the markets"),
    "wait": Command(_wait, "[DURATION]", "show replies for 1s, or that long"),
    "expect": Command(_expect, "[TYPE] [FIELD=VALUE...]", "wait for a reply, or fail"),
    "send": Command(_send, "MSGTYPE [FIELD=VALUE...]", "send any message"),
    "show": Command(_show, "[COUNT]", "print the latest replies in full"),
    "help": Command(lambda _: lambda shell: shell.show(help_text()), "", "show this"),
    "quit": Command(lambda _: Shell.quit, "", "log out"),
}


def help_text() -> str:
    rows = [f"  {f'{name} {each.usage}':<44}{each.purpose}" for name, each in COMMANDS.items()]
    return "\n".join(
        [
            *rows,
            "OPTION: ioc, gtc, fok, day, deadline 30s, min 50, market, peg, as NAME, FIELD=VALUE",
            "ORDER: its number in this run (1, 2, ...), last, its NAME or its ClOrdID",
        ]
    )


def read_line(line: str) -> Action | None:
    """None for a blank line or a comment. Raises ValueError with what to change."""
    words = split_words(line)
    if not words:
        return None
    name = "quit" if words[0].lower() == "exit" else words[0].lower()
    if name not in COMMANDS:
        raise ValueError(f"{quoted(words[0])} is not a command; {suggestion(name, COMMANDS)}")
    try:
        arguments = Words(words[1:])
        action = COMMANDS[name].read(arguments)
        arguments.finish()
    except ValueError as error:
        raise ValueError(f"{error} (usage: {f'{name} {COMMANDS[name].usage}'.strip()})") from None
    return action
