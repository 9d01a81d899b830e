"""The `venue_sandbox` fixture. pytest loads this in every run, so it imports the venue on use."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any

import pytest


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line(
        "markers",
        "venue_sandbox(config=None, traders=False, seed=1): what the venue_sandbox fixture runs",
    )


@pytest.fixture
def venue_sandbox(request: pytest.FixtureRequest) -> Iterator[Any]:
    """A fresh FIX venue on a free port, with controls for its auctions and faults to order."""
    marker = request.node.get_closest_marker("venue_sandbox")
    arguments, options = (marker.args, marker.kwargs) if marker else ((), {})
    for_test = import_module("venue.lab.sandbox.sandbox").for_test
    with for_test(request.config.rootpath, *arguments, **options) as sandbox:
        yield sandbox
        sandbox.require_running()
