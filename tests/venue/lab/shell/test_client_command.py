import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest
from click.testing import CliRunner

from tests.support.venue import RunningVenue, run_command, wait_until
from venue.cli.main import cli


@pytest.fixture(scope="module")
def venue(tmp_path_factory):
    # With port 0, the client has to ask the venue where it is.
    with RunningVenue(tmp_path_factory.mktemp("venue"), listen="127.0.0.1:0") as running:
        yield running


def play(venue, tmp_path, script, *arguments, encoding="utf-8"):
    path = tmp_path / "orders.txt"
    path.write_text(script, encoding)
    common = ["client", str(venue.config_path), "--script", str(path), "--timeout", "30s"]
    return CliRunner().invoke(cli, [*common, *arguments])


def events(output):
    return [line.split()[1].removeprefix("ExecType=") for line in output.splitlines()]


def test_a_script_follows_an_order_through_its_replaces(venue, tmp_path):
    script = """\
        buy ACME 100 @ 10.01 as bid   # a comment
        replace bid 60 @ 10.02
        sell ACME 40 @ 10.02 ioc
        expect ExecType=Trade Side=Buy LastQty=40
        cancel bid
    """
    result = play(venue, tmp_path, script.replace("\n", "\r\n"), encoding="utf-16")
    assert result.exit_code == 0, result.output
    assert events(result.output) == ["New", "Replaced", "New", "Trade", "Trade", "Canceled"]


def test_a_later_run_finds_an_order_by_its_status(venue, tmp_path):
    piped = run_command("client", venue.config_path, "BROKER2", input="buy ACME 7 @ 1 11=mine\n")
    assert events(piped.stdout) == ["New"], piped.stderr
    result = play(venue, tmp_path, "status\ncancel mine\n", "BROKER2")
    assert events(result.output) == ["OrderStatus", "Canceled"]


def test_a_bad_line_stops_a_script_before_anything_is_sent(venue, tmp_path):
    result = play(venue, tmp_path, "buy ACME 1 @ 1\nbyu ACME 1 @ 1\n")
    assert (result.exit_code, result.stdout) == (1, "")
    assert "orders.txt:2: 'byu' is not a command; did you mean buy?" in result.stderr


@pytest.mark.parametrize("script", ["", "\n  \n", "# buy ACME 1 @ 1\n"])
def test_a_script_with_no_command_does_not_pass(venue, tmp_path, script):
    result = play(venue, tmp_path, script)
    assert result.exit_code == 1
    assert "orders.txt: holds no command" in result.stderr


def test_watch_opens_the_configs_market_data_session_beside_trading(venue, tmp_path):
    script = "watch ACME\nbuy ACME 3 @ 2 as bid\nexpect W MDEntryPx=2.00\nunwatch\ncancel bid\n"
    result = play(venue, tmp_path, script)
    assert result.exit_code == 0, result.output
    assert "ExecType=Canceled" in result.output


def test_watching_shows_a_line_for_each_entry(venue, tmp_path):
    with venue.client() as client:
        client.expect("8", ClOrdID=client.sell("ACME", 12, 99))
    result = play(venue, tmp_path, "watch ACME\nexpect W MDEntryPx=99.00\n", "FEED")
    assert "\n    MDEntryType=Offer MDEntryPx=99.00 MDEntrySize=12\n" in result.output


def test_at_a_terminal_a_mistake_ends_nothing(venue):
    ours, theirs = pty.openpty()
    os.set_blocking(ours, False)
    screen = bytearray()

    def shows(text):
        with suppress(BlockingIOError):
            screen.extend(os.read(ours, 65_536))
        return text.encode() in screen

    command = [sys.executable, "-m", "venue", "client", venue.config_path]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs) as client:
        try:
            wait_until(lambda: shows("BROKER1> "))
            for line, reply in [
                ("buy ACME", "Error: "),
                ("sell ACME 5 @ 50", "New       order 1: sell 5 ACME @ 50.00\r"),
                ("show", "ExecType=New"),
                (
                    "buy ACME 2 @ 50 as bid",
                    "Trade     bid: buy 2 ACME @ 50.00; 2 at 50.00; 2 filled, 0",
                ),
                ("cancel 1", "Canceled  order 1: sell 5 ACME @ 50.00; 2 filled, 0 open"),
                ("cancel bid", "Cancel of bid refused: "),
                ("watch ACME", "no trade; bid "),
            ]:
                os.write(ours, f"{line}\n".encode())
                wait_until(lambda reply=reply: shows(reply), reply)
            os.write(ours, b"quit\n")
            wait_until(lambda: shows("To continue: --sequence"))
            assert client.wait() == 0
        finally:
            client.kill()
            os.close(ours)
            os.close(theirs)
