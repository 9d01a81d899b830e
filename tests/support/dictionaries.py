"""QuickFIX's stock dictionaries. A test that needs them is skipped on a build that has none."""

import sys
import tempfile
from functools import cache
from pathlib import Path
from xml.etree import ElementTree

import pytest
import quickfix

FOLDER = Path(sys.prefix, "share", "quickfix")
FILES = {"FIX.4.2": "FIX42.xml", "FIX.4.4": "FIX44.xml", "FIX.5.0SP2": "FIX50SP2.xml"}
SESSION_TYPES = tuple("012345A")
APPLICATION_TYPES = (*"DFGHqVxge89jrWXYyhf", "AF")


def stock_path(name):
    if not (FOLDER / name).exists():
        pytest.skip("this build of quickfix has no stock dictionaries")
    return str(FOLDER / name)


@cache
def _trimmed_fix50sp2(types):
    """The stock file less all other message types, which take seconds to load.

    That only makes it stricter: a message of a type left out is rejected.
    """
    tree = ElementTree.parse(stock_path(FILES["FIX.5.0SP2"]))
    messages = tree.find("messages")
    messages[:] = [message for message in messages if message.get("msgtype") in types]
    file = tempfile.NamedTemporaryFile(suffix=".xml")  # noqa: SIM115  It lasts as the cache does.
    tree.write(file.name)
    return file


def stock_paths(version, types=APPLICATION_TYPES):
    """The files for the session layer and for the application layer."""
    if version == "FIX.5.0SP2":
        return stock_path("FIXT11.xml"), _trimmed_fix50sp2(types).name
    return (stock_path(FILES[version]),) * 2


@cache
def stock_dictionary(path):
    return quickfix.DataDictionary(path)
