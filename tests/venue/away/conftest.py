from contextlib import ExitStack
from unittest.mock import Mock

import pytest

from tests.venue.away.mock_away import MockAway
from tests.venue.away.rig import Rig


@pytest.fixture
def cleanup():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def mock(cleanup):
    def make(*arguments, **options):
        away = MockAway(*arguments, **options)
        cleanup.callback(away.close)
        return away

    return make


@pytest.fixture
def north(mock):
    """Case B's away venue: bid 9.99, and 400 offered at 10.02."""
    return mock()


@pytest.fixture
def start(tmp_path, cleanup):
    """Starts a venue. At the end it must stop cleanly, with a journal that verifies."""

    def make(*markets, usable=True):
        rig = Rig(tmp_path, *markets).start()
        cleanup.callback(rig.stop)
        return rig.await_usable() if usable else rig

    return make


@pytest.fixture
def no_timers(monkeypatch):
    """For a Reader."""
    monkeypatch.setattr("venue.away.subscription.asyncio", Mock())
