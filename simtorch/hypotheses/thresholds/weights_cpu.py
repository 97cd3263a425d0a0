"""Exponential weights on thresholds, on the CPU. See `linear/weights_cpu.py`."""

from typing import NamedTuple

import numpy as np
from numba import uint64

from simtorch.hypotheses.linear.weights import FAR
from simtorch.hypotheses.linear.weights_cpu import (
    Decay,
    Draw,
    Example,
    Experts,
    NetLabels,
    WeighingNeeds,
    add_example,
    net_at,
    net_history,
    union,
    weight,
)
from simtorch.hypotheses.table.weights_cpu import listed
from simtorch.hypotheses.thresholds import Thresholds
from simtorch.kernels.jit import inline, with_methods
from simtorch.randomness.trials import State, Trials

TOTAL, LEAST, MASS = range(3)
MOST_NODES = 2**22  # Where trials take turns, each keeps a tree of its own while all fit in so many nodes.


def experts(thresholds: Thresholds, terms: WeighingNeeds) -> Experts:
    if terms.adapts:  # Every weight changes with the rate, so a tree would save nothing.
        return listed(thresholds, terms, ThresholdColumns(thresholds.size))
    depth = (thresholds.cells - 1).bit_length()

    def make(trials: Trials, history: State) -> ThresholdTree:
        nodes = 2 << depth
        trees = np.zeros((trials.size if terms.stepped and trials.size * nodes <= MOST_NODES else 1, nodes, 3))
        trees[:, :, LEAST], trees[:, 1 << depth :][:, : thresholds.cells] = FAR, (0, 0, 1)
        return ThresholdTree(net_history(history, terms), depth, trees.reshape(len(trees), -1), np.full(len(trees), -1))

    return make


@with_methods
class ThresholdColumns(NamedTuple):
    """The thresholds as a list."""

    size: int

    def entry(self, x: int, row: int) -> float:
        return 1.0 if x >= row else -1.0

    def price(self, example: Example, if_positive: float, if_negative: float, losses: np.ndarray) -> None:
        _add_by_side(self, example.x, if_positive, if_negative, losses)

    def add_column(self, x: int, totals: np.ndarray) -> None:
        _add_by_side(self, x, 1.0, -1.0, totals)


@inline
def _add_by_side(columns: ThresholdColumns, x: int, if_positive: float, if_negative: float, totals: np.ndarray) -> None:
    for row in range(uint64(x + 1)):
        totals[row] += if_positive
    for row in range(uint64(x + 1), uint64(columns.size)):
        totals[row] += if_negative


@with_methods
class ThresholdTree(NamedTuple):
    """The weights in a segment tree, so that a round costs O(log |X|).

    A threshold's loss is the sum of the net labels before it, up to a constant. Leaf a holds cell a and the threshold
    just before it. A node holds its cells' TOTAL, and its thresholds' LEAST loss and MASS, counted from its left end.
    """

    history: NetLabels
    depth: int
    trees: np.ndarray  # [1 or B, 3 × 2^(depth + 1)] Node 1 is the root.
    holder: np.ndarray  # [1 or B] The trial whose weights each tree holds.

    def enter(self, b: int, decay: Decay) -> None:
        if self.holder[_slot(self, b)] == b:
            return
        self.holder[_slot(self, b)], nodes = b, self.trees[_slot(self, b)]
        cells, first = self.history.exact.net.shape[1], 1 << self.depth
        last = first + cells - 1
        for a in range(cells):
            nodes[uint64(3 * (first + a) + TOTAL)] = net_at(self.history, b, a)
        while first > 1:
            first, last = first >> 1, last >> 1
            for node in range(first, last + 1):
                _refresh(nodes, node, decay)

    def guess(self, b: int, x: int, decay: Decay, draw: Draw) -> tuple[float, int]:
        positive, mass = _weigh_up_to(self, b, x, decay)
        return 2.0 * (draw.first * mass < positive) - 1, 0

    def mean(self, b: int, x: int, decay: Decay) -> float:
        positive, mass = _weigh_up_to(self, b, x, decay)
        return 2 * positive / mass - 1

    def charge(self, example: Example, decay: Decay, measured: bool) -> float:
        b, x = example.b, example.x
        add_example(self.history, example)
        nodes, node = self.trees[_slot(self, b)], (1 << self.depth) + x
        nodes[uint64(3 * node + TOTAL)] = net_at(self.history, b, x)
        for _ in range(self.depth):
            node >>= 1
            _refresh(nodes, node, decay)
        return 0.0

    def leave(self, b: int) -> None:
        pass


@inline
def _slot(tree: ThresholdTree, b: int) -> int:
    return uint64(min(b, len(tree.holder) - 1))


@inline
def _weigh_up_to(tree: ThresholdTree, b: int, x: int, decay: Decay) -> tuple[float, float]:
    """Return the weight of the thresholds up to x, which say +1 there, and that of all."""
    nodes = tree.trees[_slot(tree, b)]
    root, leaf = _node(nodes, 1), (1 << tree.depth) + x
    least, mass = union(decay, (root[LEAST], root[MASS]), (root[TOTAL], 1.0))  # With the last threshold.
    excess, positive = -least, 0.0
    for level in range(tree.depth - 1, -1, -1):
        node = leaf >> level
        left, passed = _node(nodes, node & ~1), np.float64(node & 1)
        positive += passed * left[MASS] * weight(decay, excess + left[LEAST])
        excess += passed * left[TOTAL]
    return positive + weight(decay, excess), mass


@inline
def _node(nodes: np.ndarray, node: int) -> tuple[float, float, float]:
    return nodes[uint64(3 * node)], nodes[uint64(3 * node + 1)], nodes[uint64(3 * node + 2)]


@inline
def _refresh(nodes: np.ndarray, node: int, decay: Decay) -> None:
    left, right = _node(nodes, 2 * node), _node(nodes, 2 * node + 1)
    least, mass = union(decay, (left[LEAST], left[MASS]), (left[TOTAL] + right[LEAST], right[MASS]))
    nodes[uint64(3 * node + TOTAL)] = left[TOTAL] + right[TOTAL]
    nodes[uint64(3 * node + LEAST)], nodes[uint64(3 * node + MASS)] = least, mass
