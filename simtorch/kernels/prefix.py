"""The thresholds oracle: the first least prefix sum."""

import numpy as np

from simtorch.kernels.jit import kernel

DIGIT = 8  # Bits a pass of the radix sort.


@kernel
def least_prefix(weights: np.ndarray, at: np.ndarray, gain: np.ndarray) -> None:
    """For `weights` [B, A], set `at` [B] to the best threshold and `gain` [B] to its Σ w(x) h(x)."""
    for b in range(len(weights)):
        total, least, where = 0.0, 0.0, 0
        for cell in range(weights.shape[1]):
            total += weights[b, cell]
            if total < least:
                least, where = total, cell + 1
        at[b], gain[b] = where, total - 2 * least


@kernel
def least_sparse_prefix(cell: np.ndarray, weight: np.ndarray, cells: int, at: np.ndarray, gain: np.ndarray) -> None:
    """The same for weights given as a list, `cell` [B, M] and `weight` [B, M], in time linear in M."""
    entries, spare = np.empty(cell.shape[1], np.int64), np.empty(cell.shape[1], np.int64)
    slots = np.empty((1 << DIGIT) + 1, np.uint32)
    mask = (1 << DIGIT) - 1
    for b in range(len(cell)):
        size = 0
        for i in range(cell.shape[1]):
            entries[size] = cell[b, i] << 32 | i
            size += weight[b, i] != 0
        shift = 32
        while (cells - 1) >> (shift - 32):
            slots[:] = 0
            for i in range(size):
                slots[(entries[i] >> shift & mask) + 1] += 1
            for digit in range(mask):
                slots[digit + 1] += slots[digit]
            for i in range(size):
                digit = entries[i] >> shift & mask
                spare[slots[digit]] = entries[i]
                slots[digit] += 1
            entries, spare, shift = spare, entries, shift + DIGIT
        total, least, where = 0.0, 0.0, 0
        for i in range(size):
            total += weight[b, entries[i] & 0xFFFFFFFF]
            if total < least and (i + 1 == size or entries[i + 1] >> 32 != entries[i] >> 32):
                least, where = total, (entries[i] >> 32) + 1
        at[b], gain[b] = where, total - 2 * least
