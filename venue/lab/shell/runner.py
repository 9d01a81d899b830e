"""Feed a shell from a script, which stops at its first mistake, or from a keyboard."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import click

from sessions.errors import SessionError
from venue.lab.shell.language import COMMANDS, Action, read_line
from venue.lab.shell.state import Shell
from venue.text.decoding import FileError

Step = tuple[int, Action]


def read_steps(path: Path, lines: Iterable[str]) -> Iterator[Step]:
    """Each command's line number and action. Raises FileError at a bad line, or with none."""
    empty = True
    for number, line in enumerate(lines, 1):
        with _blame(path, number):
            action = read_line(line)
        if action:
            empty = False
            yield number, action
    if empty:
        raise FileError(path, None, "holds no command; write one such as `buy ACME 100 @ 10.01`")


def run_script(shell: Shell, path: Path, steps: Iterable[Step]) -> None:
    for number, action in steps:
        with _blame(path, number):
            _perform(shell, action)
        if shell.finished:
            return


@contextmanager
def _blame(path: Path, number: int) -> Iterator[None]:
    try:
        yield
    except (ValueError, SessionError) as error:
        raise FileError(path, number, str(error)) from None


def _perform(shell: Shell, action: Action) -> None:
    action(shell)
    if not shell.finished:
        shell.sync()  # So that the next line can rely on this one's replies.


class Keyboard:
    """A prompt with history and completion. Replies appear above what is being typed."""

    def __init__(self, prompt: str) -> None:
        self._prompt = prompt
        self._prompting = False
        self._lock = threading.Lock()
        self._typed_so_far = str
        with suppress(ImportError):  # Python can be built without it.
            import readline

            self._typed_so_far = readline.get_line_buffer  # type: ignore[assignment]
            readline.set_completer_delims(" ")
            readline.set_completer(_complete)
            readline.parse_and_bind("tab: complete")

    def show(self, text: str) -> None:
        with self._lock:
            if self._prompting:
                # The buffer keeps the previous line, line feed and all, until a key is pressed.
                typed = self._typed_so_far().rpartition("\n")[2]
                sys.stdout.write(f"\r\x1b[K{text}\n{self._prompt}{typed}")
                sys.stdout.flush()
            else:
                click.echo(text)

    def run(self, shell: Shell) -> None:
        """Until quit or Ctrl-D. Ctrl-C stops a wait and all watching."""
        while not shell.finished:
            try:
                if action := read_line(self._read()):
                    _perform(shell, action)
            except ValueError as error:
                self.show(f"Error: {error}")
            except KeyboardInterrupt:
                self.show("")
                shell.unwatch()
            except EOFError:
                self.show("")
                return

    def _read(self) -> str:
        self._prompting = True
        try:
            return input(self._prompt)
        finally:
            self._prompting = False


def _complete(start: str, index: int) -> str | None:
    return [*(f"{name} " for name in COMMANDS if name.startswith(start)), None][index]
