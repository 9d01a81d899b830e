"""The prices that a limit may have: the market's tick, or a coarser one by price band."""

from bisect import bisect_right

from venue.core.units import STEPS_PER_TICK, Units

WHOLE = 10_000  # In basis points.


class Ticks:
    """A band starts at a price that lies on its own tick and on that of the band below."""

    def __init__(self, units: Units, bands: tuple[tuple[str, str], ...]) -> None:
        self._starts = [units.price(start) for start, _ in bands]
        self._sizes = [STEPS_PER_TICK, *(units.price(size) for _, size in bands)]

    def size_at(self, price: int) -> int:
        return self._sizes[bisect_right(self._starts, price)]

    def collar(self, reference: int, basis_points: int, ceiling: int) -> tuple[int, int]:
        """The lowest and highest prices on a tick that lie within the collar.

        The ticks on either side of the reference always do, or a narrow collar around a print
        between ticks would refuse every order, for good.
        """
        lowest = self._up(-(-reference * (WHOLE - basis_points) // WHOLE))
        highest = self._down(reference * (WHOLE + basis_points) // WHOLE)
        highest = min(max(highest, self._up(reference)), self._down(ceiling))
        return max(min(lowest, self._down(reference), highest), STEPS_PER_TICK), highest

    def _down(self, price: int) -> int:
        return price - price % self.size_at(price)

    def _up(self, price: int) -> int:
        return price + -price % self.size_at(price)
