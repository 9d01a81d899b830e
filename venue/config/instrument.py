"""The keys of a market that say what is traded in it."""

import re
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Annotated, Literal

from fix.spec.dictionary import dictionary
from venue.config.errors import BadKeyError
from venue.config.schema import Section
from venue.config.values import Amount
from venue.text.wording import quoted


def _matching(pattern: str, what: str, text: str) -> str:
    if not re.fullmatch(pattern, text):
        raise ValueError(f"{quoted(text)} is not {what}")
    return text


def _code(tag: str, what: str, text: str) -> str:
    if text not in dictionary("FIX.5.0SP2").values[tag]:
        raise ValueError(f"{quoted(text)} is not a code of {what}")
    return text


def _maturity(text: str) -> str:
    """As FIX writes it: YYYYMM or YYYYMMDD."""
    digits = text.replace("-", "")
    try:
        date.fromisoformat(_matching(r"[0-9]{6}([0-9]{2})?", "", digits)[:6] + (digits[6:] or "01"))
    except ValueError:
        problem = f"{quoted(text)} is not a month or a date; write it like 2027-03 or 2027-03-19"
        raise ValueError(problem) from None
    return digits


SecurityId = Annotated[str, partial(_matching, "[ -~]{1,64}", "1 to 64 printable ASCII characters")]
Source = Annotated[str, partial(_code, "22", "SecurityIDSource(22), such as 4 for an ISIN")]
SecurityType = Annotated[str, partial(_code, "167", "SecurityType(167), such as CS, FUT or OPT")]
Currency = Annotated[str, partial(_matching, "[A-Za-z0-9]{3,8}", "a currency code, such as USD")]
Maturity = Annotated[str, _maturity]


@dataclass(frozen=True, kw_only=True)
class InstrumentConfig(Section):
    """An order that contradicts any of these is rejected."""

    security_id: SecurityId | None = None
    security_id_source: Source | None = None
    currency: Currency | None = None
    security_type: SecurityType | None = None
    maturity: Maturity | None = None
    put_or_call: Literal["put", "call"] | None = None
    strike_price: Amount | None = None
    contract_multiplier: Amount | None = None

    def __post_init__(self) -> None:
        if self.security_id_source and not self.security_id:
            raise BadKeyError("needs a security_id; add one", "security_id_source")
        if self.put_or_call or self.strike_price:
            for key in ("put_or_call", "strike_price"):
                if not getattr(self, key):
                    raise BadKeyError("is missing; an option needs it", key)
