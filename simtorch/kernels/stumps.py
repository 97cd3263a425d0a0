"""The stumps oracle: the cut of greatest |total - 2 × prefix sum|, over every feature's sorted order."""

import numpy as np

from simtorch.kernels.jit import helper, kernel

LANES = 32  # Trials that share one walk through an order.
CACHED = 2**15  # Cells whose lanes stay in cache.
AHEAD = 128  # With more, this many are fetched ahead.
FEW = 8  # Fewer trials than this are quicker one by one.


@helper
def _total(weights: np.ndarray, order: np.ndarray) -> float:
    total = 0.0
    for i in range(len(order)):
        total += weights[np.uint32(order[i])]
    return total


@helper
def _are_small_integers(rows: np.ndarray) -> bool:
    """Whether int16 holds every weight, and float32 every gain, exactly."""
    for lane in range(len(rows)):
        size, small = 0, True
        for cell in range(rows.shape[1]):
            weight = min(abs(rows[lane, cell]), 2.0**15)
            small &= (weight < 2**15) & (weight == int(weight))
            size += int(weight)
        if not small or size > 2**22:
            return False
    return True


@helper
def _transpose(rows: np.ndarray, columns: np.ndarray) -> None:
    for start in range(0, rows.shape[1], 64):
        for lane in range(len(rows)):
            for cell in range(start, min(start + 64, rows.shape[1])):
                columns[cell, lane] = rows[lane, cell]


@helper
def _best_of_feature(weights: np.ndarray, order: np.ndarray, is_cut: np.ndarray, total: float) -> tuple[int, float]:
    """Return the first of a feature's cuts whose gain is greatest in size, and that gain."""
    before, best, at, cut = 0.0, 0.0, 0, 0
    for i in range(len(order)):
        before += weights[np.uint32(order[i])]
        if is_cut[i]:
            gain = total - 2 * before
            if abs(gain) > abs(best):
                best, at = gain, cut
            cut += 1
    return at, best


@kernel
def _leading_features(
    columns: np.ndarray, order: np.ndarray, is_cut: np.ndarray, total: np.ndarray, leader: np.ndarray
) -> float:
    """For weights `columns` [A, LANES], set `leader` to the first feature with a best cut, or -1 if cut 0 is best.

    The result only keeps the compiler from removing the reads that fetch ahead.
    """
    goal, best = total.copy(), np.abs(total)
    lanes = columns.shape[1]  # A loop of constant length would be unrolled, and not vectorised.
    touched = 0.0
    for feature in range(len(order)):
        sums, size = np.zeros(LANES, total.dtype), np.zeros(LANES, total.dtype)
        for i in range(len(columns)):
            if i % AHEAD == 0 and len(columns) > CACHED:  # Read together, the rows' cache misses overlap.
                for j in range(i, min(i + AHEAD, len(columns))):
                    touched += columns[np.uint32(order[feature, j]), 0] + columns[np.uint32(order[feature, j]), -1]
            row, cut = np.uint32(order[feature, i]), is_cut[feature, i]
            for lane in range(lanes):
                before = sums[lane] + columns[row, lane]
                sums[lane] = before
                gain = abs(goal[lane] - (before + before)) * cut
                size[lane] = gain if gain > size[lane] else size[lane]
        for lane in range(LANES):
            if size[lane] > best[lane]:
                best[lane], leader[lane] = size[lane], feature
    return touched


@kernel
def best_stump(
    weights: np.ndarray, order: np.ndarray, is_cut: np.ndarray, first: np.ndarray, stump: np.ndarray, gain: np.ndarray
) -> None:
    """For `weights` [B, A], set `stump` [B] to the first best stump and `gain` [B] to its Σ w(a) h(a).

    `order` and `is_cut` are [F, A], and `first` [F] numbers each feature's first cut. The vector lanes find only
    which feature leads, and that one is walked again for the place.
    """
    for start in range(0, len(weights), LANES):
        rows = weights[start : start + LANES]
        total, leader = np.zeros(LANES), np.full(LANES, -1)
        for lane in range(len(rows)):
            total[lane] = _total(rows[lane], order[0])
        together = len(rows) >= FEW
        if together and _are_small_integers(rows):  # A cell's lanes then fill one cache line.
            short = np.zeros((rows.shape[1], LANES), np.int16)
            _transpose(rows, short)
            _leading_features(short, order, is_cut, total.astype(np.float32), leader)
        elif together:
            columns = np.zeros((rows.shape[1], LANES))
            _transpose(rows, columns)
            _leading_features(columns, order, is_cut, total, leader)
        for lane in range(len(rows)):
            cut, best = 0, total[lane]
            for feature in range(max(0, leader[lane]), leader[lane] + 1) if together else range(len(order)):
                at, found = _best_of_feature(rows[lane], order[feature], is_cut[feature], total[lane])
                if abs(found) > abs(best):
                    cut, best = first[feature] + at, found
            stump[start + lane], gain[start + lane] = 2 * cut + (best < 0), abs(best)
