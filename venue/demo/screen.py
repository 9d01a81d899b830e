"""The live view. It lays itself out afresh for the terminal's size on every frame."""

from itertools import islice
from math import ceil

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from venue.config import MarketConfig
from venue.config.values import format_duration
from venue.demo import lines
from venue.demo.chart import CROSSING, DEMAND, SUPPLY, Chart
from venue.demo.floor import Floor
from venue.demo.tape import Tape

_LEAST_PANEL_WIDTH = 38
_LEAST_CHART_HEIGHT = 6
_MOST_CHART_HEIGHT = 24
_BORDERS = 2
_SYMBOL = "bold cyan"
_HEIGHT_FOR_BROKERS = 32


class Screen:
    def __init__(self, floor: Floor) -> None:
        self._floor = floor
        self._markets = floor.stage.config.markets
        self._charts = {each.symbol: Chart(each.tick_size) for each in self._markets}

    def frame(self, width: int, height: int, remaining_s: float) -> RenderableType:
        top = [_spread_out(_title(), Text(f"{ceil(remaining_s)}s left, or Ctrl-C", "dim"), width)]
        top += [
            Text.assemble((f"{name}  ", "dim"), address)
            for name, address in lines.addresses(self._floor.stage).items()
        ]
        charted = self._markets[: max(1, width // _LEAST_PANEL_WIDTH)]
        bottom = [_legend(), *map(self._ticker, self._markets[len(charted) :])]
        if height >= _HEIGHT_FOR_BROKERS:
            header, *rows = lines.broker_table(self._floor).splitlines()
            bottom += [Text(), Text(header, "dim"), *map(Text, rows)]
        room = height - len(top) - len(bottom)
        if room < _LEAST_CHART_HEIGHT + _BORDERS + 1 or width < _LEAST_PANEL_WIDTH - 8:
            return _cropped([*top, *map(self._ticker, self._markets)])
        panels = Table.grid()
        panels.add_row(*(self._panel(market, width // len(charted), room) for market in charted))
        return Group(_cropped(top), panels, _cropped(bottom))

    def _panel(self, market: MarketConfig, width: int, height: int) -> Panel:
        """The last auction's curves, over the latest prints."""
        tape, inside = self._floor.tapes[market.symbol], height - _BORDERS
        chart_height = min(max(inside * 4 // 5, _LEAST_CHART_HEIGHT), _MOST_CHART_HEIGHT)
        if tape.latest is None or not (tape.latest.bids or tape.latest.asks):
            body = [Text("Waiting for orders", "dim")]
        else:
            chart = self._charts[market.symbol]
            usual_volume = tape.volume / max(tape.auctions_with_trade, 1)
            body = chart.draw(tape.latest, usual_volume, width - 4, chart_height)
            body += _prints(tape, width - 4, inside - chart_height)
        return Panel(
            _cropped(body),
            title=Text.assemble((market.symbol, _SYMBOL), _terms(market, tape)),
            title_align="left",
            border_style="bright_black",
            width=width,
            height=height,
        )

    def _ticker(self, market: MarketConfig) -> Text:
        tape = self._floor.tapes[market.symbol]
        last = lines.outcome(tape.prints[0]) if tape.prints else "no trade yet"
        return Text.assemble((market.symbol, _SYMBOL), f" {last:20}", _terms(market, tape))


def _title() -> Text:
    return Text.assemble(("fba-venue demo", "bold"), "  frequent batch auctions over FIX")


def _legend() -> Text:
    return Text.assemble(
        ("── demand  ", DEMAND),
        ("── supply  ", SUPPLY),
        ("● ", CROSSING),
        "where they cross, everyone trades at one price",
    )


def _terms(market: MarketConfig, tape: Tape) -> Text:
    if tape.halted:
        return Text(" HALTED", "bold red")
    return Text(f" every {format_duration(market.interval_ms)}, {market.price_rule}", "default")


def _prints(tape: Tape, width: int, count: int) -> list[Text]:
    return [
        _spread_out(
            Text(auction.time, "dim"),
            Text(lines.outcome(auction), CROSSING if auction is tape.latest else ""),
            width,
        )
        for auction in islice(tape.prints, count)
    ]


def _spread_out(left: Text, right: Text, width: int) -> Text:
    """One at each end of a line. If they do not fit, the left gives way."""
    left.truncate(max(width - right.cell_len - 1, 0), overflow="ellipsis", pad=True)
    return Text.assemble(left, " ", right)


def _cropped(texts: list[Text]) -> Text:
    return Text("\n", no_wrap=True, overflow="ellipsis").join(texts)
