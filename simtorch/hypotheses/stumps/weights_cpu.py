"""Exponential weights on stumps, on the CPU: a list, whose columns follow from the ranks. See `linear/weights_cpu.py`."""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from simtorch.hypotheses.linear.weights_cpu import Experts, Terms
from simtorch.hypotheses.stumps import Stumps
from simtorch.hypotheses.table.weights_cpu import listed
from simtorch.kernels.jit import inline, with_methods


def experts(stumps: Stumps, terms: Terms) -> Experts:
    return listed(stumps, terms, StumpColumns(stumps._rank.array, stumps._first.array))


@with_methods
class StumpColumns(NamedTuple):
    """A cell lies above as many of a feature's cuts as its rank says."""

    rank: np.ndarray  # [F, A]
    first: np.ndarray  # [F + 1] Each feature's first cut.

    def entry(self, x: int, row: int) -> Any:
        cut, feature = row >> 1, 0
        while self.first[feature + 1] <= cut:
            feature += 1
        above = self.rank[feature, x] > cut - self.first[feature]
        return 1.0 if above != (row & 1) else -1.0

    def price(self, x: int, label: float, costs: np.ndarray, prices: np.ndarray) -> None:
        if_negative, if_positive = costs[0], costs[1]
        prices[0], prices[1] = if_positive, if_negative
        for feature in range(len(self.rank)):
            turn = self.first[feature] + self.rank[feature, x]
            _fill(prices, self.first[feature], turn, if_positive, if_negative)
            _fill(prices, turn, self.first[feature + 1], if_negative, if_positive)


@inline
def _fill(prices: np.ndarray, start: int, stop: int, own: float, opposite: float) -> None:
    for cut in range(start, stop):
        prices[uint64(2 * cut)], prices[uint64(2 * cut + 1)] = own, opposite
