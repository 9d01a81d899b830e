"""What is done to the cluster. Each fault says what it measured."""

import asyncio
import time
from collections.abc import Callable

from tools.drill.archiving import Archiver
from tools.drill.brokers import Brokers
from tools.drill.days import schedule_day_end
from tools.failover.hosts import Host
from tools.failover.servers import NatsServer, wait_for
from venue.config import VenueConfig
from venue.errors import VenueError
from venue.node.reading import reading
from venue.runtime.control import ask

_TRADING_S = 2  # Between faults.
_IN_FLIGHT_S = 2  # For what was committed before the quorum was lost to reach the brokers.
_NO_QUORUM_S = 5
_ARCHIVE_KILLS = 3


class Faults:
    def __init__(
        self, hosts: list[Host], servers: list[NatsServer], brokers: Brokers, seed: int
    ) -> None:
        self.takeovers_s: list[float] = []
        self._hosts = hosts
        self._servers = servers
        self._brokers = brokers
        self._seed = seed

    def kill_leader(self) -> str:
        leader = self._trade()
        outcome = self._time_takeover(leader, leader.kill)
        leader.launch().wait_until_standing_by()
        return outcome

    def freeze_leader(self) -> str:
        leader = self._trade()
        losses = len(leader.events("leadership_lost"))
        outcome = self._time_takeover(leader, leader.freeze)
        leader.thaw()
        leader.wait_until_standing_by()
        if len(leader.events("leadership_lost")) != losses + 1:
            raise VenueError(f"{leader.name} was thawed, and did not find itself deposed")
        return f"{outcome}; thawed, it stood by"

    def hand_over(self) -> str:
        leader = self._trade()
        outcome = self._time_takeover(leader, lambda: ask(leader.config.data_dir, "handover"))
        leader.wait_until_standing_by()
        return outcome

    def archive_a_day(self) -> str:
        """Only the first host gets the file, so the other must resend from the shared copy."""
        leader, brokers = self._trade(), self._brokers
        brokers.hold_copies()
        while not leader.events("day_ended"):  # A slow reload can miss the time.
            end = schedule_day_end(*(host.config.path for host in self._hosts))
            ask(leader.config.data_dir, "reload")
            time.sleep(max(end - time.time(), 0))
            self._seconds_until_trading(0)
        brokers.allow_copies()
        wait_for(lambda: leader.events("day_sealed"), "the day to be sealed")
        archiver = Archiver(self._hosts[0].config, self._seed)
        while not archiver.run(kill=archiver.kills < _ARCHIVE_KILLS):
            pass
        if archiver.problems:
            raise VenueError(archiver.problems[0])
        first = asyncio.run(_first_position(leader.config))
        if first == 1:
            raise VenueError("the stream was not trimmed")
        return f"trimmed to record {first:,}, with {archiver.kills} kills of `venue archive`"

    def kill_one_server(self) -> str:
        self._trade()
        self._stream_leader().kill()
        started = time.monotonic()
        return f"trading again after {self._seconds_until_trading(started):.1f} s"

    def kill_second_server(self) -> str:
        """The stream's leader is spared, since it is the one that could wrongly acknowledge."""
        self._trade()
        spared = self._stream_leader()
        for server in self._servers:
            if server is not spared:
                server.kill()
        time.sleep(_IN_FLIGHT_S)
        answered = self._brokers.answered
        time.sleep(_NO_QUORUM_S)
        if self._brokers.answered != answered:
            raise VenueError("requests were answered without a quorum")
        if any(host.leads() for host in self._hosts):
            raise VenueError("/healthz was 200 without a quorum")
        return f"nothing answered in {_NO_QUORUM_S} s, and no host healthy"

    def restore_servers(self) -> str:
        started = time.monotonic()
        for server in self._servers:
            if not server.is_running:
                server.launch()
        seconds = self._seconds_until_trading(started)
        for server in self._servers:
            server.wait_until_healthy()
        return f"trading again after {seconds:.1f} s"

    def _trade(self) -> Host:
        """Let every broker trade for a while. Returns the leader."""
        brokers = self._brokers
        brokers.wait_until(lambda: all(one.online for one in brokers.by_name.values()), "logons")
        self._seconds_until_trading(0)
        time.sleep(_TRADING_S)
        leaders = wait_for(lambda: [host for host in self._hosts if host.leads()], "a leader")
        if len(leaders) > 1:
            raise VenueError("two hosts lead")
        return leaders[0]

    def _time_takeover(self, leader: Host, fault: Callable[[], object]) -> str:
        (standby,) = (host for host in self._hosts if host is not leader)
        started = time.monotonic()
        fault()
        wait_for(standby.leads, f"{standby.name} to take over")
        self.takeovers_s.append(time.monotonic() - started)
        trading_s = self._seconds_until_trading(started)
        return f"takeover in {self.takeovers_s[-1]:.1f} s, trading again after {trading_s:.1f} s"

    def _seconds_until_trading(self, started: float) -> float:
        """Until more are answered than had been asked, which no earlier commit can account for."""
        brokers = self._brokers
        requested = brokers.requested
        brokers.wait_until(lambda: brokers.answered > requested, "trading to resume")
        return time.monotonic() - started

    def _stream_leader(self) -> NatsServer:
        journal = self._hosts[0].config.journal
        assert journal is not None
        stream, servers = journal.stream, self._servers
        return wait_for(lambda: [one for one in servers if one.leads(stream)], "an election")[0]


async def _first_position(config: VenueConfig) -> int:
    async with reading(config) as history:
        return (await history.live.positions()).start
