"""A hash table of the cells that each trial has met, for an adversary that keeps a value for each."""

import numpy as np

from simtorch.kernels.jit import kernel

SCATTER = 2654435761  # About 2^32 over the golden ratio, which spreads neighbouring cells over the table.


@kernel
def find_entries(met: np.ndarray, cell: np.ndarray) -> np.ndarray:
    """Return where each `cell` [B, C] stands in `met` [B, N], which holds it plus 1. A new one takes a free place."""
    entries, size = np.empty(cell.shape, np.int64), met.shape[1]
    for b in range(len(cell)):
        for c in range(cell.shape[1]):
            entry = first = (cell[b, c] * SCATTER & 2**32 - 1) * size >> 32
            while met[b, entry] and met[b, entry] != cell[b, c] + 1:
                entry = (entry + 1) % size
                if entry == first:
                    raise ValueError("it was asked about more cells than the game has rounds")
            met[b, entry], entries[b, c] = cell[b, c] + 1, entry
    return entries
