"""An order in words, such as `100 @ 10.01 ioc`, as scenarios and `venue client` write it."""

import re
from collections.abc import Mapping
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

from sessions.client.message import code_of, tag_of
from sessions.client.trading import TIMES_IN_FORCE, Requests
from venue.config.values import parse_duration_ms
from venue.text.decoding import require_decoded
from venue.text.wording import quoted, suggestion

Fields = list[tuple[str, str]]

_NUMBER = re.compile(r"[0-9]+(\.[0-9]+)?|\.[0-9]+")
_FIELD = re.compile(r"([A-Za-z0-9]+)=(.*)")
_WORD = re.compile(r'(?:[^\s"]|"[^"]*"?)+')
_PRICED = re.compile(r"([0-9.]*)(@)(.*)")
SIDES = {"buy": "1", "sell": "2", "short": "5"}
_ORDER_OPTIONS = (*TIMES_IN_FORCE, "deadline", "min", "market", "peg", "as")


class Ticket(NamedTuple):
    """An order as it was typed, but for its side and symbol."""

    quantity: str
    price: str | None
    deadline_ms: int | None
    name: str | None
    terms: Mapping[str, Any]

    def send(self, client: Requests, side: str, symbol: str) -> str:
        ahead_ms = self.deadline_ms
        deadline = datetime.now(UTC) + timedelta(milliseconds=ahead_ms) if ahead_ms else None
        return client.order(
            side, symbol, self.quantity, self.price, deadline=deadline, **self.terms
        )


class Words:
    """What follows the command: plain words, taken in turn, and the `Field=value` ones."""

    def __init__(self, words: list[str]) -> None:
        self._words = [word for word in words if not _FIELD.match(word)]
        named = [(tag_of(m[1]), m[2]) for m in map(_FIELD.match, words) if m]
        self._fields = [(tag, code_of(tag, value)) for tag, value in named]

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
