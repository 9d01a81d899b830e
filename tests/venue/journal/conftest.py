import shutil
from pathlib import Path

import pytest

from tests.support.journal import run_async_test

pytest_pyfunc_call = pytest.hookimpl(tryfirst=True)(run_async_test)


@pytest.fixture
def copy_of(tmp_path):
    """Makes a data folder of a journal that is kept here."""

    def copy(name):
        (tmp_path / "data").mkdir()
        shutil.copy(Path(__file__).parent / name / "journal.sqlite3", tmp_path / "data")
        if (archive := Path(__file__).parent / name / "archive").exists():
            shutil.copytree(archive, tmp_path / "data" / "archive")
        return tmp_path / "data"

    return copy
