"""A listed history as a tree over the points, which keeps its least prefix sum at hand.

The tree has a part only where examples branch. A part covers the 2^`level` points that share the higher bits of its
`cell`. It holds the `total` of their weights, and the `least` of their prefix sums, the empty one included. Its two
halves lie side by side, from `halves` on.
"""

from typing import NamedTuple

import numpy as np

from simtorch.hypotheses.linear.cpu import NetWeights
from simtorch.kernels.jit import helper, inline
from simtorch.randomness.trials import State

PART = np.dtype(
    [("total", "f8"), ("least", "f8"), ("cell", "i4"), ("level", "i4"), ("halves", "i4"), ("parent", "i4")], align=True
)
EMPTY, ROOT, FIRST_FREE = 0, 1, 2  # Zeros are an empty history, whose root is the point 0.


class Mirror(NamedTuple):
    """B listed histories, and the same as trees. The trees catch up with the lists, so they are never saved."""

    listed: NetWeights
    grid: float  # Weights are rounded to it, so that their sums are exact in any order.
    parts: np.ndarray  # [B, N]
    used: np.ndarray  # [B] Of the parts.
    added: np.ndarray  # [B] The rounds that are in the trees.


def mirror_of(history: State, points: int) -> Mirror:
    """Return empty trees for a listed history."""
    listed = NetWeights(history["net"].numpy(), history["offset"].numpy(), history["cell"].numpy())
    trials, rounds = listed.net.shape
    parts = np.zeros((trials, FIRST_FREE + 2 * min(rounds, points)), PART)
    grid = 2.0 ** (rounds.bit_length() - 48)
    return Mirror(listed, grid, parts, np.full(trials, FIRST_FREE), np.zeros(trials, np.int64))


@helper
def catch_up(mirror: Mirror, b: int, t: int) -> None:
    """Let trial b's tree hold the rounds up to `t`."""
    for entry in range(mirror.added[b], t):
        weight = np.rint(mirror.listed.net[b, entry] / mirror.grid) * mirror.grid
        mirror.used[b] = _add(mirror.parts[b], mirror.used[b], mirror.listed.cell[b, entry], weight)
        mirror.added[b] += 1


@inline
def _add(parts: np.ndarray, used: int, cell: int, weight: float) -> int:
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
