import fcntl
import os
import pty
import re
import signal
import struct
import subprocess
import sys
import termios
import urllib.request
from contextlib import ExitStack, contextmanager, suppress
from decimal import Decimal

import pytest

from sessions.client import FixClient
from tests.support.venue import wait_until
from venue.lab.demo.simulation import Simulation


@contextmanager
def demo(folder, *options, **streams):
    """The demo, run in `folder`, which must be empty again afterwards."""
    environment = os.environ | {"TMPDIR": str(folder), "TERM": "xterm", "PYTHONUTF8": "1"}
    for name in ("COLUMNS", "LINES"):
        environment.pop(name, None)
    streams = streams or {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    command = [sys.executable, "-m", "venue", "demo", *options]
    with subprocess.Popen(command, cwd=folder, env=environment, **streams) as process:
        try:
            yield process
        finally:
            process.terminate()
    assert list(folder.iterdir()) == []


def read_until(process, pattern):
    seen = ""
    while not (match := re.search(pattern, seen)):
        seen += (line := process.stdout.readline())
        assert line, seen + process.stderr.read()
    return match


@pytest.mark.drill
def test_piped_it_prints_auctions_and_a_summary_that_adds_up(tmp_path):
    with demo(tmp_path, "--duration", "1.5") as process:
        output, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    assert output.isascii()
    assert "\x1b" not in output
    prints = re.findall(r"(?m)^[\d:.]{12}  BTC-USD +([\d.]+) at ", output)
    traded, volume = re.search(r"(?m)^BTC-USD +average +100ms +\d+ +(\d+) +(\S+)", output).groups()
    assert (len(prints), sum(map(Decimal, prints))) == (int(traded), Decimal(volume))
    rejects = re.findall(r"(?m)FIX\.\S+ +[\d,]+ +[\d,]+ +(\d+)$", output)
    late = re.findall(r"came after the fill: (\d+)", output)
    assert (len(rejects), sum(map(int, rejects))) == (4, sum(map(int, late)))
    assert "bought = sold = the volume of the prints" in output


@pytest.mark.drill
def test_on_a_terminal_it_draws_at_any_size_and_ends_cleanly_on_ctrl_c(tmp_path):
    terminal, far_end = pty.openpty()

    def shown_at(columns, rows, wanted):
        fcntl.ioctl(terminal, termios.TIOCSWINSZ, struct.pack("4H", rows, columns, 0, 0))
        seen = b""
        while not re.search(wanted.encode(), seen):
            seen += os.read(terminal, 65_536)
        return seen

    streams = dict.fromkeys(("stdin", "stdout", "stderr"), far_end)
    with demo(tmp_path, "--duration", "10m", **streams) as process:
        os.close(far_end)
        assert b"\x1b[?1049h" in shown_at(80, 24, "demand")
        shown_at(160, 50, "(?s)●.*MAKER1")
        shown_at(20, 6, "BTC-USD[^\n]*…")
        process.send_signal(signal.SIGINT)
        ending = b""
        with suppress(OSError):  # Linux reports the far end's closing as an error.
            while data := os.read(terminal, 65_536):
                ending += data
        assert process.wait() == 0
    os.close(terminal)
    assert re.search(rb"(?s)\x1b\[\?1049l.*Summary: .*bought = sold", ending)


@pytest.mark.drill
def test_reg_nms_can_be_joined_and_its_surplus_reaches_the_brokers(tmp_path):
    with demo(tmp_path, "--reg-nms", "--duration", "10m") as process:
        console, address, guest = read_until(
            process, r"Console: (http://[\d.:]+).*\n.*--address (\S+) --comp-id (\S+)\n"
        ).groups()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(console) as response:
            assert response.headers.get_content_type() == "text/html"
        with FixClient(address, guest, timeout_s=30) as client:
            client.expect("8", ClOrdID=client.buy("ACME", 1, 1), OrdStatus="New")
        read_until(process, r"sweep +(bought|sold) .* on (NORTH|SOUTH)\), rebate (?!0\.00\b)")
        process.send_signal(signal.SIGINT)
        output = process.stdout.read()
        assert (process.wait(), process.stderr.read()) == (0, "")
    surplus = Decimal(re.search(r"surplus of ([\d.]+)", output)[1])
    rebates = sum(map(Decimal, re.findall(r"(?m)FIX\.\S+ .* ([\d.]+)$", output)))
    assert surplus - Decimal("0.01") < rebates < surplus + Decimal("0.01")
    assert "With the away markets, bought = sold = the volume of the prints." in output


@pytest.mark.drill
def test_with_proofs_auctions_become_final_and_both_checks_pass(tmp_path):
    with demo(tmp_path, "--proofs", "--duration", "3") as process:
        output, errors = process.communicate()
    assert (process.returncode, errors) == (0, "")
    assert re.search(r"auctions signed, [1-9]\d* final", output)
    assert len(re.findall(r"(?m)^Proved +\d+ auctions, with no fault", output)) == 2


@pytest.mark.drill
def test_it_counts_the_rejects_that_its_console_does():
    with ExitStack() as stack:
        simulation = Simulation(stack, reg_nms=False, proofs=False)
        brokers, sandbox = simulation.brokers, simulation.sandbox
        wait_until(lambda: sum(broker.late_changes for broker in brokers), "a late replace", 90)
        simulation.wind_down()
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))

        def counted_by_the_console():
            with direct.open(f"{sandbox.console_url}/metrics") as response:
                text = response.read().decode()
            return sum(map(int, re.findall(r"(?m)^venue_rejects_total\S* (\d+)", text)))

        # The console shows nothing of a batch until it has closed.
        rejects = sum(broker.rejects for broker in brokers)
        wait_until(lambda: counted_by_the_console() == rejects, f"{rejects} rejects")
