"""What a journal says happened, from a replay of every record."""

from collections import Counter, defaultdict
from decimal import Decimal

from fix.timestamps import format_timestamp
from venue.core import commands
from venue.core.events import AuctionHeld
from venue.journal.interface import Records
from venue.journal.records import Record
from venue.journal.replica import Replica

Auction = tuple[str, str]  # Its symbol, and its close as TransactTime(60) has it.
Fill = tuple[Auction, str, Decimal, Decimal]  # With its OrderID, price and quantity.

_REQUESTS = (
    commands.NewOrder,
    commands.InvalidOrder,
    commands.Cancel,
    commands.Replace,
    commands.InvalidChange,
    commands.MassCancel,
)


class History:
    def __init__(self) -> None:
        self.replica = Replica()
        self.reports: defaultdict[str, list[str]] = defaultdict(list)
        self.requests: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self.command_counts: Counter[type] = Counter()
        self.trades: dict[Auction, AuctionHeld] = {}
        self.fills: Counter[Fill] = Counter()
        self.bought_away: dict[Auction, Decimal] = {}  # Negative if it sold there.
        self.busted: set[Auction] = set()
        self.away_fills: list[commands.SweepFill] = []
        self.restarts_in_mid_sweep = 0

    async def catch_up(self, journal: Records) -> None:
        async for _, packed in journal.read(self.replica.position + 1):
            was_sweeping = bool(self.replica.engine.state.sweeping)
            self._note(self.replica.follow(journal, packed), was_sweeping=was_sweeping)

    def _note(self, record: Record, *, was_sweeping: bool) -> None:
        self.command_counts.update(map(type, record.commands))
        for command in record.commands:
            if isinstance(command, _REQUESTS):
                self.requests[command.session][command.client_id] += 1
            elif isinstance(command, commands.SweepFill):
                self.away_fills.append(command)
            elif isinstance(command, commands.BustAuction):
                self.busted.add((command.symbol, format_timestamp(command.close_ms)))
            elif isinstance(command, commands.Restart):
                self.restarts_in_mid_sweep += was_sweeping
        for entry in record.entries:
            self.reports[entry.session] += entry.reports
        for held in record.auctions:
            if held.price is not None:
                self._note_trade(held, Decimal(held.price))

    def _note_trade(self, held: AuctionHeld, price: Decimal) -> None:
        auction = held.symbol, format_timestamp(held.close_ms)
        lot_size = Decimal(self.replica.engine.state.markets[held.symbol].settings.lot_size)
        self.trades[auction] = held
        for session, number, lots in held.fills:
            self.fills[auction, f"{session}-{number}", price, lots * lot_size] += 1
        swept = sum(quote.quantity for quote in held.swept) * lot_size
        self.bought_away[auction] = swept if held.buys_away else -swept
