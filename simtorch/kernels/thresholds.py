"""Follow-the-(perturbed-)leader on thresholds, with the arguments of kernels/leader.py.

The leader says +1 at x if the first least prefix sum of the perturbed net labels ends before x. A prefix sum is
sequential, so the cells are cut into runs, which are summed side by side in vector lanes and then chained.
"""

from typing import Any

import numpy as np
from numba import int32, int64, uint32, uint64

from simtorch.kernels.jit import helper, inline, kernel
from simtorch.kernels.labels import reveal
from simtorch.kernels.laws import UNDECIDED, Tables, fill_leading, leading_size, settle

RUN = 16  # Cells in a run, and runs in a tile. A tile is stored transposed, so that its runs lie side by side.
TILE = RUN * RUN
FAR = 2**62
IN_DOUBT = 2**31 - 1  # In place of a run's least prefix sum: it must be taken cell by cell.


@inline
def _place(cell: int) -> Any:
    return uint64(cell & -TILE | (cell & RUN - 1) * RUN | (cell & TILE - 1) // RUN)


@helper
def _gather(tables: Tables, leading: np.ndarray, cells: int, noise: np.ndarray) -> None:
    """Fill `noise` from the first-level table."""
    first, whole_runs = tables.first, cells // RUN if len(tables.low) == 1 else 0
    for run in range(whole_runs):
        place, cell = _place(run * RUN), uint64(run * RUN)
        for offset in range(RUN):
            noise[place + uint64(offset * RUN)] = first[leading[cell + uint64(offset)]]
    for cell in range(whole_runs * RUN, cells):
        law = tables.law[min(cell, len(tables.law) - 1)]
        noise[_place(cell)] = first[uint64((law << 16 | leading[cell]) >> tables.shift)]


@helper
def _sum_runs(noise: np.ndarray, net: np.ndarray, sums: np.ndarray) -> None:
    """Fill `sums` with each run's total in the high 32 bits, and its least prefix sum in the low ones."""
    for tile in range(len(sums) // RUN):
        for lane in range(RUN):
            total, least, undecided = int32(0), int32(IN_DOUBT), False
            for offset in range(RUN):
                place = uint64(tile * TILE + offset * RUN + lane)
                total = int32(total + int32(noise[place]) + net[place])
                least = min(least, total)
                undecided |= noise[place] == UNDECIDED
            sums[uint64(tile * RUN + lane)] = int64(total) << 32 | int64(
                uint32(int32(IN_DOUBT) if undecided else least)
            )


@kernel
def follow_leader(
    history: np.ndarray, cell: np.ndarray, y: np.ndarray, replies: np.ndarray, out: np.ndarray,
    tables: Tables, keys: np.ndarray, first: int, stride: int,
) -> int:  # fmt: skip
    """The last tile is padded with zeros, which repeat the last prefix sum and so change nothing."""
    cells, calls = history.shape[1], 0
    padded = -(-cells // TILE) * TILE
    net, noise = np.zeros(padded, np.int32), np.zeros(padded, tables.first.dtype)
    sums, leading = np.empty(padded // RUN, np.int64), np.empty(leading_size(cells), np.uint16)
    for b in range(len(history)):
        k0, k1 = keys[b, 0], keys[b, 1]
        for a in range(cells):
            net[_place(a)] = history[b, a]
        for c in range(cell.shape[1]):
            x, t = cell[b, c], first + c * stride
            if t:
                fill_leading(k0, k1, t, leading)
                _gather(tables, leading, cells, noise)
            _sum_runs(noise, net, sums)
            sums[x // RUN] = IN_DOUBT
            total = least = left = int64(0)
            for run in range(-(-cells // RUN)):
                if int32(sums[run]) != IN_DOUBT:
                    least = min(least, total + int32(sums[run]))
                    total += sums[run] >> 32
                    continue
                start = _place(run * RUN)
                for offset in range(RUN):
                    a, place = run * RUN + offset, start + uint64(offset * RUN)
                    value = int64(noise[place])
                    if value == UNDECIDED:
                        value = settle(tables, k0, k1, t, a, leading[a])
                    left = least if a == x else left
                    total += net[place] + value
                    least = min(FAR if a == x else least, total)
            calls += 1
            out[b, c] = 1.0 if left <= least else -1.0
            history[b, x] += reveal(y, replies, b, c, x, out[b, c])
            net[_place(x)] = history[b, x]
    return calls
