"""The manual's links lead somewhere, and its commands and alerts exist."""

import re
import shlex
from pathlib import Path

import click
import pytest

from venue.cli.main import cli

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").rglob("*.md"))

every_page = pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def links(page):
    """Each link within the project, as a file and an anchor."""
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        name, _, anchor = target.partition("#")
        yield (page.parent / name).resolve() if name else page, anchor


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def unknown_words(line):
    """The subcommands and options in a `venue ...` line that the command line lacks."""
    command = cli
    for word in shlex.split(line, comments=True)[1:]:
        context = click.Context(command)
        if word.startswith("--"):
            if not any(word in parameter.opts for parameter in command.get_params(context)):
                yield word
        elif isinstance(command, click.Group):
            if word not in command.list_commands(context):
                yield word
                return
            command = command.get_command(context, word)


@every_page
def test_every_link_and_anchor_resolves(page):
    broken = [
        f"{file.name}#{anchor}"
        for file, anchor in links(page)
        if not file.exists() or (anchor and anchor not in anchors(file))
    ]
    assert broken == []


def test_the_readme_leads_to_every_page():
    assert {page.resolve() for page in PAGES} <= {file for file, _ in links(README)}


@every_page
def test_every_command_and_option_exists(page):
    text = page.read_text("utf-8").replace("\\\n", "")
    blocks = "".join(re.findall(r"```(?:sh|console)\n(.*?)```", text, re.DOTALL))
    lines = re.findall(r"^(?:\$ )?(venue .*)", blocks, re.MULTILINE)
    lines += re.findall(r"`(venue [^`]+)`", prose(page))
    assert [(line, word) for line in lines for word in unknown_words(line)] == []


@every_page
def test_every_source_file_named_exists(page):
    named = re.findall(r"`((?:fix|sessions|venue|tools|tests|deploy)/[\w./]*)`", prose(page))
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_alert_has_its_remedy():
    rules = re.findall(r"alert: (\w+)", (ROOT / "deploy" / "alerts.yaml").read_text())
    page = (ROOT / "docs" / "operations.md").read_text("utf-8")
    assert rules
    assert set(re.findall(r"`(Venue\w+)`", page)) == set(rules)


def test_a_slip_in_a_command_is_found():
    assert list(unknown_words("venue ctl status venue.yaml --json --jsno")) == ["--jsno"]
    assert list(unknown_words("venue ctl stop venue.yaml")) == ["stop"]
