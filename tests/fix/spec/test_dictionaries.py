"""The venue's dictionaries, held to the stock ones."""

from functools import cache
from xml.etree import ElementTree

import pytest
import quickfix

from fix import spec
from fix.fields import GarbledError, join, parse
from fix.framing import frame
from fix.spec.dictionary import dictionary
from fix.spec.notation import read_sections
from fix.versions import VERSIONS
from sessions.sanitizer import Sanitizer
from tests.support.dictionaries import (
    APPLICATION_TYPES,
    FILES,
    SESSION_TYPES,
    stock_dictionary,
    stock_path,
    stock_paths,
)

TIME = "20240102-03:04:05.678"
HEADER = [("49", "B"), ("56", "V"), ("34", "1"), ("52", TIME)]
ORDER = [("11", "a"), ("21", "1"), ("55", "ACME"), ("54", "1"), ("60", TIME), ("40", "2")]
SAMPLES = {
    "BOOLEAN": "Y",
    "CHAR": "c",
    "UTCTIMESTAMP": TIME,
    "UTCTIMEONLY": "03:04:05",
    **dict.fromkeys(["UTCDATE", "UTCDATEONLY"], "20240102"),
    **dict.fromkeys(["INT", "SEQNUM", "LENGTH", "NUMINGROUP"], "3"),
    **dict.fromkeys(["AMT", "FLOAT", "PERCENTAGE", "PRICE", "PRICEOFFSET", "QTY"], "-1.5"),
}

every_version = pytest.mark.parametrize("version", FILES)


class Stock:
    """The facts in a version's stock files, and messages made from them."""

    def __init__(self, version):
        self.begin_string = "FIXT.1.1" if version == "FIX.5.0SP2" else version
        files = [FILES[version]] + ["FIXT11.xml"] * (version == "FIX.5.0SP2")
        self.fields, self.components, self.messages = {}, {}, {}
        for name in reversed(files):
            root = ElementTree.parse(stock_path(name)).getroot()
            self.fields |= {field.get("name"): field for field in root.find("fields")}
            self.components |= {node.get("name"): node for node in root.findall("components/*")}
            self.messages |= {node.get("msgtype"): node for node in root.find("messages")}
        self.by_tag = {field.get("number"): field for field in self.fields.values()}
        self.supported = [key for key in SESSION_TYPES + APPLICATION_TYPES if key in self.messages]

    def children(self, node):
        for child in node:
            if child.tag == "component":
                yield from self.children(self.components[child.get("name")])
            else:
                yield self.fields[child.get("name")], child

    def maximal(self, node, depth=0):
        """Every field. Groups have two entries, until that would double the size too often."""
        pairs = []
        for field, child in self.children(node):
            tag = field.get("number")
            if child.tag == "group":
                count = 2 if depth < 2 else 1
                pairs += [(tag, str(count)), *self.maximal(child, depth + 1) * count]
            elif field.get("type") == "DATA":
                # QuickFIX itself misses data fields in nested groups, and misnumbered ones.
                if pairs[-1][0] == str(int(tag) - 1):
                    pairs.append((tag, "a\x01b" if depth < 2 else "abc"))
            elif child.tag == "field":
                sample = SAMPLES.get(field.get("type"), "some text")
                pairs.append((tag, field[-1].get("enum") if len(field) else sample))
        return pairs

    def message(self, msg_type, body):
        return frame(self.begin_string, join([("35", msg_type), *HEADER, *body]))


stock = cache(Stock)


@cache
def ours(version):
    settings = spec.quickfix_settings(version)
    keys = ["TransportDataDictionary", "AppDataDictionary"]
    loaded = [
        quickfix.DataDictionary(settings.get(key) or settings["DataDictionary"]) for key in keys
    ]
    for each in loaded:
        each.checkUserDefinedFields(settings["ValidateUserDefinedFields"] == "Y")
    return loaded


def verdict(dictionaries, text):
    """None, or the name of the error that a session would turn into a Reject."""
    transport, application = dictionaries
    message = quickfix.Message()
    try:
        message.setString(text, True, transport, application)
        body = transport if message.isAdmin() else application
        quickfix.DataDictionary.validate(message, transport, body)
    except quickfix.FIXException as error:
        return type(error).__name__
    return None


@cache
def sanitizer(version):
    return Sanitizer(VERSIONS[version])


def shown(version, message):
    begin_string, _, body = sanitizer(version).read(message)[1][2:-7].split("\x01", 2)
    return frame(begin_string, body)


def judge(version, msg_type, body):
    message = stock(version).message(msg_type, body)
    is_unsupported = msg_type in dictionary(version).unsupported
    return verdict(ours(version), shown(version, message) if is_unsupported else message)


@every_version
def test_the_fullest_message_of_each_supported_type_passes(version):
    facts = stock(version)
    verdicts = {
        key: judge(version, key, facts.maximal(facts.messages[key])) for key in facts.supported
    }
    assert verdicts == dict.fromkeys(facts.supported)


@every_version
def test_each_supported_type_has_the_stock_fields_and_requires_the_same_ones(version):
    facts = stock(version)
    theirs = [stock_dictionary(path) for path in stock_paths(version)]
    for key in facts.supported:
        layer = key not in SESSION_TYPES
        for question in ("isMsgField", "isRequiredField", "isGroup"):
            mine, stocks = (getattr(each[layer], question) for each in (ours(version), theirs))
            tags = [int(field.get("number")) for field, _ in facts.children(facts.messages[key])]
            differing = {tag for tag in tags if mine(key, tag) != stocks(key, tag)}
            # The stock FIXT.1.1 Logon lacks the standard's NoMsgTypes(384) group.
            assert differing <= ({384} if key == "A" else set()), key


@every_version
def test_values_and_formats_are_the_stock_ones(version):
    facts, known = stock(version), dictionary(version)
    examples = {"flag": "Y", "char": "c", "timestamp": TIME, "time": "03:04:05", "int": "3"}
    examples |= {"date": "20240102", "sequence": "3", "decimal": "-1.5"}
    for key in facts.supported:
        for field, _ in facts.children(facts.messages[key]):
            tag, kind = field.get("number"), field.get("type")
            if int(tag) >= 5000:
                continue
            assert examples.get(known.formats.get(tag)) == SAMPLES.get(kind), tag
            assert (known.formats.get(tag) == "list") == kind.startswith("MULTIPLE"), tag
            if kind != "BOOLEAN":
                assert set(known.values.get(tag, ())) == {value.get("enum") for value in field}, tag


@every_version
def test_every_other_standard_type_passes_whatever_it_holds(version):
    facts = stock(version)
    others = facts.messages.keys() - set(facts.supported)
    assert others == dictionary(version).unsupported
    body = [("146", "2"), ("55", "A"), ("55", "B"), ("354", "3"), ("355", "a\x01b")]
    assert {judge(version, key, body) for key in others} == {None}


def test_an_unsupported_message_keeps_its_header_and_a_garbled_one_stays_garbled():
    news = frame("FIX.4.4", join([("35", "B"), *HEADER, ("43", "Y"), ("148", "Headline")]))
    assert shown("FIX.4.4", news) == frame("FIX.4.4", join([("35", "B"), *HEADER, ("43", "Y")]))
    with pytest.raises(GarbledError):
        shown("FIX.4.4", news.replace("Headline", "headline"))


@every_version
@pytest.mark.parametrize(
    ("msg_type", "body", "expected"),
    [
        ("D", [*ORDER, ("9999", "mine")], None),
        ("D", ORDER[1:], "RequiredTagMissing"),
        ("D", [*ORDER, ("38", "ten")], "IncorrectDataFormat"),
        ("D", [*ORDER, ("59", "z")], "IncorrectTagValue"),
        ("D", [*ORDER, ("58", "")], "NoTagValue"),
        ("D", [*ORDER, ("4999", "1")], "InvalidTagNumber"),
        ("D", [*ORDER, ("148", "Headline")], "TagNotDefinedForMessage"),
        ("D", [*ORDER, ("11", "b")], "RepeatedTag"),
        ("D", [*ORDER, ("78", "2"), ("79", "a")], "RepeatingGroupCountMismatch"),
        ("1", [], "RequiredTagMissing"),
        ("ZZ", [], "InvalidMessageType"),
    ],
)
def test_faults_are_found(version, msg_type, body, expected):
    assert judge(version, msg_type, body) == expected


def test_names_are_the_standard_ones():
    standard = {
        (tag, field.get("name"))
        for version in FILES
        for tag, field in stock(version).by_tag.items()
    }
    assert {(tag, spec.field_name(tag)) for tag in read_sections("fields")["fields"]} <= standard
    assert [spec.field_name(tag) for tag in ("11", "32", "9999")] == ["ClOrdID", "LastQty", "9999"]
    assert [spec.field_tag(name) for name in ("lastqty", "Nonsense")] == ["32", None]


def test_value_names_are_for_values_that_exist():
    for tag, words in read_sections("value_names")["names"].items():
        fields = [stock(version).by_tag.get(tag, ()) for version in FILES]
        allowed = {value.get("enum") for field in fields for value in field}
        assert {word.split(":")[0] for word in words.split()} <= allowed, tag
    assert (spec.value_name("54", "1"), spec.value_name("54", "?")) == ("Buy", None)


def test_every_data_field_is_listed_with_its_length():
    for tag, length_tag in spec.DATA_FIELDS.items():
        assert stock("FIX.5.0SP2").by_tag[length_tag].get("type") == "LENGTH", tag
    assert parse("95=3\x0196=a\x01b\x01")["96"] == "a\x01b"


def test_an_unknown_version_is_named():
    with pytest.raises(ValueError, match=r"no dictionary for FIX\.4\.3"):
        spec.quickfix_settings("FIX.4.3")
