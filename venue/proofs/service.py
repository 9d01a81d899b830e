"""The log as a running venue has it: a child process that it keeps alive and speaks for."""

import asyncio
import json
import logging
import pickle
import sys
from asyncio.subprocess import PIPE, Process
from contextlib import suppress
from typing import Any, Self

import aiohttp
from aiohttp import web

from sessions.events import log_event
from venue.config import VenueConfig
from venue.errors import VenueError
from venue.proofs.signer import last_signed_path
from venue.proofs.tlog.keys import read_key
from venue.proofs.tlog.latest import LatestCheckpoints, StorageError

STOP_TIMEOUT_SECONDS = 5
START_TIMEOUT_SECONDS = 20  # A request waits this long for the child to listen.
MAX_RESTART_PAUSE_SECONDS = 30
MAX_REQUESTS = 16  # Others wait, within the console's bound on connections.

_MAX_LINE_BYTES = 1024 * 1024
_PASSED_ON = ("Content-Type", "Content-Length", "Cache-Control", "WWW-Authenticate")


class Proofs:
    """`module` is run as the child. Trading never waits for it, nor stops if it fails."""

    def __init__(self, config: VenueConfig, module: str) -> None:
        """Raises VenueError for what the child could never get past."""
        proofs = config.proofs
        assert proofs is not None
        key = read_key(proofs.key).verifier
        proofs.firms_by_token()
        try:
            LatestCheckpoints(last_signed_path(proofs)).close()
        except StorageError as error:
            advice = "Set `proofs.last_signed` to a file that the venue can write"
            raise VenueError(f"{error}. {advice}, outside its data folder.") from None
        self._config = config
        self._command = sys.executable, "-P", "-m", module
        self._child: Process | None = None
        self._told: list[str] = []
        self._port = 0
        self._is_listening = asyncio.Event()
        self._status: dict[str, Any] = {
            "origin": key.name,
            "key": str(key),
            "entries": 0,
            "final": 0,
            "final_close_ms": None,
            "waiting_seconds": 0,
            "position": 0,
            "quorum": proofs.quorum,
            "witnesses": [
                {"name": one.key.name, "size": 0, "problem": ""} for one in proofs.witnesses
            ],
            "problem": "",
        }

    async def __aenter__(self) -> Self:
        connector = aiohttp.TCPConnector(limit=MAX_REQUESTS)
        self._http = aiohttp.ClientSession(connector=connector)
        self._keeping = asyncio.create_task(self._keep_child())
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.stop()
        await self._http.close()

    async def stop(self) -> None:
        """After the last commit. While the child reads a journal, closing it leaves its WAL."""
        self._tell("stop")
        if self._child is not None:
            await asyncio.wait([self._keeping], timeout=STOP_TIMEOUT_SECONDS)
        self._keeping.cancel()
        await asyncio.wait([self._keeping])

    def lead(self) -> None:
        """From now on this node publishes the log. A standby only keeps up with it."""
        self._tell("lead")

    def status(self) -> dict[str, Any]:
        return dict(self._status)

    def routes(self) -> list[web.RouteDef]:
        return [web.get("/log/{path:.+}", self._pass_on)]

    def _tell(self, word: str) -> None:
        self._told.append(word)
        if self._child is not None and self._child.stdin is not None:
            with suppress(OSError, RuntimeError):  # It has just ended, and the next will be told.
                self._child.stdin.write(f"{word}\n".encode())

    async def _keep_child(self) -> None:
        pause = 1
        while True:
            try:
                problem = await self._run_child()
            except OSError as error:
                problem = f"its process cannot be run: {error}"
            if "stop" in self._told:
                return
            pause = min(pause * 2, MAX_RESTART_PAUSE_SECONDS) if self._status["problem"] else 1
            self._status["problem"] = problem
            log_event("log_failed", logging.ERROR, problem=problem, retry_seconds=pause)
            await asyncio.sleep(pause)

    async def _run_child(self) -> str:
        """Returns why it ended."""
        child = await asyncio.create_subprocess_exec(
            *self._command, stdin=PIPE, stdout=PIPE, limit=_MAX_LINE_BYTES
        )
        assert child.stdin is not None
        assert child.stdout is not None
        try:
            self._child, problem = child, ""
            words = "".join(f"{word}\n" for word in self._told)
            child.stdin.write(pickle.dumps(self._config) + words.encode())
            async for line in child.stdout:
                match json.loads(line):
                    case {"event": event, "level": level, "details": details}:
                        log_event(event, level, **details)
                    case {"port": port, "status": status}:
                        self._port = port
                        self._status |= status
                        self._is_listening.set()
                    case {"failure": failure}:
                        problem = failure
            return problem or f"its process ended with status {await child.wait()}"
        finally:
            self._child = None
            self._is_listening.clear()
            with suppress(ProcessLookupError):
                child.kill()
            await child.wait()

    async def _pass_on(self, request: web.Request) -> web.StreamResponse:
        if "lead" not in self._told:
            return web.Response(status=503, text="this process is starting, or is a standby\n")
        headers = {"Forwarded": request.remote or ""}
        if "Authorization" in request.headers:
            headers["Authorization"] = request.headers["Authorization"]
        response = web.StreamResponse()
        try:
            if self._child is not None or not self._status["problem"]:
                await asyncio.wait_for(self._is_listening.wait(), START_TIMEOUT_SECONDS)
                url = request.rel_url
                url = url.build(scheme="http", host="127.0.0.1", port=self._port).join(url)
                async with self._http.request(request.method, url, headers=headers) as answer:
                    response.set_status(answer.status)
                    response.headers.update(
                        {k: answer.headers[k] for k in _PASSED_ON if k in answer.headers}
                    )
                    await response.prepare(request)
                    async for chunk in answer.content.iter_any():
                        await response.write(chunk)
                return response
        except (aiohttp.ClientError, TimeoutError, ValueError):
            if response.prepared:
                raise ConnectionResetError from None
        return web.Response(status=503, text="the log is not available; its status says why\n")
