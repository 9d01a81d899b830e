"""The tables of docs/rules-of-engagement.md and docs/fix-sessions.md, as data."""

import re
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).parents[3] / "docs"
TEXT = "".join((DOCS / page).read_text() for page in ("rules-of-engagement.md", "fix-sessions.md"))
CODE_COLUMNS = ("FIX.5.0SP2", "FIX.4.4", "FIX.4.2")


class Row(NamedTuple):
    name: str
    required: bool
    versions: list[str]  # Empty for all.

    def is_in(self, version):
        return not self.versions or version.removeprefix("FIX.") in self.versions


def _sections(pattern):
    for section in re.split(r"^(?=#+ )", TEXT, flags=re.MULTILINE):
        if heading := re.match(pattern, section):
            rows = [line[1:-1].split("|") for line in section.splitlines() if line.startswith("|")]
            yield heading, [[cell.strip() for cell in row] for row in rows]


def _fields(rows):
    rows = [row for row in rows if len(row) == 5 and row[0].isdecimal()]
    return {tag: Row(name, needed == "Y", only.split()) for tag, name, needed, only, _ in rows}


ENVELOPE = _fields(row for _, rows in _sections("#+ (Header and trailer|Hubs and)") for row in rows)
NAMES = {heading[2]: heading[1] for heading, _ in _sections(r"### (\w+) \((\w+)\)")}
MESSAGES = {heading[1]: _fields(rows) for heading, rows in _sections(r"### \w+ \((\w+)\)")}
# By tag: for each meaning, its code in each version that has one.
CODES = {
    heading[1]: [
        {version: code for version, code in zip(CODE_COLUMNS, row, strict=False) if code}
        for row in rows[2:]
    ]
    for heading, rows in _sections(r"#### \w+ \((\d+)\)")
}


def departures(version, message):
    """How a message that the venue sent differs from what the page says."""
    rows = ENVELOPE | MESSAGES[message.msg_type]
    rows = {tag: row for tag, row in rows.items() if row.is_in(version)}
    for tag, value in message.pairs:
        if tag not in rows:
            yield f"{message.msg_type}: tag {tag} is not listed"
        elif tag in CODES and value not in [codes.get(version) for codes in CODES[tag]]:
            yield f"{message.msg_type}: {tag}={value} is not listed"
    for tag, row in rows.items():
        if row.required and tag not in message:
            yield f"{message.msg_type}: tag {tag} is not always sent"
