"""The page against QuickFIX's stock dictionaries and the gateway's tables.

test_scenarios.py holds it to what the venue sends.
"""

import re
from functools import cache
from xml.etree import ElementTree

import pytest

from fix.spec import field_name
from fix.spec.dictionary import dictionary
from fix.versions import VERSIONS
from tests.support.dictionaries import FILES, stock_path
from tests.venue.conformance.rules_of_engagement import CODES, ENVELOPE, MESSAGES, NAMES, TEXT
from venue.gateway import codes
from venue.gateway.instructions import UNHONOURED

every_version = pytest.mark.parametrize("version", FILES)


class Stock:
    def __init__(self, version):
        names = [FILES[version], *(["FIXT11.xml"] if version == "FIX.5.0SP2" else [])]
        self.roots = [ElementTree.parse(stock_path(name)).getroot() for name in names]
        self.fields = self._by("name", "fields/field")
        self.messages = self._by("msgtype", "messages/message")
        self.components = self._by("name", "components/component")

    def _by(self, key, path):
        return {each.get(key): each for root in reversed(self.roots) for each in root.findall(path)}

    def tags(self, element, required=True):
        """Each tag at any depth, and whether the element is invalid without it."""
        for child in element:
            name, needed = child.get("name"), required and child.get("required") == "Y"
            if child.tag == "component":
                yield from self.tags(self.components[name], needed)
            else:
                yield self.fields[name].get("number"), needed
                yield from self.tags(child, required=False)

    def values(self, tag):
        return {value.get("enum") for value in self.fields[field_name(tag)]}


stock = cache(Stock)


def test_every_message_of_the_venues_dictionaries_has_a_table():
    assert MESSAGES.keys() == {each for name in FILES for each in dictionary(name).messages}


def test_names_match_their_tags():
    rows = [(row.name, tag) for each in (ENVELOPE, *MESSAGES.values()) for tag, row in each.items()]
    mentions = re.findall(r"\b([A-Z]\w+)\((\d+)\)", TEXT)
    assert [(name, tag) for name, tag in rows + mentions if field_name(tag) != name] == []
    assert {key: stock("FIX.4.4").messages[key].get("name") for key in NAMES} == NAMES


@every_version
def test_each_table_has_every_required_tag_and_none_that_the_message_lacks(version):
    known = stock(version)
    envelope = [child for part in ("header", "trailer") for child in known.roots[-1].find(part)]
    layouts = {key: known.messages[key] for key in MESSAGES.keys() & known.messages.keys()}
    for key, layout in {"envelope": envelope, **layouts}.items():
        allowed = list(known.tags(layout))
        rows = {tag: row for tag, row in MESSAGES.get(key, ENVELOPE).items() if row.is_in(version)}
        assert rows.keys() - dict(allowed).keys() == set(), key
        marked = {tag for tag, row in rows.items() if row.required}
        assert {tag for tag, required in allowed if required} - marked == set(), key


@every_version
def test_each_code_is_one_that_the_version_has(version):
    for tag, rows in CODES.items():
        if listed := {row[version] for row in rows if version in row}:
            assert listed - stock(version).values(tag) == set(), tag


@pytest.mark.parametrize(
    ("tag", "sent"),
    [
        ("103", [*codes.ORDER_REJECT_REASONS.values(), codes.OTHER_REASON]),
        ("102", [*codes.CANCEL_REJECT_REASONS.values(), codes.OTHER_REASON]),
        ("532", [*codes.MASS_CANCEL_REJECT_REASONS.values(), codes.OTHER_REASON]),
        ("380", [codes.OTHER, codes.UNKNOWN_SECURITY, codes.UNSUPPORTED_TYPE, codes.FIELD_MISSING]),
        ("326", codes.SECURITY_TRADING_STATUSES.values()),
    ],
)
def test_the_codes_are_those_that_the_gateway_sends(tag, sent):
    assert {row["FIX.5.0SP2"] for row in CODES[tag]} == set(sent)
    for row in CODES[tag]:
        for version, code in row.items():
            assert (
                VERSIONS[version].encode(**{field_name(tag): row["FIX.5.0SP2"]})
                == f"{tag}={code}\x01"
            )


def test_the_unsupported_instructions_are_those_that_the_gateway_rejects():
    section = TEXT.partition("#### Unsupported instructions")[2].partition("###")[0]
    assert set(re.findall(r"\((\d+)\)", section)) == UNHONOURED.keys()
