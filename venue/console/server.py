"""The console's HTTP server, which shares the venue's event loop."""

from typing import TYPE_CHECKING, Self

from aiohttp import web

from venue.config import Address
from venue.errors import VenueError

if TYPE_CHECKING:
    from venue.runtime.node import Node
    from venue.runtime.venue import Venue


class Console:
    def __init__(self, node: "Node") -> None:
        self.url = ""
        self._node = node
        application = web.Application()
        application.router.add_get("/healthz", self._health)
        self._runner = web.AppRunner(application, access_log=None)

    async def __aenter__(self) -> Self:
        assert self._node.config.console is not None
        address = self._node.config.console.listen
        await self._runner.setup()
        try:
            await web.TCPSite(self._runner, address.host, address.port).start()
        except OSError as error:
            raise VenueError(f"the console cannot listen on {address}: {error.strerror}") from None
        self.url = f"http://{Address(address.host, self._runner.addresses[0][1])}"
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._runner.cleanup()

    def watch(self, venue: "Venue") -> None:
        """Call before the venue starts to serve."""

    async def _health(self, _: web.Request) -> web.Response:
        venue = self._node.venue
        status = (
            "not_leading" if venue is None else "stalled" if venue.sequencer.is_stalled else "ok"
        )
        return web.json_response({"status": status}, status=200 if status == "ok" else 503)
