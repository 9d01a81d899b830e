"""How journal.sqlite3 and archive/ were made: `python -m tests.venue.journal.format_2.make FOLDER`.

They stand for the journals that users hold, so they are never made again. A new format or a new
command gets a new fixture beside them. Format 1's came from this script as commit fc8c188 has it.
"""

import asyncio
import sys
from pathlib import Path

from fix.timestamps import format_timestamp, parse_timestamp
from sessions.acceptor.server import Acceptor
from sessions.scheduler import SessionScheduler
from tests.venue.journal.days import archive
from venue.config import load_config
from venue.core import commands as c
from venue.core.events import SweepOrdered
from venue.core.quotes import AwayBook, Quote
from venue.core.settings import MarketSettings
from venue.gateway.gateway import Gateway
from venue.journal.history import History
from venue.journal.records import ReportArchive
from venue.journal.replica import Replica
from venue.journal.sqlite import SqliteJournal
from venue.runtime.sequencer import Sequencer
from venue.runtime.settings import configure_command
from venue.runtime.snapshots import Snapshots
from venue.runtime.timings import Timings

START_MS = parse_timestamp("20260105-23:59:50")
CONFIG = load_config(Path(__file__).with_name("venue.yaml"))


def story(state, sweeps):
    """Each command has its time in milliseconds from the start."""
    yield c.Restart(0)
    yield c.SetRules(0, 2)
    first = configure_command(CONFIG, 0)
    first.markets.append(MarketSettings("NMS", 1000, "0.01", shortfall="ration"))
    yield first
    price, unreadable = state.markets["ACME"].units.price, c.Refusal("bad_price", "not a price")

    yield c.NewOrder(10, "ONE", "a", "ACME", "buy", price("10.00"), 50, "gtc", echo="1=desk\x01")
    yield c.NewOrder(20, "ONE", "b", "ACME", "buy", price("9.99"), 50, "gtc")
    yield c.Replace(30, "ONE", "b2", "b", "ACME", "buy", price("10.00"), 50)
    yield c.NewOrder(40, "TWO", "a", "ACME", "short", None, 5, "ioc", "market")
    yield c.NewOrder(50, "TWO", "b", "ACME", "sell", price("9.98"), 31, "fok", minimum=31)
    yield c.NewOrder(
        60, "TWO", "c", "ACME", "sell", price("11"), 5, "gtd", "limit", START_MS + 1500
    )
    yield c.InvalidOrder(70, "TWO", "d", "ACME", unreadable, "54=1\x01")
    yield c.InvalidChange(80, "TWO", "e", "c", unreadable, replacing=True)
    yield c.CloseAuction(1000, "ACME", START_MS + 1000, bytes(range(16)))
    yield c.ExpireOrders(1500)
    yield c.CloseAuction(2000, "ACME", START_MS + 2000, bytes(16))

    quotes = [Quote("NORTH", price("10.01"), 10), Quote("SOUTH", price("10.01"), 5)]
    away = AwayBook.of([], [*quotes, Quote("WEST", price("10.02"), 5)])
    yield c.NewOrder(2100, "ONE", "c", "NMS", "buy", price("10.05"), 40)
    yield c.NewOrder(2200, "TWO", "f", "NMS", "sell", price("10.05"), 40)
    yield c.CloseAuction(3000, "NMS", START_MS + 3000, bytes(16), away)
    north, south, west = (sweep.sweep_id for sweep in sweeps)
    yield c.SweepFill(3010, "NMS", "NORTH", north, "n1", "buy", "10.01", "10")
    yield c.SweepEnded(3020, "NMS", south, "rejected", unrouted=True)
    yield c.SweepTimeout(3250, "NMS", START_MS + 3000)
    yield c.SweepFill(3300, "NMS", "WEST", west, "w1", "buy", "10.02", "5")
    yield c.BustAuction(3350, "ctl", "NMS", START_MS + 3000)
    yield c.Cancel(3400, "ONE", "d", "c")
    yield c.Disconnect(3500, "TWO")
    yield c.MassCancel(3600, "TWO", "g", "NMS")

    yield configure_command(CONFIG, 3700)
    yield c.SetHalted(3710, "ctl", "ACME", halted=True)
    yield c.SetHalted(3720, "ctl", "ACME", halted=False)
    yield c.OperatorCancel(3730, "ctl", session="TWO")
    yield c.SetKilled(3740, "console", "TWO", killed=True)
    yield c.SetPhase(3750, "ACME", "pre_open")
    yield c.SetPhase(3760, "ACME", "open")
    yield c.SetReference(3770, "ctl", "ACME", price("10.02"))
    yield c.DisconnectSession(3780, "ctl", "TWO")
    yield c.SetSequenceNumbers(3790, "ctl", "TWO", 5, None)
    for number in range(210):  # Too many to end at once.
        yield c.NewOrder(4000, "ONE", f"day{number}", "ACME", "buy", price("9"), 1)
    fund = {"on_behalf_of": "FUND", "route": "128=FUND\x01"}
    yield c.NewOrder(4100, "ONE", "a", "ACME", "buy", price("9.50"), 10, "gtc", **fund)
    yield c.EndDay(10_000)

    yield c.NewOrder(10_100, "ONE", "next", "ACME", "sell", price("10.00"), 9)
    yield c.CloseAuction(11_000, "ACME", START_MS + 11_000, bytes(16))


async def make(folder):
    replica, journal, sweeps = Replica(), SqliteJournal(folder, writable=True), []
    sequencer = Sequencer(replica, journal, Timings())
    sequencer.on(SweepOrdered, sweeps.append)
    scheduler = SessionScheduler(
        replica.ledgers, ReportArchive(journal), folder, lambda: None, sequencer.wake
    )
    Gateway(sequencer, scheduler, Acceptor(scheduler, CONFIG.comp_id)).configure(CONFIG)
    snapshots = Snapshots(replica, journal, folder, 1000)
    committing = asyncio.create_task(sequencer.run(scheduler, snapshots))
    for command in story(sequencer.state, sweeps):
        sequencer.time_ms = command.time_ms = START_MS + command.time_ms
        scheduler.sending_time = format_timestamp(command.time_ms)
        sequencer.submit(command)
        await sequencer.committed()
        while replica.is_opening_due or replica.opening_parts:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    committing.cancel()
    await archive(History(journal, folder))
    await journal.close()


if __name__ == "__main__":
    asyncio.run(make(Path(sys.argv[1])))
