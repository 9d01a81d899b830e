"""The operator's channel: a line of JSON each way, on a Unix socket in a private folder."""

import asyncio
import os
import socket
from collections.abc import AsyncIterator, Awaitable, Callable, Iterator, Mapping
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

import msgspec
from msgspec import Struct

from sessions.errors import SessionError
from venue.errors import VenueError

MAX_REQUEST_BYTES = 1024 * 1024
TIMEOUT_SECONDS = 30

_FOLDER, _SOCKET = "control", "socket"
_LONGEST_SOCKET_PATH = 100

# Called with the request's arguments, and raises VenueError over a mistake.
Action = Callable[..., Awaitable[object]]
Actions = Mapping[str, Action]


class _Request(Struct):
    action: str
    arguments: dict[str, str] = {}
    # A running process cannot be given new variables, and a new session's password is one.
    secrets: dict[str, str] = {}


class _Reply(Struct):
    result: Any = None
    error: str = ""


def ask(
    data_dir: Path, action: str, secrets: dict[str, str] | None = None, **arguments: str | None
) -> Any:
    """Have the venue that runs on this folder do something. Raises VenueError if it does not."""
    given = {name: value for name, value in arguments.items() if value is not None}
    try:
        request = msgspec.json.encode(_Request(action, given, secrets or {}))
    except UnicodeEncodeError:
        raise VenueError("an argument or a password is not valid UTF-8") from None
    try:
        with socket.socket(socket.AF_UNIX) as channel, _socket_path(data_dir) as path:
            channel.settimeout(TIMEOUT_SECONDS)
            channel.connect(path)
            channel.sendall(request + b"\n")
            with channel.makefile("rb") as replies:
                reply = msgspec.json.decode(replies.readline(), type=_Reply)
    except (FileNotFoundError, NotADirectoryError, ConnectionRefusedError):
        raise VenueError(f"no venue is trading on the data folder {data_dir}") from None
    except PermissionError:
        raise VenueError(f"only the user who runs the venue on {data_dir} can control it") from None
    except (TimeoutError, ConnectionError, msgspec.DecodeError):
        raise VenueError("the venue did not answer, and may or may not have acted") from None
    if reply.error:
        raise VenueError(reply.error)
    return reply.result


async def _unknown(**_: str) -> NoReturn:
    raise VenueError("this venue does not know that action; it may be an older release")


@asynccontextmanager
async def serving(
    data_dir: Path, actions: Actions, otherwise: Action = _unknown
) -> AsyncIterator[None]:
    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        with suppress(ConnectionError, TimeoutError, ValueError):
            line = await asyncio.wait_for(reader.readline(), TIMEOUT_SECONDS)
            writer.write(msgspec.json.encode(await _reply(actions, otherwise, line)) + b"\n")
        writer.close()

    folder = data_dir / _FOLDER
    folder.mkdir(mode=0o700, exist_ok=True)
    folder.chmod(0o700)
    (folder / _SOCKET).unlink(missing_ok=True)
    listener = socket.socket(socket.AF_UNIX)
    with _socket_path(data_dir) as path:
        listener.bind(path)
    server = await asyncio.start_unix_server(answer, sock=listener, limit=MAX_REQUEST_BYTES)
    try:
        yield
    finally:
        server.close()
        (folder / _SOCKET).unlink(missing_ok=True)


async def _reply(actions: Actions, otherwise: Action, line: bytes) -> _Reply:
    try:
        request = msgspec.json.decode(line, type=_Request)
        action = actions.get(request.action, otherwise)
        try:
            result = action(**request.arguments)
        except TypeError:
            raise VenueError(f"{request.action} does not take these arguments") from None
        with _trying(request.secrets):
            return _Reply(await result)
    except (VenueError, SessionError, msgspec.DecodeError) as error:
        return _Reply(error=str(error))


@contextmanager
def _trying(secrets: dict[str, str]) -> Iterator[None]:
    """A refused reload must not leave its passwords for the next one to take on."""
    former = {name: os.environ.get(name) for name in secrets}
    os.environ.update(secrets)
    try:
        yield
    except Exception:
        for name, value in former.items():
            if value is None:
                del os.environ[name]
            else:
                os.environ[name] = value
        raise


@contextmanager
def _socket_path(data_dir: Path) -> Iterator[str]:
    """A socket's path must be short, so on Linux a deep folder is reached by its descriptor."""
    folder = data_dir / _FOLDER
    if len(os.fsencode(folder / _SOCKET)) <= _LONGEST_SOCKET_PATH:
        yield str(folder / _SOCKET)
        return
    descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{descriptor}/{_SOCKET}"
    finally:
        os.close(descriptor)
