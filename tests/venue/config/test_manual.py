"""Holds the manual to the dataclasses."""

import re
from pathlib import Path
from typing import get_args

import pytest

from venue import config
from venue.config.document import Node
from venue.config.schema import Section, is_required, keys_of, read_value

DOCS = Path(__file__).parents[3] / "docs"
PAGE = (DOCS / "config.md").read_text()

HEADINGS = {
    config.VenueConfig: "Venue",
    config.MarketConfig: "Markets",
    config.ScheduleConfig: "Schedule",
    config.SessionConfig: "Sessions",
    config.FirmConfig: "Firms",
    config.TlsConfig: "TLS",
}
# Sections with a page of their own.
PAGES = {
    config.AwayConfig: "reg-nms.md",
    config.ConsoleConfig: "console.md",
    config.JournalConfig: "cluster.md",
    config.ProofsConfig: "proofs.md",
    config.PartitionConfig: "cluster.md",
}


def keys_below(kind, skipping=()):
    if not (isinstance(kind, type) and issubclass(kind, Section)):
        return {key for argument in get_args(kind) for key in keys_below(argument, skipping)}
    fields = {} if kind in skipping else keys_of(kind)
    return set(fields).union(*(keys_below(field.type, skipping) for field in fields.values()))


def missing_from(text, keys):
    assert keys
    return {key for key in keys if not re.search(rf"[`.]{key}`", text)}


def test_every_key_is_in_the_manual():
    manual = "".join(page.read_text() for page in DOCS.rglob("*.md"))
    assert missing_from(manual, keys_below(config.VenueConfig, PAGES) - {"path"}) == set()


@pytest.mark.parametrize(("section", "page"), PAGES.items())
def test_a_linked_page_has_every_key_of_its_section(section, page):
    assert f"]({page}#" in PAGE
    assert missing_from((DOCS / page).read_text(), keys_below(section)) == set()


@pytest.mark.parametrize(("section", "heading"), HEADINGS.items(), ids=HEADINGS.values())
def test_each_row_is_a_key_with_that_default(section, heading):
    text = PAGE.split(f"## {heading}\n")[1].split("\n#")[0]
    rows = re.findall(r"^\| `(\w+)` \| (.+?) \|", text, re.MULTILINE)
    assert rows
    for name, default in rows:
        field = keys_of(section)[name]
        assert (default == "required") == is_required(field), name
        if default.startswith("`"):
            node = Node(1, default.strip("`[]"))
            assert read_value(field.type, node, Path()) == field.default, name
