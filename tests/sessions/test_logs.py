import json

import pytest

from fix.framing import frame
from sessions import message_log
from sessions.events import log_event
from sessions.message_log import MessageLog
from venue.runtime import logs


def message(body):
    return frame("FIX.4.4", body.replace("|", "\x01"))


def logged(tmp_path, body, direction="received"):
    log = MessageLog(tmp_path / "B.fix.log")
    getattr(log, direction)("now", [message(body)])
    log.flush()
    return (tmp_path / "B.fix.log").read_text("latin-1").replace("\x01", "|")


@pytest.mark.parametrize("direction", ["received", "sent"])
@pytest.mark.parametrize(
    "credential",
    [
        "554=secret|",
        "0554=secret|",
        "925=secret|",
        "95=13|96=secret|secret|",
        "96=secret|",
        "95=2|96=secret|",
        "1401=6|1402=secret|",
    ],
)
def test_credentials_are_masked(tmp_path, credential, direction):
    line = logged(tmp_path, f"35=A|{credential}108=30|", direction)
    assert "secret" not in line
    assert "=***|" in line or "garbled" in line


def test_text_cannot_forge_a_line_or_steer_a_terminal(tmp_path):
    line = logged(tmp_path, "35=D|58=a\nnow in  b\x1b[2J\x9bé|")
    assert line.count("\n") == 1
    assert "58=a?now in  b?[2J?é|" in line


def test_a_message_log_rotates_and_keeps_the_newest_files(tmp_path, monkeypatch):
    monkeypatch.setattr(message_log, "MAX_FILE_BYTES", 1)
    log, kept = MessageLog(tmp_path / "B.fix.log"), message_log.KEPT_FILES
    for number in range(kept + 2):
        log.received("now", [f"message {number}"])
        log.flush()
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {
        f"B.fix.log.{age}": f"now in  message {kept + 2 - age}\n" for age in range(1, kept + 1)
    }


def test_a_message_log_that_cannot_be_written_says_so_once(tmp_path, caplog):
    log = MessageLog(tmp_path / "missing" / "B.fix.log")
    for _ in range(2):
        log.received("now", ["message"])
        log.flush()
    assert caplog.messages == ["message_log_failed"]


def test_the_event_log_is_lines_of_json_in_files_that_rotate(tmp_path, monkeypatch):
    monkeypatch.setattr(logs, "MAX_FILE_BYTES", 300)
    with logs.logging_to(tmp_path):
        for number in range(30):
            log_event("noted", number=number, text='a "line"\nand another')
    files = list((tmp_path / "logs").iterdir())
    assert len(files) == message_log.KEPT_FILES + 1
    last = json.loads((tmp_path / "logs" / "events.log").read_text().splitlines()[-1])
    assert (last["event"], last["number"], last["text"]) == ("noted", 29, 'a "line"\nand another')
