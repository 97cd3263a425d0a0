"""The CPU oracle of stumps: a prefix sum in each feature's order, for a vector of questions."""

from typing import Any, NamedTuple

import numpy as np

from simtorch.hypotheses.linear.cpu import Lanes, LinearRoutine, turn
from simtorch.hypotheses.oracle_cpu import Questions
from simtorch.hypotheses.stumps import Stumps
from simtorch.kernels.jit import inline, with_methods
from simtorch.kernels.vectors import any_lane, full_like, greater, lane_count, lesser, load, select, store

RUN = 32  # Places whose extremes are looked at together. Only a run that may hold a new leader is gone through again.


@inline
def _weigh_cuts(scan: Any, turned: np.ndarray, f: int, start: int, before: Any, total: Any, leader: Any) -> Any:
    """Return the leader, as its gain and its stump, after each cut of one run has had its turn."""
    gain, stump = leader
    for place in range(start, min(start + RUN, scan.order.shape[1])):
        cell = scan.order[f, place]
        before += load(turned, cell * lane_count(total))
        if scan.is_cut[f, place]:
            above = total - (before + before)
            size, index = greater(above, above * -1), 2 * (scan.first[f] + scan.rank[f, cell])
            stump = select(size > gain, select(above < 0, full_like(stump, index + 1), index), stump)
            gain = greater(gain, size)
    return gain, stump


@with_methods
class StumpScan(NamedTuple):
    """A `LaneScan`. See `Stumps` for the arrays."""

    order: np.ndarray  # [F, A]
    rank: np.ndarray  # [F, A]
    is_cut: np.ndarray  # [F, A]
    first: np.ndarray  # [F + 1]

    def maximise(self, lanes: Lanes, count: int) -> None:
        turn(lanes)
        turned = lanes.turned
        total = zero = full_like(load(turned, 0), 0)
        for cell in self.order[0]:
            total += load(turned, cell * lane_count(zero))
        leader = greater(total, total * -1), select(total < 0, zero + 1, 0)
        for f in range(len(self.order)):
            before, order = zero, self.order[f]
            for start in range(0, lanes.cells if self.first[f] < self.first[f + 1] else 0, RUN):
                least = most = after = before
                for place in range(start, min(start + RUN, lanes.cells)):
                    after += load(turned, order[np.uint64(place)] * lane_count(zero))
                    least, most = lesser(least, after), greater(most, after)
                if any_lane(greater(total - (least + least), most + most - total) > leader[0]):
                    leader = _weigh_cuts(self, turned, f, start, before, total, leader)
                before = after
        store(lanes.gain, 0, leader[0])
        store(lanes.found, 0, leader[1])

    def value(self, found: np.ndarray, slot: int, b: int, cell: int) -> float:
        stump, f = np.int64(found[0, slot]), 0
        while self.first[f + 1] <= stump >> 1:
            f += 1
        return 2.0 * ((self.rank[f, cell] > (stump >> 1) - self.first[f]) != stump & 1) - 1.0


def oracle(hypotheses: Stumps, questions: Questions) -> LinearRoutine:
    scan = StumpScan(hypotheses._order.array, hypotheses._rank.array, hypotheses._is_cut, hypotheses._first.array)
    return LinearRoutine(hypotheses, questions, lambda _: scan)
