"""Scenario files: YAML lists in which each entry has a name, some settings and its steps."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fix.versions import VERSIONS
from venue.config import FirmConfig, MarketConfig, SessionConfig
from venue.config.document import Node, read_document
from venue.config.errors import BadKeyError
from venue.config.schema import Section, SectionT, read_section
from venue.conformance.broker_steps import BROKERS
from venue.conformance.steps import Language, Step, read_step
from venue.text.decoding import FileError, require_decoded
from venue.text.wording import quoted, suggestion

BUILT_IN = Path(__file__).with_name("scenarios")
# The venue takes more than this from one connection before it looks at the clock again.
MAX_TOGETHER = 16

Settings = dict[str, Any]  # As in a venue's config, and still text.

USUAL_MARKET = {"interval": "50ms", "tick_size": "0.01"}
USUAL_PARTIES = {
    "A": {"role": "order_entry"},
    "B": {"role": "order_entry"},
    "FEED": {"role": "market_data"},
    "COPY": {"role": "drop_copy", "firm": "A"},
}
_KEYS = ("name", "about", "rule", "versions", "steps")
_NOT_SETTABLE = {"symbol", "away", "partition", "name"}
_NOT_SETTABLE |= {"comp_id", "password_env", "client_certificate", "sequence_reset"}


class Form(NamedTuple):
    """A kind of scenario: its words, its parties' usual settings, and its further keys."""

    language: Language
    parties: Mapping[str, Mapping[str, str]]
    keys: tuple[str, ...] = ()


AGAINST_A_VENUE = Form(BROKERS, USUAL_PARTIES, ("market", "sessions", "firms"))


class Line(NamedTuple):
    number: int
    text: str
    step: Step


@dataclass(frozen=True, eq=False)
class Scenario:
    path: Path
    name: str  # With its file's: "orders/cancel".
    about: str
    rule: str  # What a failure breaks.
    versions: tuple[str, ...]
    market: Settings | None  # Given, even if empty: it needs a market that has never traded.
    sessions: dict[str, Settings]  # For each party that takes part.
    firms: dict[str, Settings]
    writes: list[list[Line]]  # The steps; those in one list go out together.

    @property
    def operates(self) -> bool:
        return any(line.step.operates for lines in self.writes for line in lines)

    def needs_a_password(self, party: str) -> bool:
        steps = (line.step for lines in self.writes for line in lines)
        return any(step.tries_a_password and step.party == party for step in steps)


def load_scenarios(paths: Iterable[Path], form: Form = AGAINST_A_VENUE) -> list[Scenario]:
    """Read files, and the YAML files in folders. Raises FileError."""
    scenarios: dict[str, Scenario] = {}
    for path in dict.fromkeys(file for given in paths for file in _files(given)):
        document = read_document(path, "a scenario starts with `- name: ...`, and has `steps`")
        if not isinstance(document.value, list) or not document.value:
            raise FileError(path, document.line, "expected a list; start with `- name: ...`")
        for node in document.value:
            scenario = _Reader(path, form).scenario(node)
            if scenarios.setdefault(scenario.name, scenario) is not scenario:
                raise FileError(path, node.line, f"there is already a scenario {scenario.name}")
    return list(scenarios.values())


def _files(path: Path) -> list[Path]:
    if not path.is_dir():
        return [path]
    files = sorted(file for file in path.iterdir() if file.suffix.lower() in (".yaml", ".yml"))
    if not files:
        raise FileError(path, None, "holds no .yaml file")
    return files


class _Reader(NamedTuple):
    path: Path
    form: Form

    def scenario(self, node: Node) -> Scenario:
        entries, keys = self._mapping(node), _KEYS + self.form.keys
        for key, entry in entries.items():
            with self._at(entry):
                if key not in keys:
                    raise ValueError(f"{quoted(key)} is an unknown key; {suggestion(key, keys)}")
        for key in ("name", "steps"):
            if key not in entries:
                raise FileError(self.path, node.line, f"{key} is missing; add it")
        name = self._name(entries["name"], self._text(entries["name"]), 80)

        parties = {party: dict(usual) for party, usual in self.form.parties.items()}
        for party, entry in self._entries(entries, "sessions").items():
            usual = parties.get(self._name(entry, party, 16), {"role": "order_entry"})
            parties[party] = usual | self._settings(SessionConfig, entry, usual, comp_id=party)
        market = None
        if "market" in entries:
            market = self._settings(MarketConfig, entries["market"], USUAL_MARKET, symbol="TEST")
        writes = [self._write(step, parties) for step in self._list(entries["steps"])]
        acting = {line.step.party for lines in writes for line in lines}
        sessions = {party: settings for party, settings in parties.items() if party in acting}
        if not sessions:
            raise FileError(self.path, entries["steps"].line, "no party takes a step")
        return Scenario(
            self.path,
            f"{self.path.stem}/{name}",
            self._text(entries["about"]) if "about" in entries else "",
            self._text(entries["rule"]) if "rule" in entries else "",
            self._versions(entries.get("versions")),
            market,
            sessions,
            self._firms(self._entries(entries, "firms"), sessions),
            writes,
        )

    def _write(self, node: Node, parties: Mapping[str, Settings]) -> list[Line]:
        if not isinstance(node.value, dict):
            return [self._line(node, parties)]
        with self._at(node):
            if list(node.value) != ["together"]:
                raise ValueError("a step is a line of text, or `together:`; quote one with a colon")
            lines = [self._line(each, parties) for each in self._list(node.value["together"])]
            senders = {line.step.party if line.step.only_writes else None for line in lines}
            if len(senders) > 1 or None in senders or len(lines) > MAX_TOGETHER:
                raise ValueError(f"together takes up to {MAX_TOGETHER} requests from one party")
        return lines

    def _line(self, node: Node, parties: Mapping[str, Settings]) -> Line:
        text = self._text(node)
        with self._at(node):
            step = read_step(text, parties, self.form.language)
            if step.party is not None and step.party not in parties:
                raise ValueError(f"{quoted(step.party)} is not a party")
        return Line(node.line, text, step)

    def _versions(self, node: Node | None) -> tuple[str, ...]:
        if node is None:
            return tuple(VERSIONS)
        items = self._list(node) if isinstance(node.value, list) else [node]
        names = [name.strip() for item in items for name in self._text(item).split(",")]
        for name in set(names) - VERSIONS.keys():
            problem = f"{quoted(name)} is not a version; use {', '.join(VERSIONS)}"
            raise FileError(self.path, node.line, problem)
        return tuple(name for name in VERSIONS if name in names)

    def _firms(self, nodes: dict[str, Node], sessions: dict[str, Settings]) -> dict[str, Settings]:
        known = sorted({settings.get("firm", party) for party, settings in sessions.items()})
        for firm, node in nodes.items():
            if firm not in known:
                problem = f"no party in the steps has the firm {firm}; {suggestion(firm, known)}"
                raise FileError(self.path, node.line, problem)
        return {
            firm: self._settings(FirmConfig, node, {}, name=firm) for firm, node in nodes.items()
        }

    def _settings(
        self, section: type[Section], node: Node, usual: Mapping[str, str], **given: str
    ) -> Settings:
        """Checked as the venue will check them, so that a mistake is blamed on its line here."""
        entries = self._mapping(node)
        for key in entries.keys() & _NOT_SETTABLE:
            raise FileError(self.path, entries[key].line, f"a scenario cannot set {key}")
        defaults = {key: Node(node.line, value) for key, value in {**usual, **given}.items()}
        try:
            read_section(section, Node(node.line, defaults | entries), self.path.parent)
        except BadKeyError as error:
            raise FileError(self.path, error.line or node.line_of(error.keys), str(error)) from None
        return {key: entry.plain() for key, entry in entries.items()}

    def _name(self, node: Node, name: str, most: int) -> str:
        if not re.fullmatch(rf"[A-Za-z0-9][A-Za-z0-9_.-]{{0,{most - 1}}}", name):
            problem = f"{quoted(name)} is not a name; use up to {most} letters, digits, _ . or -"
            raise FileError(self.path, node.line, problem)
        return name

    def _entries(self, entries: dict[str, Node], key: str) -> dict[str, Node]:
        return self._mapping(entries[key]) if key in entries else {}

    def _mapping(self, node: Node) -> dict[str, Node]:
        if not isinstance(node.value, dict):
            raise FileError(self.path, node.line, "expected `key: value` lines here")
        return node.value

    def _list(self, node: Node) -> list[Node]:
        if not isinstance(node.value, list) or not node.value:
            raise FileError(self.path, node.line, "expected a list; start each entry with a dash")
        return node.value

    def _text(self, node: Node) -> str:
        with self._at(node):
            if not isinstance(node.value, str) or not node.value:
                raise ValueError("expected one line of text")
            return require_decoded(node.value)

    @contextmanager
    def _at(self, node: Node) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise FileError(self.path, node.line, str(error)) from None


def as_config(section: type[SectionT], settings: Settings) -> SectionT:
    """Settings that a scenario has, as the venue would read them."""
    return read_section(section, _node(settings), Path())


def _node(value: Any) -> Node:
    if isinstance(value, dict):
        return Node(0, {key: _node(child) for key, child in value.items()})
    return Node(0, value if isinstance(value, str) else list(map(_node, value)))
