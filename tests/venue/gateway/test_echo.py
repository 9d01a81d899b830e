"""What reports repeat of an order, and the names by which fields are written."""

import ast
from pathlib import Path

import pytest

from fix.spec import field_tag
from venue.gateway.echo import MAX_ECHO_BYTES, echo_of, translated
from venue.gateway.rejects import InvalidRequest


def echo(given, former=""):
    tags, values = zip(*(field.split("=", 1) for field in given.split("|")), strict=True)
    return echo_of(tags, values, former.replace("|", "\x01")).replace("\x01", "|")


@pytest.mark.parametrize(
    ("given", "former", "sent"),
    [
        ("453=1|448=A|447=D|452=1|1=x=y", "", "1=x=y|453=1|448=A|447=D|452=1|"),
        (
            "453=1|448=A|2376=24|452=12|523=s|803=2",
            "",
            "453=1|448=A|452=12|2376=24|802=1|523=s|803=2|",
        ),
        ("453=9|452=1|448=A|447=long|452=x|803=1|448=", "", "453=1|448=A|"),
        ("1=new", "1=old|15=USD|453=1|448=A|", "1=new|15=USD|453=1|448=A|"),
        ("453=1|448=B", "1=old|453=1|448=A|", "1=old|453=1|448=B|"),
        ("453=0", "1=old|453=1|448=A|", "1=old|"),
    ],
)
def test_an_echo_is_well_formed_and_keeps_what_a_replace_leaves_out(given, former, sent):
    assert echo(given, former) == sent


@pytest.mark.parametrize("tag", ["1", "447"])
def test_no_long_value_reaches_the_cache(tag):
    with pytest.raises(InvalidRequest):
        echo(f"453=1|448=A|{tag}={'x' * MAX_ECHO_BYTES}")


@pytest.mark.parametrize(
    ("version", "sent"),
    [("FIX.4.4", "1=a|529=1 2|453=1|448=A|452=12|"), ("FIX.4.2", "1=a|")],
)
def test_an_older_version_gets_only_the_fields_and_values_that_it_has(version, sent):
    taken = "1=a|48=BBG|22=S|528=M|529=1 2|453=1|448=A|452=12|2376=24|".replace("|", "\x01")
    assert translated(taken, version, True).replace("\x01", "|") == sent


def test_every_field_that_the_source_writes_by_name_exists():
    root = Path(__file__).parents[3]
    paths = [path for top in ("venue", "sessions") for path in (root / top).rglob("*.py")]
    names = {
        keyword.arg
        for text in map(Path.read_text, paths)
        if "fix.encoding" in text or "version.encode(" in text
        for call in ast.walk(ast.parse(text))
        if isinstance(call, ast.Call) and ast.unparse(call.func).endswith("encode")
        for keyword in call.keywords
    }
    assert len(names) > 50
    assert [name for name in names if name and name[0].isupper() and not field_tag(name)] == []
