"""Many rounds of follow-the-(perturbed-)leader in one call, for ±1 classes and ±1 labels.

Every kernel takes the learner's `history`, the rounds' `cell` and `y` [B, C], the adversary's `replies` (see
`reveal`), and fills `out` [B, C] with predictions. Round c draws its perturbation at round `first + c * stride`
under `keys` [B, 2], or has none where `first` is 0. Each returns the number of oracle calls that it made.
The kernel for thresholds is in kernels/thresholds.py.
"""

import numpy as np

from simtorch.kernels.jit import kernel
from simtorch.kernels.labels import reveal
from simtorch.kernels.laws import Tables, draw_cell, draw_row, leading_size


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
    noise, scores, leading = np.zeros(cells), np.empty(size), np.empty(leading_size(cells), np.uint16)
    for b in range(len(history)):
        for c in range(cell.shape[1]):
            x, t = cell[b, c], first + c * stride
            for h in range(size):
                scores[h] = history[b, h]
            if t:
                draw_row(tables, keys[b, 0], keys[b, 1], t, leading, noise)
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


@kernel
def on_product(
    doubled: np.ndarray, cell: np.ndarray, y: np.ndarray, replies: np.ndarray, out: np.ndarray,
    c: int, product: np.ndarray, columns: np.ndarray,
) -> int:  # fmt: skip
    """Round c on a large table, given its perturbation's `product`. It and the `doubled` losses are int32 [B, H]."""
    size = np.int32(doubled.shape[1])
    for b in range(len(doubled)):
        losses, gains, least, leader = doubled[b], product[b], np.int32(2**31 - 1), size
        for h in range(size):
            least = min(least, np.int32(losses[h] - gains[h]))
        for h in range(size):
            leader = min(leader, np.int32(h) if np.int32(losses[h] - gains[h]) == least else size)
        column = columns[cell[b, c]]
        out[b, c] = column[leader]
        label = np.int32(reveal(y, replies, b, c, cell[b, c], out[b, c]))
        for h in range(size):
            losses[h] += 1 - column[h] * label
    return len(doubled)
