"""Many rounds of Hedge in one call, for ±1 classes and ±1 labels.

The arguments are those of kernels/leader.py. Losses are whole numbers, so `decay[k]` = exp(-ηk) replaces every
exponential; its last entry stands for all larger k.
"""

from typing import Any

import numpy as np
from numba import uint64

from simtorch.kernels.jit import inline, kernel
from simtorch.kernels.labels import reveal
from simtorch.kernels.threefry import uniform

EMPTY = 2**40  # The least prefix sum of a range with no threshold in it.


@inline
def _weight(decay: np.ndarray, excess: int) -> Any:
    return decay[uint64(min(excess, len(decay) - 1))]


@inline
def _join(decay: np.ndarray, total: int, least: int, mass: float, right_least: int, right_mass: float) -> Any:
    """Return the least prefix sum and the mass of two adjacent ranges, the left one of which sums to `total`."""
    both = min(least, total + right_least)
    return both, mass * _weight(decay, least - both) + right_mass * _weight(decay, total + right_least - both)


@inline
def _refresh(decay: np.ndarray, total: np.ndarray, least: np.ndarray, mass: np.ndarray, node: int) -> None:
    at, left, right = uint64(node), uint64(2 * node), uint64(2 * node + 1)
    total[at] = total[left] + total[right]
    least[at], mass[at] = _join(decay, total[left], least[left], mass[left], least[right], mass[right])


@kernel
def on_thresholds(
    history: np.ndarray, cell: np.ndarray, y: np.ndarray, replies: np.ndarray, out: np.ndarray,
    decay: np.ndarray, keys: np.ndarray, first: int,
) -> int:  # fmt: skip
    """Keep the weights in a segment tree, so that a round costs O(log |X|).

    A threshold's loss is the prefix sum of the net labels before it, up to a constant. A node holds its range's
    sum, its least prefix sum, and its mass Σ exp(-η (prefix - least)). The tree is a function of the history
    alone, so how the rounds are cut into calls changes no bit.
    """
    cells, leaves = history.shape[1], 2
    while leaves <= cells:
        leaves *= 2
    total, least, mass = np.zeros(2 * leaves, np.int64), np.full(2 * leaves, EMPTY), np.zeros(2 * leaves)
    least[leaves : leaves + cells + 1], mass[leaves : leaves + cells + 1] = 0, 1.0
    for b in range(len(history)):
        for a in range(cells):
            total[leaves + a] = history[b, a]
        start, last = leaves, leaves + cells
        while start > 1:
            start, last = start >> 1, last >> 1
            for node in range(start, last + 1):
                _refresh(decay, total, least, mass, node)
        for c in range(cell.shape[1]):
            x = cell[b, c]
            node, low, share = leaves + x, 0, 1.0  # Gather the thresholds up to x, which say +1.
            while node > 1:
                if node & 1:
                    low, share = _join(decay, total[node - 1], least[node - 1], mass[node - 1], low, share)
                node >>= 1
            u = uniform(keys[b, 0], keys[b, 1], first + c, 0)
            out[b, c] = 1.0 if u * mass[1] < share * _weight(decay, low - least[1]) else -1.0
            history[b, x] += reveal(y, replies, b, c, x, out[b, c])
            node = leaves + x
            total[node] = history[b, x]
            while node > 1:
                node >>= 1
                _refresh(decay, total, least, mass, node)
    return 0


@kernel
def on_blocks(
    history: np.ndarray, cell: np.ndarray, y: np.ndarray, replies: np.ndarray, out: np.ndarray,
    decay: np.ndarray, keys: np.ndarray, first: int, blocks: int,
) -> int:  # fmt: skip
    """The weights are a product over blocks, so inverting their CDF reads off one block's sign after another."""
    for b in range(len(history)):
        for c in range(cell.shape[1]):
            x, u, positive = cell[b, c], uniform(keys[b, 0], keys[b, 1], first + c, 0), True
            for block in range(x + 1 if x < blocks else 0):
                net = np.int64(history[b, block])
                minus, plus = _weight(decay, max(net, 0)), _weight(decay, max(-net, 0))
                u *= minus + plus
                positive = u >= minus and plus > 0
                u = (u - minus) / plus if positive else u / minus
            out[b, c] = 1.0 if positive else -1.0
            history[b, x] += reveal(y, replies, b, c, x, out[b, c])
    return 0


@kernel
def on_table(
    history: np.ndarray, cell: np.ndarray, y: np.ndarray, replies: np.ndarray, out: np.ndarray,
    decay: np.ndarray, keys: np.ndarray, first: int, columns: np.ndarray,
) -> int:  # fmt: skip
    """`columns` is the table as [A, H], and `history` [B, H] the losses."""
    size = history.shape[1]
    losses, cumulative = np.empty(size, np.int64), np.empty(size)
    for b in range(len(history)):
        for h in range(size):
            losses[h] = history[b, h]
        for c in range(cell.shape[1]):
            x, least, mass = cell[b, c], EMPTY, 0.0
            for h in range(size):
                least = min(least, losses[h])
            for h in range(size):
                mass += _weight(decay, losses[h] - least)
                cumulative[h] = mass
            target, chosen = uniform(keys[b, 0], keys[b, 1], first + c, 0) * mass, 0
            for h in range(size - 1):
                chosen += cumulative[h] <= target
            out[b, c] = columns[x, chosen]
            label = np.int8(reveal(y, replies, b, c, x, out[b, c]))
            for h in range(size):
                losses[h] += columns[x, h] != label
        for h in range(size):
            history[b, h] = losses[h]
    return 0
