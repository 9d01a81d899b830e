"""Finds the auctions that a record busts, with no replay."""

import sqlite3
from typing import NamedTuple

import msgspec

from venue.core.commands import BustAuction
from venue.core.events import AuctionHeld
from venue.journal.records import Record
from venue.records.discrepancy import in_auction
from venue.records.reports import match_id, read_report


class Bust(NamedTuple):
    time_ms: int
    held: AuctionHeld


class Busts:
    def __init__(self) -> None:
        # The day's trades spill to a temporary file.
        self._trades = sqlite3.connect("")
        self._trades.execute("CREATE TABLE trades (id PRIMARY KEY, held)")

    def close(self) -> None:
        self._trades.close()

    def made_in(self, record: Record) -> list[Bust]:
        busts = [one for one in record.commands if isinstance(one, BustAuction)]
        self._keep(record.auctions)
        found = self._taking_effect(busts, record) if busts else []
        if record.ends_day:
            self._trades.execute("DELETE FROM trades")
            self._keep(record.auctions)  # One of them may have come after the day's end.
        return found

    def _keep(self, auctions: list[AuctionHeld]) -> None:
        for held in auctions:
            if held.fills:
                row = match_id(held.symbol, held.close_ms), msgspec.msgpack.encode(held)
                self._trades.execute("INSERT OR REPLACE INTO trades VALUES (?, ?)", row)

    def _taking_effect(self, busts: list[BustAuction], record: Record) -> list[Bust]:
        reports = (read_report(report) for entry in record.entries for report in entry.reports)
        reported = {one.match_id for one in reports if one and one.event == "busted"}
        found = []
        for bust in busts:
            if (name := match_id(bust.symbol, bust.close_ms)) in reported:
                reported.remove(name)
                row = self._trades.execute(
                    "SELECT held FROM trades WHERE id = ?", [name]
                ).fetchone()
                if row is None:
                    raise in_auction(bust.symbol, bust.close_ms, "it is busted, but never traded")
                found.append(Bust(bust.time_ms, msgspec.msgpack.decode(row[0], type=AuctionHeld)))
        return found
