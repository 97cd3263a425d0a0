"""One trial's history as a tree over the points, with a node only where examples part ways.

A node covers the 2^`level` points that share the higher bits of its `cell`. It holds the `total` of their weights, and
the `least` of their prefix sums, the empty one included. Its two halves lie side by side, from `halves` on.
"""

import numpy as np

from simtorch.kernels.jit import helper, inline

PART = np.dtype(
    [("total", "f8"), ("least", "f8"), ("cell", "i4"), ("level", "i4"), ("halves", "i4"), ("parent", "i4")], align=True
)
EMPTY, ROOT, FIRST_FREE = 0, 1, 2  # Zeros are an empty history, whose root is the point 0.


@helper
def add(parts: np.ndarray, used: int, cell: int, weight: float) -> int:
    """Add a weight at `cell`, and return how many of the `parts` are then in use: at most two more."""
    at = ROOT
    while parts[at].level and (parts[at].cell ^ cell) >> parts[at].level == 0:
        half = parts[at].halves + (cell >> parts[at].level - 1 & 1)
        parts[half].parent, at = at, half
    if parts[at].cell != cell:  # The part moves down a place, to stand beside a new one for the cell.
        level = parts[at].level + 1
        while (parts[at].cell ^ cell) >> level:
            level += 1
        side = cell >> level - 1 & 1
        parts[used + 1 - side] = parts[at]
        parts[at].level, parts[at].halves = level, used
        parts[used + side].cell, parts[used + side].parent = cell, at
        at, used = used + side, used + 2
    parts[at].total += weight
    parts[at].least = min(0.0, parts[at].total)
    while at != ROOT:
        at = parts[at].parent
        left, right = parts[parts[at].halves], parts[parts[at].halves + 1]
        parts[at].total, parts[at].least = left.total + right.total, min(left.least, left.total + right.least)
    return used


@inline
def halves_of(parts: np.ndarray, at: int, level: int) -> tuple[int, int]:
    """Return the parts that hold the examples of each half of 2^`level` points, whose own are in part `at`."""
    part = parts[at]
    is_right = part.cell >> level - 1 & 1
    left = part.halves if part.level == level else EMPTY if is_right else at
    right = part.halves + 1 if part.level == level else at if is_right else EMPTY
    return left, right
