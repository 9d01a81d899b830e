import subprocess
import sys

TESTS = """
import gc
import socket
import sys

import pytest

LEFT_OPEN = []


def test_unused_it_has_imported_nothing():
    ours = {name for name in sys.modules if name.partition(".")[0] in ("venue", "sessions", "fix")}
    assert ours == {"venue", "venue.lab", "venue.lab.pytest_plugin"}


@pytest.mark.venue_sandbox("futures")
def test_used(venue_sandbox):
    client = venue_sandbox.client()
    venue_sandbox.hold()
    client.expect("ExecutionReport", ClOrdID=client.buy("IDX-DEC", 2, 5001))
    venue_sandbox.sell("IDX-DEC", 2, 4999)
    venue_sandbox.close_auction()
    client.expect("ExecutionReport", OrdStatus="Filled", LastPx=5000)
    assert f"Port={venue_sandbox.port}" in venue_sandbox.quickfix_settings().read_text()
    LEFT_OPEN.append(socket.create_connection((venue_sandbox.host, venue_sandbox.port)))


def test_it_has_left_nothing_open():
    with LEFT_OPEN.pop() as connection:
        assert connection.recv(1) == b""
    gc.collect()
"""


def test_a_users_tests_get_the_fixture(tmp_path, monkeypatch):
    (tmp_path / "test_mine.py").write_text(TESTS)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    options = "-p", "venue.lab.pytest_plugin", "--strict-markers", "-q", "-Werror"
    command = [sys.executable, "-m", "pytest", *options]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert "3 passed in" in run.stdout, run.stdout + run.stderr
