"""The quick reading of a message, and QuickFIX's copy, against a field-by-field reading."""

from random import Random

import pytest

from fix.fields import GarbledError, join, parse_pairs, parse_quickly
from fix.framing import frame
from fix.spec import DATA_FIELDS
from fix.versions import FIX_44, VERSIONS
from sessions.sanitizer import Sanitizer

ORDER = (
    "35=D|34=2|49=B|50=desk|52=20260101-00:00:00|56=V|11=7f3a9c2e-51b4-4d08-9e6a-000000000001|21=1|"
    "55=X|54=1|60=20260101-00:00:00|38=100|40=2|44=9.01|1=ACC|453=2|448=FIRM|447=D|452=1|"
    "448=CLIENT|447=D|452=3|59=0|"
).replace("|", "\x01")
ORDINARY = ["58=a=b=|", "58=Zürich|", "9303=BP|", "9303=a|9303=|", "354=3|355=é=1|", "1128=7|"]
ODD = [
    *("354=5|355=|38=9|", "355=x|", "354=1|", "354=9|355=x|", "355=x|354=1|", "354=x|355=x|"),
    *("038=1|", "-5=x|", "0=x|", "05001=x|", "1000000000=x|", "=x|", "x=1|", "²=1|", "|", "58|"),
    *("58=x=38|9|", "58|x=38=9|", "47=A|", "47=B|1028=Y|", "10=000|", "4999=x|", "5000=x|"),
]
IGNORED = frozenset({"47", "1028"})


def wire(text):
    return text.replace("|", "\x01")


def careful(message):
    """The fields in order, and those that QuickFIX is to see."""
    pairs = [pair for pair in parse_pairs(message) if pair[0] not in IGNORED]
    if [tag for tag, _ in pairs[:3] + pairs[-1:]] != ["8", "9", "35", "10"]:
        raise GarbledError
    has_data = any(tag in DATA_FIELDS for tag, _ in pairs)
    hidden = {*DATA_FIELDS, *DATA_FIELDS.values()} if has_data else ()
    return pairs, [
        (tag, "9" if tag == "1128" else "".join(one if one.isascii() else "?" for one in value))
        for tag, value in pairs
        if int(tag) < 5000 and tag not in hidden
    ]


@pytest.mark.parametrize("version", VERSIONS.values(), ids=VERSIONS)
def test_both_readings_agree_on_any_message(version):
    random, sanitizer, outcomes = Random(version.name), Sanitizer(version), []
    sanitizer.ignore_tags = IGNORED
    for _ in range(1000):
        parts = [field + "\x01" for field in ORDER.split("\x01")[:-1]]
        for extra in random.choices(ORDINARY * 4 + ODD, k=random.randrange(4)):
            parts.insert(random.randrange(1, len(parts) + 1), wire(extra))
        message = frame(version.begin_string, "".join(parts))
        try:
            pairs, seen = careful(message)
        except GarbledError:
            with pytest.raises(GarbledError):
                sanitizer.read(message)
            outcomes.append("garbled")
            continue
        fields, shown = sanitizer.read(message)
        assert (fields.pairs(), fields, shown) == (pairs, dict(reversed(pairs)), join(seen))
        split = [tuple(field.split("=", 1)) for field in fields.text.split("\x01")[:-1]]
        assert split in (pairs, [pair for pair in pairs if pair[0] not in DATA_FIELDS])
        outcomes.append("quick" if parse_quickly(message) else "careful")
    assert min(map(outcomes.count, ("garbled", "quick", "careful"))) > 50


def test_every_ordinary_message_takes_the_quick_road():
    for extra in ORDINARY:
        assert parse_quickly(frame("FIX.4.4", ORDER + wire(extra)))


@pytest.mark.parametrize("extra", ["", "9303=BP|", "58=é|", "354=1|355=||"])
def test_a_wrong_checksum_is_garbled_on_every_road(extra):
    message = frame("FIX.4.4", ORDER + wire(extra)).replace("FIRM", "FIRN")
    with pytest.raises(GarbledError, match="CheckSum"):
        Sanitizer(FIX_44).read(message)
