"""Many rounds of follow-the-(perturbed-)leader in one call, for ±1 classes and ±1 labels.

Every kernel takes the learner's `history`, the rounds' `cell` and `y` [B, C], the adversary's `replies` (see
`reveal`), and fills `out` [B, C] with predictions. Round c draws its perturbation at round `first + c * stride`
under `keys` [B, 2], or has none where `first` is 0. Each returns the number of oracle calls that it made.
"""

from typing import Any

import numpy as np
from numba import int32, int64, uint32, uint64

from simtorch.kernels.jit import helper, kernel
from simtorch.kernels.labels import reveal
from simtorch.kernels.laws import UNDECIDED, Tables, draw_cell, draw_row, fill_leading, leading_size, look_up

FAR = 2**62
RUN = 16  # Consecutive cells whose prefix sums one vector lane takes.
IN_DOUBT = 2**31 - 1  # In place of a run's least prefix sum: one of its draws is undecided.


@helper
def _scan(
    tables: Tables, k0: int, k1: int, t: int, leading: np.ndarray, net: np.ndarray, start: int, stop: int, total: int
) -> Any:
    """Carry the perturbed prefix sum `total` over cells start..stop - 1. Return it, and the least value it took."""
    least = FAR
    for cell in range(start, stop):
        total += net[uint64(cell) % uint64(RUN), uint64(cell) // uint64(RUN)]
        if t:
            total += look_up(tables, k0, k1, t, cell, leading[uint64(cell)])
        least = min(least, total)
    return total, least


@helper
def _gather(tables: Tables, leading: np.ndarray, runs: int, noise: np.ndarray) -> None:
    """Fill `noise` [RUN, runs] from the first-level table."""
    first = tables.first
    if len(tables.low) == 1:
        for run in range(runs):
            for offset in range(RUN):
                noise[offset, run] = first[leading[uint64(run * RUN + offset)]]
    else:
        for cell in range(runs * RUN):
            noise[cell % RUN, cell // RUN] = first[uint64((tables.law[cell] << 16 | leading[cell]) >> tables.shift)]


@helper
def _sum_runs(noise: np.ndarray, net: np.ndarray, sums: np.ndarray) -> None:
    """Fill `sums` [runs] with each run's total in the high 32 bits, and its least prefix sum in the low ones."""
    for run in range(len(sums)):
        total, least, undecided = int32(0), int32(IN_DOUBT), False
        for offset in range(RUN):
            total = int32(total + int32(noise[offset, run]) + net[offset, run])
            least = min(least, total)
            undecided |= noise[offset, run] == UNDECIDED
        sums[run] = np.int64(total) << 32 | np.int64(uint32(int32(IN_DOUBT) if undecided else least))


@kernel
def on_thresholds(
    history: np.ndarray, cell: np.ndarray, y: np.ndarray, replies: np.ndarray, out: np.ndarray,
    tables: Tables, keys: np.ndarray, first: int, stride: int,
) -> int:  # fmt: skip
    """The leader says +1 at x if the first least prefix sum of the perturbed net labels ends before x.

    A prefix sum is sequential, so the cells are cut into runs, stored as columns, whose sums vectorise. The runs are
    then chained. The run of x, a run with an undecided draw and a last short run are taken cell by cell.
    """
    cells, calls = history.shape[1], 0
    runs = cells // RUN
    net, noise = np.zeros((RUN, runs + 1), np.int32), np.zeros((RUN, runs + 1), tables.first.dtype)
    sums, leading = np.empty(runs + 1, np.int64), np.empty(leading_size(cells), np.uint16)
    whole_runs = sums[:runs]
    sums[runs] = IN_DOUBT
    for b in range(len(history)):
        k0, k1 = keys[b, 0], keys[b, 1]
        for a in range(uint64(cells)):
            net[a % uint64(RUN), a // uint64(RUN)] = history[b, a]
        for c in range(cell.shape[1]):
            x, t = cell[b, c], first + c * stride
            if t:
                fill_leading(k0, k1, t, leading)
                _gather(tables, leading, runs, noise)
            _sum_runs(noise, net, whole_runs)
            sums[x // RUN] = IN_DOUBT
            total = least = left = int64(0)
            for run in range(runs + 1):
                if int32(sums[run]) != IN_DOUBT:
                    least = min(least, total + int32(sums[run]))
                    total += sums[run] >> 32
                    continue
                start, stop = run * RUN, min(run * RUN + RUN, cells)
                if start <= x < stop:
                    total, before = _scan(tables, k0, k1, t, leading, net, start, x, total)
                    left, least, start = min(least, before), FAR, x
                if start < stop:
                    total, after = _scan(tables, k0, k1, t, leading, net, start, stop, total)
                    least = min(least, after)
            calls += 1
            out[b, c] = 1.0 if left <= least else -1.0
            history[b, x] += reveal(y, replies, b, c, x, out[b, c])
            net[x % RUN, x // RUN] = history[b, x]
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
