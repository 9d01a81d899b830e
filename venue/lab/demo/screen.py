"""The live view. It lays itself out afresh for the terminal's size on every frame."""

from itertools import islice
from math import ceil

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from venue.config import MarketConfig
from venue.config.values import format_duration
from venue.lab.demo import lines
from venue.lab.demo.auctions import AuctionHistory
from venue.lab.demo.chart import CROSSING, DEMAND, SUPPLY, Chart
from venue.lab.demo.simulation import Simulation
from venue.lab.demo.sweeps import Quote, Sweeps
from venue.text.columns import format_table

_LEAST_PANEL_WIDTH = 38
_LEAST_CHART_HEIGHT = 6
_MOST_CHART_HEIGHT = 24
_BORDERS = 2
_SYMBOL = "bold cyan"
_HEIGHT_FOR_BROKERS = 32


class Screen:
    def __init__(self, simulation: Simulation) -> None:
        self._simulation = simulation
        self._markets = simulation.markets
        self._charts = {each.symbol: Chart(each.tick_size) for each in self._markets}

    def frame(self, width: int, height: int, remaining_s: float) -> RenderableType:
        top = [_spread_out(_title(), Text(f"{ceil(remaining_s)}s left, or Ctrl-C", "dim"), width)]
        top += [
            Text.assemble((f"{name}  ", "dim"), address)
            for name, address in lines.addresses(self._simulation).items()
        ]
        charted = self._markets[: max(1, width // _LEAST_PANEL_WIDTH)]
        bottom = [
            _legend(sweeping=bool(self._simulation.sweeps)),
            *map(self._ticker, self._markets[len(charted) :]),
        ]
        if sweeps := self._simulation.sweeps:
            bottom.append(_sweep_ticker(sweeps))
        if self._simulation.log_status:
            bottom.append(Text(self._simulation.log_status))
        if height >= _HEIGHT_FOR_BROKERS:
            bottom += [Text(), *_table(lines.broker_table(self._simulation))]
        room = height - len(top) - len(bottom)
        if room < _LEAST_CHART_HEIGHT + _BORDERS + 1 or width < _LEAST_PANEL_WIDTH - 8:
            return _cropped([*top, *map(self._ticker, self._markets)])
        grid = Table.grid()
        if sweeps and width >= 2 * _LEAST_PANEL_WIDTH:
            side = max(_LEAST_PANEL_WIDTH, width // 3)
            grid.add_row(self._panel(charted[0], width - side, room), _away(sweeps, side, room))
        else:
            grid.add_row(*(self._panel(market, width // len(charted), room) for market in charted))
        return Group(_cropped(top), grid, _cropped(bottom))

    def _panel(self, market: MarketConfig, width: int, height: int) -> Panel:
        """The last auction's curves, over the latest prints."""
        history, inside = self._simulation.histories[market.symbol], height - _BORDERS
        chart_height = min(max(inside * 4 // 5, _LEAST_CHART_HEIGHT), _MOST_CHART_HEIGHT)
        if history.latest is None or not (history.latest.bids or history.latest.asks):
            body = [Text("Waiting for orders", "dim")]
        else:
            chart = self._charts[market.symbol]
            usual_volume = history.volume / max(history.auctions_with_trade, 1)
            body = chart.draw(history.latest, usual_volume, width - 4, chart_height)
            body += _prints(history, width - 4, inside - chart_height)
        title = Text.assemble((market.symbol, _SYMBOL), _terms(market, history))
        return _framed(title, body, width, height)

    def _ticker(self, market: MarketConfig) -> Text:
        history = self._simulation.histories[market.symbol]
        last = lines.outcome(history.prints[0]) if history.prints else "no trade yet"
        return Text.assemble((market.symbol, _SYMBOL), f" {last:20}", _terms(market, history))


def _away(sweeps: Sweeps, width: int, height: int) -> Panel:
    """Each away market's best quotes at the last close, over the latest sweeps."""
    quotes = sweeps.quotes
    if quotes is None:
        body = [Text("Waiting for quotes", "dim")]
    elif quotes.obstacle:
        body = [Text(quotes.obstacle, "yellow")]
    else:
        names = sorted({quote.market for quote in quotes.bids + quotes.asks})
        rows = [[name, _best(quotes.bids, name), _best(quotes.asks, name)] for name in names]
        body = _table(format_table(["", "Best bid", "Best ask"], rows))
    body += [Text(), _spread_out(Text("Sweeps", "dim"), Text("Rebate", "dim"), width - 4)]
    for sweep in sweeps.latest:
        where = "+".join(sorted({quote.market for quote in sweep.filled or sweep.ordered}))
        what = Text(f"{lines.swept(sweep):12} ", DEMAND if sweep.side == "buy" else SUPPLY)
        what.append(where, "default").append(" short" if sweep.shortfall else "", "yellow")
        body.append(_spread_out(what, Text(lines.amount(sweep.surplus)), width - 4))
    return _framed(Text("Away markets", _SYMBOL), body, width, height)


def _best(quotes: list[Quote], market: str) -> str:
    best = next((quote for quote in quotes if quote.market == market), None)
    return f"{lines.amount(best.quantity)} at {best.price:f}" if best else "none"


def _sweep_ticker(sweeps: Sweeps) -> Text:
    totals = f"Sweeps {sweeps.count:,}, rebates {lines.amount(sweeps.surplus)}"
    return Text.assemble(
        totals, ("  better prices elsewhere are taken, and the gain shared", "dim")
    )


def _framed(title: Text, body: list[Text], width: int, height: int) -> Panel:
    return Panel(
        _cropped(body),
        title=title,
        title_align="left",
        border_style="bright_black",
        width=width,
        height=height,
    )


def _table(table: str) -> list[Text]:
    header, *rows = table.splitlines()
    return [Text(header, "dim"), *map(Text, rows)]


def _title() -> Text:
    return Text.assemble(("fba-venue demo", "bold"), "  frequent batch auctions over FIX")


def _legend(*, sweeping: bool) -> Text:
    return Text.assemble(
        ("── demand  ", DEMAND),
        ("── supply  ", SUPPLY),
        ("● ", CROSSING),
        "the one price, with the away quotes counted in"
        if sweeping
        else "where they cross, everyone trades at one price",
    )


def _terms(market: MarketConfig, history: AuctionHistory) -> Text:
    if history.halted:
        return Text(" HALTED", "bold red")
    return Text(f" every {format_duration(market.interval_ms)}, {market.price_rule}", "default")


def _prints(history: AuctionHistory, width: int, count: int) -> list[Text]:
    return [
        _spread_out(
            Text(auction.time, "dim"),
            Text(lines.outcome(auction), CROSSING if auction is history.latest else ""),
            width,
        )
        for auction in islice(history.prints, count)
    ]


def _spread_out(left: Text, right: Text, width: int) -> Text:
    """One at each end of a line. If they do not fit, the left gives way."""
    left.truncate(max(width - right.cell_len - 1, 0), overflow="ellipsis", pad=True)
    return Text.assemble(left, " ", right)


def _cropped(texts: list[Text]) -> Text:
    return Text("\n", no_wrap=True, overflow="ellipsis").join(texts)
