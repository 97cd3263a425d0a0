"""Exponential weights on thresholds, on the CPU. See `linear/weights_cpu.py`."""

from typing import Any, NamedTuple

import numpy as np
from numba import uint64

from simtorch.hypotheses.linear.cpu import NetWeights
from simtorch.hypotheses.linear.weights import FAR
from simtorch.hypotheses.linear.weights_cpu import (
    Decay,
    Draw,
    Example,
    Experts,
    WeighingNeeds,
    add_example,
    net_history,
    union,
    weight,
)
from simtorch.hypotheses.table.weights_cpu import listed
from simtorch.hypotheses.thresholds import Thresholds
from simtorch.kernels.jit import inline, with_methods
from simtorch.randomness.trials import State, Trials

TOTAL, LEAST, MASS = range(3)


def experts(thresholds: Thresholds, terms: WeighingNeeds) -> Experts:
    if terms.adapts:  # Every weight changes with the rate, so a tree would save nothing.
        return listed(thresholds, terms, ThresholdColumns(thresholds.size))
    depth = (thresholds.cells - 1).bit_length()

    def make(trials: Trials, history: State) -> ThresholdTree:
        nodes = np.zeros((2 << depth, 3))
        nodes[:, LEAST], nodes[1 << depth :][: thresholds.cells] = FAR, (0, 0, 1)
        return ThresholdTree(net_history(history), depth, nodes.ravel())

    return make


@with_methods
class ThresholdColumns(NamedTuple):
    """The thresholds as a list."""

    size: int

    def entry(self, x: int, row: int) -> Any:
        return 1.0 if x >= row else -1.0

    def price(self, example: Example, if_positive: float, if_negative: float, losses: np.ndarray) -> None:
        for row in range(uint64(example.x + 1)):
            losses[row] += if_positive
        for row in range(uint64(example.x + 1), uint64(self.size)):
            losses[row] += if_negative


@with_methods
class ThresholdTree(NamedTuple):
    """The weights in a segment tree, so that a round costs O(log |X|).

    A threshold's loss is the sum of the net labels before it, up to a constant. Leaf a holds cell a and the threshold
    just before it. A node holds its cells' TOTAL, and its thresholds' LEAST loss and MASS, counted from its left end.
    """

    history: NetWeights
    depth: int
    nodes: np.ndarray  # [3 × 2^(depth + 1)] Node 1 is the root.

    def enter(self, b: int, decay: Decay) -> None:
        net, first = self.history.net, 1 << self.depth
        last = first + net.shape[1] - 1
        for a in range(net.shape[1]):
            self.nodes[uint64(3 * (first + a) + TOTAL)] = net[b, a]
        while first > 1:
            first, last = first >> 1, last >> 1
            for node in range(first, last + 1):
                _refresh(self.nodes, node, decay)

    def guess(self, b: int, x: int, decay: Decay, draw: Draw) -> Any:
        root, leaf = _node(self.nodes, 1), (1 << self.depth) + x
        least, mass = union(decay, (root[LEAST], root[MASS]), (root[TOTAL], 1.0))  # With the last threshold.
        excess, positive = -least, 0.0  # On the way down, gather the thresholds up to x, which say +1.
        for level in range(self.depth - 1, -1, -1):
            node = leaf >> level
            left, passed = _node(self.nodes, node & ~1), np.float64(node & 1)
            positive += passed * left[MASS] * weight(decay, excess + left[LEAST])
            excess += passed * left[TOTAL]
        return 2.0 * (draw.first * mass < positive + weight(decay, excess)) - 1, 0

    def charge(self, example: Example, decay: Decay, measured: bool) -> Any:
        b, x = example.b, example.x
        add_example(self.history, example)
        node = (1 << self.depth) + x
        self.nodes[uint64(3 * node + TOTAL)] = self.history.net[b, uint64(x)]
        for _ in range(self.depth):
            node >>= 1
            _refresh(self.nodes, node, decay)
        return 0.0

    def leave(self, b: int) -> None:
        pass


@inline
def _node(nodes: np.ndarray, node: int) -> Any:
    return nodes[uint64(3 * node)], nodes[uint64(3 * node + 1)], nodes[uint64(3 * node + 2)]


@inline
def _refresh(nodes: np.ndarray, node: int, decay: Decay) -> None:
    left, right = _node(nodes, 2 * node), _node(nodes, 2 * node + 1)
    least, mass = union(decay, (left[LEAST], left[MASS]), (left[TOTAL] + right[LEAST], right[MASS]))
    nodes[uint64(3 * node + TOTAL)] = left[TOTAL] + right[TOTAL]
    nodes[uint64(3 * node + LEAST)], nodes[uint64(3 * node + MASS)] = least, mass
