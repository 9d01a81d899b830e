import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from xml.etree import ElementTree

import pytest
from click.testing import CliRunner

from sessions.client import RawClient
from venue.cli.main import cli


@contextmanager
def certify(*options):
    command = [sys.executable, "-m", "venue", "certify", "--listen", "127.0.0.1:0", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as run:
        try:
            ready = run.stdout.readline()
            assert ready.startswith("ready: ")
            yield run, ready.split()[3].rstrip(",")
        finally:
            run.kill()


def test_an_engines_text_stays_text_and_ctrl_c_keeps_the_reports(tmp_path):
    junit, html = tmp_path / "result.xml", tmp_path / "result.html"
    with certify("--only", "session", "--junit", junit, "--html", html) as (run, address):
        host, _, port = address.rpartition(":")
        socket.create_connection((host, int(port))).close()  # A port check is no logon.
        with RawClient(address, "BROKER1", timeout_s=30) as engine:
            engine.send_logon(password="open-sesame")
            while (test_id := engine.expect("1")["TestReqID"]) != "certify":
                engine.send("0", TestReqID=test_id)
            engine.send("5", Text="<script>\x1b[2J")
            shown = "".join(
                iter(
                    run.stdout.readline,
                    "  >>  Waiting up to 90 s for the engine to connect again.\n",
                )
            )
            run.send_signal(signal.SIGINT)
            assert run.wait() == 130
    assert "PASS  FIX.4.4     session/logon\nFAIL  FIX.4.4     session/test-request" in shown
    assert "the engine logged out: <script>?[2J\n      Rule: A TestRequest is answered" in shown
    page = html.read_text()
    assert "&lt;script&gt;" in page
    assert "<h1>Not certified: BROKER1 in FIX.4.4" in page
    assert not [text for text in ("<script", "open-sesame") if text in page]
    totals = ElementTree.parse(junit).getroot().attrib
    assert [totals[name] for name in ("tests", "failures", "skipped")] == ["9", "1", "7"]


def test_a_logon_from_someone_else_names_the_option_and_ends_the_run():
    with certify() as (run, address), RawClient(address, "OTHER") as engine:
        engine.send_logon()
        output = run.stdout.read()
        assert run.wait() == 1
    assert "expected SenderCompID BROKER1 (see --comp-id), but it is OTHER" in output
    assert "SKIP  FIX.4.4     session/logout: the engine is not logged on" in output


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("", "mine.yaml: is empty; a scenario starts with `- name: ...`"),
        ("[]", "mine.yaml:1: expected a list"),
        ("- {name: a, steps: [VENUE buy 1 @ 1]}", "'buy' is not something that a party does"),
        ("- {name: a, steps: [VENUE report Fill $a]}", "'Fill' is not a report"),
        ("- {name: a, market: {}, steps: [VENUE drop]}", "'market' is an unknown key"),
    ],
)
def test_a_file_of_checks_is_read_before_anything_listens(tmp_path, text, problem):
    (tmp_path / "mine.yaml").write_text(text)
    result = CliRunner().invoke(cli, ["certify", str(tmp_path / "mine.yaml")])
    assert (result.exit_code, result.stdout) == (1, "")
    assert problem in result.stderr
