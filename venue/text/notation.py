"""Numbers as spreadsheets write them: 1,234.5 in one country and 1.234,5 in the next."""

import re
from collections.abc import Iterable
from decimal import Decimal

from venue.text.numbers import parse_decimal
from venue.text.wording import quoted

_OTHER = {".": ",", ",": "."}
# A space of any width, or an apostrophe, only ever groups digits.
_SPACES = "'\u2019 \u00a0\u202f\u2009"


def _form(decimal_mark: str) -> re.Pattern[str]:
    grouping = f"(?P<group>[{_OTHER[decimal_mark]}{_SPACES}])"
    whole = f"[1-9][0-9]{{0,2}}{grouping}[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*|[0-9]*"
    return re.compile(f"[+-]?(?:{whole})(?:[{decimal_mark}][0-9]*)?(?:[eE][+-]?[0-9]+)?")


_FORMS = {mark: _form(mark) for mark in _OTHER}


def _possible_marks(text: str) -> list[str]:
    """The decimal marks under which `text` is a well-formed number."""
    return [mark for mark, form in _FORMS.items() if form.fullmatch(text)]


class Notation:
    """The decimal mark of one table, learnt from those of its numbers that leave no doubt."""

    def __init__(self, numbers: Iterable[str], delimiter: str) -> None:
        readings = (_possible_marks(text) for text in set(numbers))
        self._marks = {marks[0] for marks in readings if len(marks) == 1}
        self._comma_separated = delimiter == ","

    def parse(self, text: str) -> Decimal:
        """Read a number. Raises ValueError if it is none, or could be either of two."""
        marks = _possible_marks(text)
        if not marks:
            return parse_decimal(text)
        mark = marks[0] if len(marks) == 1 else self._choose_mark(text)
        return parse_decimal(re.sub(f"[{_OTHER[mark]}{_SPACES}]", "", text).replace(mark, "."))

    def _choose_mark(self, text: str) -> str:
        if "." not in text and "," not in text:
            return "."
        # Commas between the columns imply decimal points, so there 1.234 is never a thousand.
        marks = self._marks | {"."} if self._comma_separated and "." in text else self._marks
        if len(marks) == 1:
            return next(iter(marks))
        whole = text.replace(",", "").replace(".", "")
        raise ValueError(
            f"{quoted(text)} is ambiguous; write {whole} for thousands, or {text}0 for decimals"
        )
