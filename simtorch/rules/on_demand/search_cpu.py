"""Finding the least of F, the prefix sums of a history and a noise together, by opening few of the noise's nodes.

The node of the points low..high - 1 stands for the thresholds low..high. F is known at both ends. The history's least
prefix sum there, and the noise's `overshoot`, give a floor and a ceiling for the least F in between. A node is dropped
once its floor shows that it cannot change the answer.
"""

import math
from typing import NamedTuple

import numpy as np

from simtorch.hypotheses.thresholds.sums_cpu import ROOT, halves_of
from simtorch.kernels.jit import helper, inline
from simtorch.noise.tree.cpu import Key, Line, halve, overshoot, whole_walk

# `count`, `start` and `end` are the walk's. `part` is the history's node, and `before` its sum below `low`.
NODE = np.dtype(
    [(name, "i8") for name in ("low", "level", "part")]
    + [(name, "f8") for name in ("count", "start", "end", "before", "floor", "ceiling")]
)
NO_ROOM = -1

Point = tuple[float, int]  # F and θ, so that of two equal values the lower threshold is the lesser.


class Objective(NamedTuple):
    """One trial's F in one round."""

    line: Line
    key: Key
    size: float  # The walk's number of steps, or its mean.
    scale: float
    parts: np.ndarray  # The history.


@inline
def _bound(f: Objective, node: np.record) -> None:
    part = f.parts[node.part]
    beyond = overshoot(f.line, node.level, node.count, node.end - node.start)
    least = node.before + part.least
    node.floor = f.scale * (min(node.start, node.end) - beyond) + least
    at_ends = min(f.scale * node.start + node.before, f.scale * node.end + (node.before + part.total))
    node.ceiling = min(at_ends, f.scale * (max(node.start, node.end) + beyond) + least)


@inline
def _open(f: Objective, left: np.record, right: np.record) -> Point:
    """Turn the node `left` into its left half, write the other to `right`, and return F where they meet."""
    count, middle = halve(f.line, f.key, left.low, left.level, left.count, left.start, left.end)
    left.part, right.part = halves_of(f.parts, left.part, left.level)
    left.level = right.level = left.level - 1
    right.low, right.before = left.low + (1 << left.level), left.before + f.parts[left.part].total
    right.count, right.start, right.end = left.count - count, middle, left.end
    left.count, left.end = count, middle
    _bound(f, left)
    _bound(f, right)
    return f.scale * middle + right.before, right.low


@helper
def search(f: Objective, x: int, margin: float, nodes: np.ndarray) -> tuple[Point, Point, float]:
    """Return the least points among the thresholds up to `x` and among the others, and F at the end of the line.

    The search ends as soon as one side is sure to lose by more than `margin`, and that side's F is then infinite. With
    `x` beyond the line it finds the least point itself. The left threshold is NO_ROOM where `nodes` are too few.
    """
    root, last = nodes[0], 1 << f.line.depth
    root.low, root.level, root.part, root.before = 0, f.line.depth, ROOT, 0.0
    root.start, (root.count, root.end) = 0.0, whole_walk(f.line, f.key, f.size)
    _bound(f, root)
    at_end = f.scale * root.end + f.parts[ROOT].total
    left, right = (0.0, int(root.low)), (at_end, last)
    if x >= last:
        left, right = left if left <= right else right, (math.inf, last)
    ceiling, left_leads, size = root.ceiling, left <= right, 1  # The least F is at most `ceiling`.
    while size:
        reach, kept = ceiling + margin, 0
        open_left = open_right = False
        for i in range(size):
            node = nodes[i]
            lowest = node.floor, node.low
            on_left, on_right = node.low < x and lowest < left, node.low + (1 << node.level) - 1 > x and lowest < right
            if node.level and node.floor <= reach and (on_left or on_right):
                nodes[kept], kept = node, kept + 1
                open_left, open_right = open_left or on_left, open_right or on_right
        if not open_left and left[0] > reach:
            return (math.inf, left[1]), right, at_end
        if not open_right and right[0] > reach and x < last:
            return left, (math.inf, right[1]), at_end
        if 2 * kept > len(nodes):
            return (math.inf, NO_ROOM), right, at_end
        # The leading side only has to be low enough. While the other is in doubt, just its best nodes are opened.
        waits_left, waits_right, best, size = left_leads and open_right, not left_leads and open_left, ceiling, kept
        for i in range(kept):
            node, other = nodes[i], nodes[size]
            waits = waits_right if node.low > x else waits_left and node.low + (1 << node.level) <= x
            if waits and node.ceiling > best:
                continue
            point, size = _open(f, node, other), size + 1
            if other.low <= x and point < left:
                left = point
            if other.low > x and point < right:
                right = point
            if min(node.ceiling, other.ceiling) < ceiling:
                ceiling, left_leads = min(node.ceiling, other.ceiling), other.low <= x
    return left, right, at_end
