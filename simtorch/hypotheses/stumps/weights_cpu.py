"""Exponential weights on stumps, on the CPU: a list of them. See `linear/weights_cpu.py`."""

from typing import NamedTuple

import numpy as np

from simtorch.hypotheses.linear.weights_cpu import Example, Experts, WeighingNeeds
from simtorch.hypotheses.stumps import Stumps
from simtorch.hypotheses.table.weights_cpu import listed
from simtorch.kernels.jit import inline, with_methods


def experts(stumps: Stumps, terms: WeighingNeeds) -> Experts:
    return listed(stumps, terms, StumpColumns(stumps._rank.array, stumps._first.array))


@with_methods
class StumpColumns(NamedTuple):
    """A cell lies above as many of a feature's cuts as its rank says."""

    rank: np.ndarray  # [F, A]
    first: np.ndarray  # [F + 1] Each feature's first cut.

    def entry(self, x: int, row: int) -> float:
        cut, feature = row >> 1, 0
        while self.first[feature + 1] <= cut:
            feature += 1
        above = self.rank[feature, x] > cut - self.first[feature]
        return 1.0 if above != (row & 1) else -1.0

    def price(self, example: Example, if_positive: float, if_negative: float, losses: np.ndarray) -> None:
        _add_by_side(self, example.x, if_positive, if_negative, losses)

    def add_column(self, x: int, totals: np.ndarray) -> None:
        _add_by_side(self, x, 1.0, -1.0, totals)


@inline
def _add_by_side(stumps: StumpColumns, x: int, if_positive: float, if_negative: float, totals: np.ndarray) -> None:
    totals[0] += if_positive
    totals[1] += if_negative
    for feature in range(len(stumps.rank)):
        turn = stumps.first[feature] + stumps.rank[feature, x]
        _add_to_cuts(totals, stumps.first[feature], turn, if_positive, if_negative)
        _add_to_cuts(totals, turn, stumps.first[feature + 1], if_negative, if_positive)


@inline
def _add_to_cuts(losses: np.ndarray, start: int, stop: int, own: float, opposite: float) -> None:
    pairs = losses[2 * start : 2 * stop]
    for row in range(len(pairs)):
        pairs[row] += opposite if row & 1 else own
