"""The search of `tune`: a coarse grid over the settings, and then ever smaller steps around the best so far."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from simtorch.analysis.statistics import Estimate
from simtorch.errors import SimtorchError

Value = float | str | bool | None
Point = tuple[Value, ...]  # One value for each setting.
Place = tuple[float, ...]  # Where a point lies: a share of each range, or an index into each list.

LEVEL = 0.02  # The search ends where no neighbour's regret is above the best by more than this share.
SHARE_OF_GRID = 0.45  # Of the tries.
WIDEST_GRID = 15
DECADES_TO_ZERO = 3  # A real range that holds 0 is logarithmic for so many decades below its larger end.
HALVINGS = 20


class Range(NamedTuple):
    """The numbers from `low` to `high`, spaced evenly in their logarithms, or near 0 in themselves.

    >>> [Range(1, 1000, whole=True).at(share) for share in (0, 1 / 3, 1 / 2, 1)]
    [1, 10, 32, 1000]
    >>> [Range(0, 1, whole=False).at(share) for share in (0, 1 / 2, 1)]
    [0.0, 0.0223, 1.0]
    """

    low: float
    high: float
    whole: bool

    @property
    def linear_below(self) -> float:
        """The size below which the spacing is even, or 0 where the range is positive."""
        if self.low > 0:
            return 0.0
        return max(max(-self.low, self.high) / 10**DECADES_TO_ZERO, float(self.whole))

    def at(self, share: float) -> float:
        """Return the number that lies that far along the range, in few digits."""
        if knee := self.linear_below:
            value = knee * math.sinh((1 - share) * math.asinh(self.low / knee) + share * math.asinh(self.high / knee))
        else:
            value = self.low ** (1 - share) * self.high**share
        value = self.low if share == 0 else self.high if share == 1 else self._rounded(value)
        return round(value) if self.whole else float(value)

    def _rounded(self, value: float) -> float:
        """Keep three digits, or more in a narrow range."""
        largest = max(abs(self.low), abs(self.high))
        digits = 3 + max(0, round(math.log10(largest / (self.high - self.low))))
        if abs(value) < 1e-9 * self.linear_below:
            return 0.0
        return min(max(float(f"{value:.{digits}g}"), self.low), self.high)


Axis = Range | list[Value]


def default_tries(axes: Sequence[Axis]) -> int:
    """Return 16 for one range and four times as many for each further one, for every combination of listed values."""
    ranges = sum(isinstance(axis, Range) for axis in axes)
    return _listed(axes) * (4 ** (ranges + 1) if ranges else 1)


def _listed(axes: Sequence[Axis]) -> int:
    return math.prod(len(axis) for axis in axes if not isinstance(axis, Range))


class Search:
    """Seeks the point of least regret. Its path depends only on the regrets, so a second call retraces the first.

    >>> search = Search([Range(1, 10_000, whole=True)], tries=16)
    >>> search.run(lambda point: Estimate(max(point[0] / 300, 300 / point[0]) ** 0.5, 0.0, None))
    >>> search.best  # The regret there is 2% above the least, which is at 300.
    (287,)
    """

    def __init__(self, axes: Sequence[Axis], tries: int) -> None:
        self.axes, self.tries = axes, tries
        self.regrets: dict[Point, Estimate] = {}  # In the order in which they were tried.
        self._rise = 0.0  # How far the best's neighbours lay above it, at the smallest step that was completed.
        self._places: dict[Point, Place] = {}
        ranges = sum(isinstance(axis, Range) for axis in axes)
        if tries < (least := _listed(axes) * 3**ranges):
            raise SimtorchError(f"tries is {tries}, but the coarsest grid over these settings has {least} points.")
        side = (SHARE_OF_GRID * tries / _listed(axes)) ** (1 / max(1, ranges))
        self._side = min(max(3, round(side)), WIDEST_GRID)

    @property
    def best(self) -> Point:
        """The point with the least mean regret. Among equals it is the first that was tried."""
        return min(self.regrets, key=lambda point: self.regrets[point].mean)

    def is_level(self, share: float) -> bool:
        """Return whether the best's neighbours are within that share of its regret, or within its standard error."""
        mean, stderr, _ = self.regrets[self.best]
        return self._rise <= max(share * abs(mean), stderr or 0.0)

    def ties(self, point: Point) -> bool:
        """Return whether a point was tried, and its regret is both near the best's and within its standard error."""
        mean, stderr, _ = self.regrets[self.best]
        return point in self.regrets and self.regrets[point].mean - mean <= min(LEVEL * abs(mean), stderr or 0.0)

    def run(self, regret_at: Callable[[Point], Estimate]) -> None:
        """Try points, until the best one's neighbours are about as good or the tries are used up."""
        for place in self._places_to_try():
            if (point := self._point(place)) not in self.regrets:
                if len(self.regrets) == self.tries:
                    return
                self.regrets[point], self._places[point] = regret_at(point), place

    def _places_to_try(self) -> Iterator[Place]:
        shares = [index / (self._side - 1) for index in range(self._side)]
        yield from itertools.product(*(shares if isinstance(axis, Range) else range(len(axis)) for axis in self.axes))
        for halvings in range(HALVINGS):
            step, centre = shares[1] / 2**halvings, None
            while centre != self.best:  # Follow a valley for as long as it falls.
                centre = self.best
                yield from self._around(centre, step)
            neighbours = [self.regrets[self._point(place)] for place in self._around(centre, step)]
            self._rise = max(regret.mean for regret in neighbours) - self.regrets[centre].mean
            if halvings and self.is_level(LEVEL):
                return

    def _around(self, point: Point, step: float) -> list[Place]:
        """Return the places one step from a point, along the ranges and diagonally."""
        moves = [
            [_within(share + move) for move in (0, -step, step)] if isinstance(axis, Range) else [share]
            for axis, share in zip(self.axes, self._places[point], strict=True)
        ]
        return list(itertools.product(*moves))

    def _point(self, place: Place) -> Point:
        pairs = zip(self.axes, place, strict=True)
        return tuple(axis.at(share) if isinstance(axis, Range) else axis[int(share)] for axis, share in pairs)


def _within(share: float) -> float:
    """Keep a share in [0, 1], and put one that only rounding keeps from an end at that end."""
    return 0.0 if share < 1e-9 else 1.0 if share > 1 - 1e-9 else share
