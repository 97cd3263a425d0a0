"""Many rounds of follow-the-(perturbed-)leader in one call, for ±1 classes and ±1 labels.

Every kernel takes the learner's `history`, the rounds' `cell` and `y` [B, C], the adversary's `replies` (see
`reveal`), and fills `out` [B, C] with predictions. Round c draws its perturbation at round `first + c * stride`
under `keys` [B, 2], or has none where `first` is 0. Each returns the number of oracle calls that it made.
"""

from typing import Any

import numpy as np
from numba import uint64

from simtorch.kernels.jit import helper, kernel
from simtorch.kernels.labels import reveal
from simtorch.kernels.laws import UNDECIDED, Tables, draw_cell, draw_row, fill_leading, look_up, settle

FAR = 2**62


@helper
def _scan(
    tables: Tables, k0: int, k1: int, t: int, leading: np.ndarray, net: np.ndarray, start: int, stop: int, total: int
) -> Any:
    """Carry the perturbed prefix sum `total` over cells start..stop - 1. Return it, and the least value it took."""
    least = FAR
    if t == 0:
        for cell in range(uint64(start), uint64(stop)):
            total += net[cell]
            least = min(least, total)
    elif len(tables.low) > 1:
        for cell in range(start, stop):
            total += net[cell] + look_up(tables, k0, k1, t, cell, leading[cell])
            least = min(least, total)
    else:
        first = tables.first
        for cell in range(uint64(start), uint64(stop)):
            value = np.int64(first[leading[cell]])
            if value == UNDECIDED:
                value = settle(tables, k0, k1, t, np.int64(cell), leading[cell])
            total += net[cell] + value
            least = min(least, total)
    return total, least


@kernel
def on_thresholds(
    history: np.ndarray, cell: np.ndarray, y: np.ndarray, replies: np.ndarray, out: np.ndarray,
    tables: Tables, keys: np.ndarray, first: int, stride: int,
) -> int:  # fmt: skip
    """The leader says +1 at x if the first least prefix sum of the perturbed net labels ends before x."""
    cells, calls = history.shape[1], 0
    net, words = np.empty(cells, np.int64), np.empty((cells + 3) // 4, np.uint64)
    leading = words.view(np.uint16)
    for b in range(len(history)):
        k0, k1 = keys[b, 0], keys[b, 1]
        for a in range(cells):
            net[a] = history[b, a]
        for c in range(cell.shape[1]):
            x, t = cell[b, c], first + c * stride
            if t:
                fill_leading(k0, k1, t, words)
            total, left = _scan(tables, k0, k1, t, leading, net, np.int64(0), x, np.int64(0))
            _, right = _scan(tables, k0, k1, t, leading, net, x, cells, total)
            calls += 1
            out[b, c] = 1.0 if min(left, 0) <= right else -1.0
            net[x] += np.int64(reveal(y, replies, b, c, x, out[b, c]))
            history[b, x] = net[x]
    return calls


@kernel
def on_blocks(
    history: np.ndarray, cell: np.ndarray, y: np.ndarray, replies: np.ndarray, out: np.ndarray,
    tables: Tables, keys: np.ndarray, first: int, stride: int, blocks: int,
) -> int:  # fmt: skip
    """The leader's sign on a block depends on that block alone, so only its draw is computed."""
    calls = 0
    for b in range(len(history)):
        for c in range(cell.shape[1]):
            x, t = cell[b, c], first + c * stride
            net = history[b, x] + (draw_cell(tables, keys[b, 0], keys[b, 1], t, x) if t else 0)
            calls += 1
            out[b, c] = 2.0 * ((net > 0) | (x >= blocks)) - 1.0
            history[b, x] += reveal(y, replies, b, c, x, out[b, c])
    return calls


@kernel
def on_table(
    history: np.ndarray, cell: np.ndarray, y: np.ndarray, replies: np.ndarray, out: np.ndarray,
    tables: Tables, keys: np.ndarray, first: int, stride: int, columns: np.ndarray,
) -> int:  # fmt: skip
    """For a table too small to gain from a batched product. `columns` is [A, H], and `history` [B, H] the losses."""
    (cells, size), calls = columns.shape, 0
    noise, scores, words = np.zeros(cells), np.empty(size), np.empty((cells + 3) // 4, np.uint64)
    leading = words.view(np.uint16)
    for b in range(len(history)):
        for c in range(cell.shape[1]):
            x, t = cell[b, c], first + c * stride
            for h in range(size):
                scores[h] = history[b, h]
            if t:
                draw_row(tables, keys[b, 0], keys[b, 1], t, words, leading, noise)
                for a in range(cells):
                    half = 0.5 * noise[a]
                    for h in range(size):
                        scores[h] -= half * columns[a, h]
            leader, least = 0, scores[0]
            for h in range(size):
                if scores[h] < least:
                    leader, least = h, scores[h]
            calls += 1
            out[b, c] = columns[x, leader]
            label = reveal(y, replies, b, c, x, out[b, c])
            for h in range(size):
                history[b, h] += (1 - columns[x, h] * label) / 2
    return calls
