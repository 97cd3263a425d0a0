"""Many rounds of Algorithms 1 and 3 on blocks in one call, for ±1 labels.

The two minima differ only on the block of x, so a round needs only that block's hints and their signs.
"""

import numpy as np

from simtorch.kernels.binomial import SIGN_NODE, draw_one
from simtorch.kernels.jit import kernel
from simtorch.kernels.labels import reveal


@kernel
def deal_hints(
    cell: np.ndarray, keys: np.ndarray, first: int, horizon: int, hints: int, chances: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` [B, C] with how many of the (T - t)K hints fall in `cell` [B, C]: one path of the multinomial."""
    depth = int(np.log2(len(chances)) + 0.5)
    for b in range(len(cell)):
        for c in range(cell.shape[1]):
            count, leaf = float((horizon - first - c) * hints), len(chances) + cell[b, c]
            for level in range(depth, 0, -1):
                left = draw_one(keys[b, 0], keys[b, 1], first + c, leaf >> level, count, chances[leaf >> level])
                count = count - left if leaf >> (level - 1) & 1 else left
            out[b, c] = count


@kernel
def count_hints(cell: np.ndarray, hints: np.ndarray, unplayed: np.ndarray, out: np.ndarray) -> None:
    """Take each round's `hints` [B, C, K] off `unplayed` [B, A], and fill `out` with what is left in `cell` [B, C]."""
    for b in range(len(cell)):
        for c in range(cell.shape[1]):
            for k in range(hints.shape[2]):
                unplayed[b, hints[b, c, k]] -= 1
            out[b, c] = unplayed[b, cell[b, c]]


@kernel
def on_blocks(
    history: np.ndarray, cell: np.ndarray, y: np.ndarray, replies: np.ndarray, out: np.ndarray,
    future: np.ndarray, keys: np.ndarray, first: int, blocks: int, copies: int, scale: float,
) -> int:  # fmt: skip
    """`future` [B, C] counts the future hints in each round's cell. The rest is as in kernels/leader.py."""
    calls = 0
    for b in range(len(history)):
        for c in range(cell.shape[1]):
            x, count = cell[b, c], future[b, c]
            signs = 2 * draw_one(keys[b, 0], keys[b, 1], first + c, SIGN_NODE + x, count, 0.5) - count
            net = history[b, x] + copies * signs
            if_negative, if_positive = -abs(net - 1) / 2, -abs(net + 1) / 2  # Less what the other blocks add to both.
            calls += 2
            out[b, c] = if_negative - if_positive if x < blocks else 1.0
            history[b, x] += scale * reveal(y, replies, b, c, x, out[b, c])
    return calls
