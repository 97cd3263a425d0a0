"""Exponential weights on unions of intervals, on the CPU. See `weights.py`, and `linear/weights_cpu.py`."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from simtorch.hypotheses.intervals import Intervals
from simtorch.hypotheses.intervals.weights import BELOW_ONE
from simtorch.hypotheses.linear.weights import FAR, ONE_DRAW
from simtorch.hypotheses.linear.weights_cpu import (
    Decay,
    Draw,
    Example,
    Experts,
    NetLabels,
    Pair,
    WeighingNeeds,
    add_example,
    gap_of_signs,
    mean_of_signs,
    net_at,
    net_history,
    share,
    uniform_at,
    union,
)
from simtorch.kernels.jit import inline, with_methods
from simtorch.randomness.trials import State, Trials
from simtorch.routines import NoKernel

LARGEST_SIZE = 2**1000  # A set's weight can be its number of unions, and must fit a float.


def experts(intervals: Intervals, terms: WeighingNeeds) -> Experts:
    if intervals.size > LARGEST_SIZE:
        raise NoKernel("over 2^1000 unions are weighed in logarithms, which only torch does")
    layers, places = 2 * intervals.pieces + 1, intervals.cells + 1

    def make(trials: Trials, history: State) -> UnionWeights:
        rest = np.empty((layers, places + 1, 2))
        rest[::2, -1], rest[1::2, -1], rest[-1] = (0, 1), (FAR, 0), (0, 1)
        working = np.zeros(places), rest, np.empty((1, layers, 2)), np.empty(1, np.int64)
        return UnionWeights(net_history(history, terms), intervals.size <= ONE_DRAW, *working)

    return make


@with_methods
class UnionWeights(NamedTuple):
    """The sums run from the right. At a fixed rate, a round leaves those beyond its cell as they are."""

    history: NetLabels
    one_draw: bool
    sums: np.ndarray  # [A + 1] The prefix sums of the net labels, less their total.
    rest: np.ndarray  # [2k + 1, A + 2, 2] For each number of ends used, the ways to put the rest from each place on.
    begun: np.ndarray  # [1, 2k + 1, 2] The ways to put each number of ends up to the round's cell.
    stale: np.ndarray  # [1] The last place at which `sums` and `rest` are out of date.

    def enter(self, b: int, decay: Decay) -> None:
        self.stale[0] = len(self.sums) - 1

    def guess(self, b: int, x: int, decay: Decay, draw: Draw) -> tuple[float, int]:
        _refresh(self, b, decay)
        rest, used, free, u = self.rest, 0, 0, draw.first
        while used < len(rest) - 1 and free <= x:
            whole = _pair(rest, used, free)
            end, high, past, low = free, 1.0, x + 1, share(decay, _pair(rest, used, x + 1), whole)
            if low > u:  # The next end lies beyond the cell.
                break
            while past - end > 1:
                middle = (end + past) >> 1
                beyond = share(decay, _pair(rest, used, middle), whole)
                end, high, past, low = (middle, beyond, past, low) if beyond > u else (end, high, middle, beyond)
            used, free = used + 1, end + 1
            u = min((high - u) / (high - low), BELOW_ONE) if self.one_draw else uniform_at(draw, used)
        return 2.0 * (used & 1) - 1, 0

    def mean(self, b: int, x: int, decay: Decay) -> float:
        _refresh(self, b, decay)
        outside, inside = _sides(self, x, decay)
        return mean_of_signs(decay, outside, inside)

    def charge(self, example: Example, decay: Decay, measured: bool) -> float:
        add_example(self.history, example)
        self.stale[0] = len(self.sums) - 1 if measured else example.x
        if not measured:
            return 0.0
        outside, inside = _sides(self, example.x, decay)
        return gap_of_signs(decay, outside, inside, example)

    def leave(self, b: int) -> None:
        pass


@inline
def _pair(pairs: np.ndarray, row: int, column: int) -> Pair:
    return pairs[uint64(row), uint64(column), 0], pairs[uint64(row), uint64(column), 1]


@inline
def _refresh(unions: UnionWeights, b: int, decay: Decay) -> None:
    sums, rest, stale = unions.sums, unions.rest, unions.stale[0]
    last = min(stale, len(sums) - 2)
    running = sums[last + 1]
    for place in range(last, -1, -1):
        running -= net_at(unions.history, b, place)
        sums[uint64(place)] = running
    for used in range(len(rest) - 2, -1, -1):
        sign, ways = 1.0 - 2 * (used & 1), _pair(rest, used, stale + 1)
        for place in range(stale, -1, -1):
            least, mass = _pair(rest, used + 1, place + 1)
            ways = union(decay, ways, (least + sign * sums[uint64(place)], mass))
            rest[uint64(used), uint64(place), 0], rest[uint64(used), uint64(place), 1] = ways


@inline
def _sides(unions: UnionWeights, x: int, decay: Decay) -> tuple[Pair, Pair]:
    """Return the weights of the unions that leave x out, and of those that hold it."""
    begun, layers = unions.begun, len(unions.rest)
    for used in range(layers):
        begun[0, used, 0], begun[0, used, 1] = (FAR, 0.0) if used else (0.0, 1.0)
    for place in range(x + 1):
        for used in range(layers - 1, 0, -1):
            least, mass = _pair(begun, 0, used - 1)
            ending_here = least + (2.0 * (used & 1) - 1) * unions.sums[uint64(place)], mass
            begun[0, used, 0], begun[0, used, 1] = union(decay, _pair(begun, 0, used), ending_here)
    even, odd = (FAR, 0.0), (FAR, 0.0)
    for used in range(layers):  # The two trade places at each step, and the last step is an even one.
        left, right = _pair(begun, 0, used), _pair(unions.rest, used, x + 1)
        even, odd = union(decay, odd, (left[0] + right[0], left[1] * right[1])), even
    return even, odd
