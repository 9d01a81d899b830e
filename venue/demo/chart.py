"""An auction's demand and supply curves in box-drawing characters: price up, quantity across."""

from collections import defaultdict
from decimal import Decimal
from itertools import pairwise

from rich.text import Text

from venue.demo.tape import Auction

DEMAND, SUPPLY, CROSSING = "green", "red", "bold yellow"

_UP, _DOWN, _LEFT, _RIGHT = 1, 2, 4, 8
_LINES = " │││─┘┐┤─└┌├─┴┬┼"  # Indexed by the directions that meet.
_AXIS_ROWS = 2

Cell = tuple[int, int]  # Row and column.


class Chart:
    """Keeps its axes from one auction to the next while they will do, so that the eye can too."""

    def __init__(self, tick_size: Decimal, ticks_shown: int) -> None:
        self._tick = tick_size
        self._ticks_shown = ticks_shown
        self._middle = Decimal(0)
        self._most = Decimal(0)

    def draw(self, auction: Auction, width: int, height: int) -> list[Text]:
        """Exactly `height` lines, none wider than `width`."""
        prices = self._price_axis(auction, height - _AXIS_ROWS)
        labels = [f"{price:f}" for price in prices]
        margin = max(map(len, labels))
        columns = width - margin - 2
        demand = [sum(q for limit, q in auction.bids if limit >= price) for price in prices]
        supply = [sum(q for limit, q in auction.asks if limit <= price) for price in prices]
        most = self._quantity_axis(Decimal(max(demand[-1], supply[0])), auction.quantity)

        def column(quantity: Decimal | int) -> int:
            """Column -1 is the axis. Past the edge, a curve runs off the chart."""
            return max(0, round(quantity * columns / most) - 1) if quantity else -1

        curves = {
            DEMAND: _steps([column(quantity) for quantity in demand], range(len(prices))),
            SUPPLY: _steps([column(quantity) for quantity in supply], range(len(prices))[::-1]),
        }
        crossing = None
        if auction.price is not None:
            distances = [abs(price - auction.price) for price in prices]
            crossing = distances.index(min(distances)), min(column(auction.quantity), columns - 1)

        lines = []
        for row, label in enumerate(labels):
            cleared = crossing is not None and row == crossing[0]
            line = Text.assemble((f"{label:>{margin}} ┤", CROSSING if cleared else "dim"))
            line.append_tokens(_cell((row, each), curves, crossing) for each in range(columns))
            lines.append(line)
        lines.append(Text(f"{'':{margin}} └{'─' * columns}", "dim"))
        lines.append(Text(f"{'':{margin}} 0{f'quantity {most.normalize():,f}':>{columns}}", "dim"))
        return lines

    def _price_axis(self, auction: Auction, rows: int) -> list[Decimal]:
        step = self._tick * max(1, round(self._ticks_shown / rows))
        best = [side[0].price for side in (auction.bids, auction.asks) if side]
        focus = auction.price or (sum(best, Decimal(0)) / len(best) if best else self._middle)
        if abs(focus - self._middle) > step * (rows // 4):
            self._middle = focus
        top = (self._middle // step + rows // 2) * step
        return [top - row * step for row in range(rows)]

    def _quantity_axis(self, deepest: Decimal, traded: Decimal) -> Decimal:
        wanted = max(deepest, traded) or Decimal(1)
        if not self._most / 3 < wanted <= self._most * Decimal("1.2") or traded > self._most:
            decade = Decimal(10) ** wanted.adjusted()
            rounds = (decade * Decimal(size) for size in ("1", "1.5", "2", "3", "5", "7", "10"))
            self._most = next(size for size in rounds if size >= wanted)
        return self._most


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
