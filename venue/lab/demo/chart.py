"""An auction's demand and supply curves in box-drawing characters: price up, quantity across."""

from collections import defaultdict
from decimal import Decimal
from itertools import pairwise

from rich.text import Text

from venue.lab.demo.auctions import Auction

DEMAND, SUPPLY, CROSSING = "green", "red", "bold yellow"

_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8
_LINES = " │││─┘┐┤─└┌├─┴┬┼"  # Indexed by the directions that meet.
_AXIS_ROWS = 2
_COLUMNS_FOR_CAPTION = 22
_ROWS_FOR_HALF_TICKS = 18

Cell = tuple[int, int]  # Row and column.


class Chart:
    """Keeps its price axis from one auction to the next while it will do, so that the eye can."""

    def __init__(self, tick_size: Decimal) -> None:
        self._tick = tick_size
        self._middle = Decimal(0)

    def draw(self, auction: Auction, usual_volume: Decimal, width: int, height: int) -> list[Text]:
        """Exactly `height` lines, none wider than `width`."""
        prices = self._price_axis(auction, height - _AXIS_ROWS)
        labels = [
            "" if price % self._tick else f"{price.quantize(self._tick):f}" for price in prices
        ]
        margin = max(map(len, labels))
        columns = width - margin - 2
        demand = [sum(q for limit, q in auction.bids if limit >= price) for price in prices]
        supply = [sum(q for limit, q in auction.asks if limit <= price) for price in prices]
        wanted = max(3 * usual_volume, auction.quantity) or max(demand[-1], supply[0], 1)
        most = _round_up(Decimal(wanted))

        def column(quantity: Decimal | int) -> int:
            """Column -1 is the axis. A curve may run off the other edge."""
            return min(max(0, round(quantity * columns / most) - 1), columns) if quantity else -1

        curves = {
            DEMAND: _steps([column(quantity) for quantity in demand], range(len(prices))),
            SUPPLY: _steps([column(quantity) for quantity in supply], range(len(prices))[::-1]),
        }
        crossing = None
        if auction.price is not None:
            distances = [abs(price - auction.price) for price in prices]
            crossing = distances.index(min(distances)), column(auction.quantity)

        lines = []
        for row, label in enumerate(labels):
            line = Text.assemble((f"{label:>{margin}} {'┤' if label else '│'}", "dim"))
            line.append_tokens(_cell((row, each), curves, crossing) for each in range(columns))
            lines.append(line)
        lines.append(Text(f"{'':{margin}} └{'─' * columns}", "dim"))
        scale = f"{'quantity ' if columns >= _COLUMNS_FOR_CAPTION else ''}{most:,f}"
        lines.append(Text(f"{'':{margin}} 0{scale:>{columns}}", "dim"))
        return lines

    def _price_axis(self, auction: Auction, rows: int) -> list[Decimal]:
        """Highest first. Where there is room, the prices half way between ticks get rows too."""
        step = self._tick / 2 if rows >= _ROWS_FOR_HALF_TICKS else self._tick
        best = [side[0].price for side in (auction.bids, auction.asks) if side]
        focus = auction.price or (sum(best, Decimal(0)) / len(best) if best else self._middle)
        if abs(focus - self._middle) > step * (rows // 4):
            self._middle = focus
        top = (self._middle // step + rows // 2) * step
        return [top - row * step for row in range(rows)]


def _round_up(quantity: Decimal) -> Decimal:
    decade = Decimal(10) ** quantity.adjusted()
    return next(size * decade for size in (1, 2, 3, 5, 10) if size * decade >= quantity)


def _steps(columns: list[int], rows: range) -> dict[Cell, int]:
    """The directions that meet in each cell of a curve that grows along `rows`."""
    onward, back = (_DOWN, _UP) if rows.step > 0 else (_UP, _DOWN)
    cells: dict[Cell, int] = defaultdict(int)
    reached = -1
    for row in rows:
        cells[row, reached] |= back
        for left, right in pairwise(range(reached, columns[row] + 1)):
            cells[row, left] |= _RIGHT
            cells[row, right] |= _LEFT
        reached = columns[row]
        cells[row, reached] |= onward
    return cells


def _cell(cell: Cell, curves: dict[str, dict[Cell, int]], crossing: Cell | None) -> tuple[str, str]:
    if cell == crossing:
        return "●", CROSSING
    demand, supply = curves[DEMAND].get(cell, 0), curves[SUPPLY].get(cell, 0)
    if demand or supply:
        return _LINES[
            demand | supply
        ], "yellow" if demand and supply else DEMAND if demand else SUPPLY
    if crossing and cell[0] == crossing[0] and cell[1] < crossing[1]:
        return "·", "yellow"
    return " ", ""
