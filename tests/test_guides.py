"""Runs what the guides show, in order, in an empty folder.

A `sh` block is run. If its last line starts a server, that runs until the guide ends. A block after
`<!-- file: NAME -->` is written to that file, and one after `<!-- not run -->` is skipped.
"""

import os
import re
import select
import signal
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from tests.support.venue import TIMEOUT_S, free_port

GUIDES = sorted((Path(__file__).parents[1] / "docs" / "guides").glob("*.md"))
BLOCK = re.compile(r"^(?:<!-- (.+) -->\n+)?```(\w*)\n((?s:.*?))^```", re.MULTILINE)
SERVER = re.compile(r"^venue (run|sandbox|witness|certify)(?: .*)?\n\Z", re.MULTILINE)


class Terminal(ExitStack):
    def __init__(self, folder):
        super().__init__()
        path = f"{Path(sys.executable).parent}:{os.environ['PATH']}"
        self.folder = folder
        self.options = {"cwd": folder, "env": os.environ | {"PATH": path}, "text": True}
        self.ports = {"9878": str(free_port()), "8080": str(free_port())}

    def on_free_ports(self, text):
        return re.sub(r"(?<=[:=])(9878|8080)\b", lambda port: self.ports[port[0]], text)

    def run(self, script):
        script = script.replace("\\\n", "")
        server = SERVER.search(script)
        before = self._shell(script[: server.start()] if server else script)
        result = subprocess.run(
            before, stdin=subprocess.DEVNULL, capture_output=True, check=False, **self.options
        )
        assert result.returncode == 0, f"{script}\n{result.stdout}{result.stderr}"
        if server:
            self._serve(server[0])

    def _shell(self, script):
        for file in (*self.folder.rglob("*.yaml"), *self.folder.rglob("*.cfg")):
            file.write_text(self.on_free_ports(file.read_text()))
        return ["bash", "-e", "-o", "pipefail", "-c", self.on_free_ports(script)]

    def _serve(self, script):
        command = self._shell(f"exec {script}")
        process = self.enter_context(
            subprocess.Popen(command, stdout=subprocess.PIPE, process_group=0, **self.options)
        )
        self.callback(lambda: process.poll() is None and os.killpg(process.pid, signal.SIGTERM))
        assert select.select([process.stdout], [], [], TIMEOUT_S)[0], script
        assert process.stdout.readline(), script


@pytest.mark.drill
@pytest.mark.parametrize("guide", GUIDES, ids=lambda guide: guide.stem)
def test_every_command_in_a_guide_succeeds(guide, tmp_path):
    blocks = BLOCK.findall(guide.read_text("utf-8"))
    assert any(language == "sh" and not note for note, language, _ in blocks)
    with Terminal(tmp_path) as terminal:
        for note, language, text in blocks:
            if note.startswith("file: "):
                (tmp_path / note.removeprefix("file: ")).write_text(text)
            elif language == "sh" and note != "not run":
                terminal.run(text)
