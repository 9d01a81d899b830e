"""Each C function against the Python that it stands in for, on sound and spoiled messages."""

import os
import shutil
import sysconfig
from pathlib import Path
from random import Random

import pytest

from fix import compiled, fields, framing

ORDER = "35=D|34=2|49=B|11=a=b|58=Zürich|453=2|448=F|448=C|9303=BP|59=0|".replace("|", "\x01")
SCRAPS = [
    *("\x01", "\x01", "=", "0", "00", "9", "é", "\xff", "\x00", "\n", "\x7f", "\x9f", "\xa0", " "),
    *("8=FIX", "8=FIX.4.4\x019=5\x01", "\x0110=", "\x01554=", "\x010554=", "\x015540=", "\x0191"),
    *("\x014999=", "\x015000=", "\x0105000=", "\x01999999999=", "\x011000000000=", "9" * 25),
]
HEADER = Path(sysconfig.get_path("include"), "Python.h")

needs_twins = pytest.mark.skipif(not compiled.IS_COMPILED, reason="the C part is not in use")


def spoiled(random):
    text = framing.frame(random.choice(["FIX.4.4", "FIXT.1.1"]), ORDER * random.choice([0, 1, 9]))
    if random.random() < 0.1:
        text = text.replace("\x019=", "\x019=" + "0" * random.randrange(22))
    for scrap in random.choices([*SCRAPS, ""], k=random.randrange(4)):
        at = random.randrange(len(text) + 1)
        text = text[:at] + scrap + text[at + random.randrange(3) :]
    return text[: random.randrange(len(text) + 1)] if random.random() < 0.1 else text


def calls(random):
    text, before = spoiled(random), random.choice(["", "x", spoiled(random)])
    start = len(before) + random.choice([0, 0, 0, 1, len(text)])
    yield framing.frame, before[:8], text
    yield framing.checksum_holds, text
    bounds = (
        random.randrange(3),
        random.choice([start + 1, 10**30]),
        random.choice([len(ORDER), 999]),
    )
    yield framing.messages_at, before + text + before, start, *bounds
    yield fields.split_fields, text
    yield fields.without_user_defined, text
    yield fields.has_any_tag, text, (91, 554)
    yield fields.count_controls, text


@needs_twins
@pytest.mark.parametrize("seed", range(3))
def test_the_twins_agree(seed):
    random, seen = Random(seed), set()
    for _ in range(1000):
        for twin, *arguments in calls(random):
            result = twin(*arguments)
            assert result == compiled.IN_PYTHON[twin.__name__](*arguments), (twin, arguments)
            if isinstance(result, str):  # A str keeps this as a flag, which C could set wrongly.
                assert result.isascii() == result.encode("latin-1").isascii()
            seen.add((twin.__name__, bool(result)))
    assert {name for name, _ in seen} == compiled.IN_PYTHON.keys() - {"put_first_values"}
    assert {name for name, truth in seen if truth} >= {"messages_at", "has_any_tag", "split_fields"}


@pytest.mark.parametrize("put", [fields.put_first_values, compiled.IN_PYTHON["put_first_values"]])
def test_the_first_value_of_each_tag_is_put(put):
    put(found := {"1": ""}, ("1", "2", "1"), ("a", "b", "c"))
    assert found == {"1": "a", "2": "b"}


@needs_twins
def test_wrong_arguments_raise_and_do_not_crash():
    for twin, *arguments in [*calls(Random(0)), (fields.put_first_values, {}, ("1",), ("a",))]:
        for place in range(len(arguments)):
            with pytest.raises(TypeError):
                twin(*arguments[:place], None, *arguments[place + 1 :])
            with pytest.raises(TypeError):
                twin(*arguments[:place])
            if isinstance(arguments[place], str):
                with pytest.raises(UnicodeEncodeError):
                    twin(*arguments[:place], "€", *arguments[place + 1 :])
    assert [framing.messages_at("8=FIX", start, 1, 10**30, 9) for start in (-3, 9)] == [[], []]


@pytest.mark.skipif(not (shutil.which("cc") and HEADER.exists()), reason="C cannot be compiled")
def test_with_a_compiler_the_twins_are_in_use_unless_switched_off():
    assert bool(os.environ.get(compiled.PURE_PYTHON)) != compiled.IS_COMPILED
