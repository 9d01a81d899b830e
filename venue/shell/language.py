"""Turn a line into something to do. Reading a line sends nothing, so a script can be checked."""

import re
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from sessions.client.message import codes_of, tag_of
from sessions.client.trading import TIMES_IN_FORCE
from venue.config.values import parse_duration_ms
from venue.files.text import require_decoded
from venue.files.wording import quoted, suggestion
from venue.shell.desk import Desk, Ticket

Action = Callable[[Desk], object]
Fields = list[tuple[str, str]]

_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?|\.[0-9]+")
_FIELD = re.compile(r"([A-Za-z0-9]+)=(.*)")
_WORD = re.compile(r'(?:[^\s"]|"[^"]*"?)+')
_PRICED = re.compile(r"([0-9.]*)(@)(.*)")
SIDES = {"buy": "1", "sell": "2", "short": "5"}
_ORDER_OPTIONS = (*TIMES_IN_FORCE, "deadline", "min", "market", "peg", "as")


class Words:
    """What follows the command: plain words, taken in turn, and the `Field=value` ones."""

    def __init__(self, words: list[str]) -> None:
        self._words = [word for word in words if not _FIELD.match(word)]
        named = [(tag_of(m[1]), m[2]) for m in map(_FIELD.match, words) if m]
        self._fields = [(tag, codes_of(tag).get(value, value)) for tag, value in named]

    def __bool__(self) -> bool:
        return bool(self._words)

    def take(self, what: str) -> str:
        if not self._words:
            raise ValueError(f"{what} is missing")
        return self._words.pop(0)

    def optional(self) -> str | None:
        return self._words.pop(0) if self._words else None

    def skip(self, keyword: str) -> bool:
        """Take the next word if it is this one."""
        found = bool(self._words) and self._words[0].lower() == keyword
        del self._words[:found]
        return found

    def at_number(self) -> bool:
        return bool(self._words and _NUMBER.fullmatch(self._words[0]))

    def number(self, what: str) -> str:
        word = self.take(what)
        if not _NUMBER.fullmatch(word):
            raise ValueError(f"{what} {quoted(word)} is not a number like 100 or 10.01")
        return word

    def price(self) -> str | None:
        return self.number("the price") if self.skip("@") else None

    def fields(self) -> Fields:
        fields, self._fields = self._fields, []
        return fields

    def finish(self) -> None:
        if self._words or self._fields:
            extra = self._words[0] if self._words else "=".join(self._fields[0])
            raise ValueError(f"{quoted(extra)} is not expected here")


def read_order(words: Words) -> Ticket:
    """Read `QUANTITY @ PRICE [OPTION...]`."""
    quantity, price = words.number("the quantity"), words.price()
    options: dict[str, str] = {}
    while words:
        word = words.take("an option")
        option = word.lower()
        if option not in _ORDER_OPTIONS:
            hint = "put @ before it" if _NUMBER.fullmatch(word) else None
            raise ValueError(
                f"{quoted(word)} is not an option; {hint or suggestion(word, _ORDER_OPTIONS)}"
            )
        if option == "min":
            options[option] = words.number("the minimum")
        else:
            options[option] = (
                words.take(f"{option}'s value") if option in ("deadline", "as") else ""
            )
        price = price or words.price()

    lifetimes = [option for option in options if option in (*TIMES_IN_FORCE, "deadline")]
    if len(lifetimes) > 1:
        raise ValueError(f"{' and '.join(lifetimes)} cannot be combined")
    if "market" in options and (price or "peg" in options):
        raise ValueError("a market order has no price and no peg")
    if not (price or options.keys() & {"market", "peg"}):
        raise ValueError("give @ PRICE, market or peg")
    deadline_ms = parse_duration_ms(options["deadline"]) if "deadline" in options else None
    terms = {
        "time_in_force": next((option for option in options if option in TIMES_IN_FORCE), None),
        "peg": "peg" in options,
        "MinQty": options.get("min"),
        **dict(words.fields()),
    }
    return Ticket(quantity, price, deadline_ms, options.get("as"), terms)


def _order(side: str, words: Words) -> Action:
    symbol, ticket = words.take("the symbol"), read_order(words)
    return lambda desk: desk.place(side, symbol, ticket)


def _cancel(words: Words) -> Action:
    order, fields = words.optional(), dict(words.fields())
    return lambda desk: desk.client.cancel(desk.find(order, fields), **fields)


def _replace(words: Words) -> Action:
    order = words.take("the order")
    price = words.price()
    quantity = words.number("the quantity") if words and not price else None
    price = price or words.price()
    fields = dict(words.fields())
    if not (quantity or price or fields):
        raise ValueError("give a new quantity, a new price or both")
    return lambda desk: desk.client.replace(desk.find(order, fields), quantity, price, **fields)


def _status(words: Words) -> Action:
    order, fields = words.optional(), dict(words.fields())
    if order is None:
        return lambda desk: desk.client.status_all(**fields)
    return lambda desk: desk.client.status(desk.find(order, fields), **fields)


def _cancel_all(words: Words) -> Action:
    symbol = words.optional()
    return lambda desk: desk.client.cancel_all(symbol)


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
    return lambda desk: desk.watch(symbols, int(depth), incremental)


def _wait(words: Words) -> Action:
    duration_ms = parse_duration_ms(words.optional() or "1s")
    return lambda desk: desk.wait(duration_ms)


def _expect(words: Words) -> Action:
    msg_type, fields = words.optional(), words.fields()
    wanted = [("35", msg_type), *fields] if msg_type else fields
    if not wanted:
        raise ValueError("say what to expect")
    return lambda desk: desk.expect(wanted)


def _send(words: Words) -> Action:
    msg_type, fields = words.take("the MsgType"), words.fields()
    return lambda desk: desk.client.send(codes_of("35").get(msg_type, msg_type), fields)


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
    "unwatch": Command(lambda _: Desk.unwatch, "", "stop watching"),
    "symbols": Command(lambda _: lambda desk: desk.client.symbols(), "", "list the markets"),
    "wait": Command(_wait, "[DURATION]", "show replies for 1s, or that long"),
    "expect": Command(_expect, "[TYPE] [FIELD=VALUE...]", "wait for a reply, or fail"),
    "send": Command(_send, "MSGTYPE [FIELD=VALUE...]", "send any message"),
    "help": Command(lambda _: lambda desk: desk.show(help_text()), "", "show this"),
    "quit": Command(lambda _: Desk.quit, "", "log out"),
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


def split_words(line: str) -> list[str]:
    """The words before any comment. Quotes keep spaces, and 100@10.01 reads as if spaced."""
    words: list[str] = []
    for word in _WORD.findall(line):
        if word.startswith("#"):
            break
        if word.count('"') % 2:
            raise ValueError("a quotation mark is not closed")
        priced = _PRICED.fullmatch(require_decoded(word))
        words += filter(None, priced.groups()) if priced else [word.replace('"', "")]
    return words
