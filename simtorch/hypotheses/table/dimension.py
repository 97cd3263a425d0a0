"""The dimension d of a class that is given as a table."""

import math

import numpy as np

BUDGET = 3 * 10**7  # Table entries that the search may read. It counts work, not time, so d is the same everywhere.
STEP_COST = 4000  # What one step costs besides the entries that it reads.


def dimension(rows: np.ndarray, binary: bool) -> tuple[float, str]:
    """Return d for the table `rows` [H, A], and how it was found."""
    distinct = rows[unique_rows(rows)[0]]
    if binary and (found := vc_dimension(distinct > 0)) is not None:
        return found, "VC dimension"
    return math.log2(len(distinct)), "log2 of the number of distinct rows"


def unique_rows(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the first index of each distinct row, in order of appearance, and each row's place among those."""
    seen: dict[bytes, int] = {}
    place = np.array([seen.setdefault((row + 0).tobytes(), len(seen)) for row in rows])  # + 0 turns -0.0 into 0.0
    return np.unique(place, return_index=True)[1], place


def vc_dimension(positive: np.ndarray) -> int | None:
    """Return the VC dimension of distinct boolean rows [H, A], or None where that is not quick.

    A subset of a shattered set is shattered, so sets grow one point at a time, depth first. A branch ends where
    some sign pattern has too few rows left to beat the best set so far.
    """
    ceiling, best, work = len(positive).bit_length() - 1, 0, 0
    stack = [(np.zeros(len(positive), dtype=np.int64), -1, np.arange(positive.shape[1]), 0)]
    while stack and best < ceiling:
        pattern, point, candidates, size = stack.pop()
        if size + len(candidates) <= best:
            continue
        work += len(positive) * len(candidates) + STEP_COST
        if work > BUDGET:
            return None
        if size:
            pattern = 2 * pattern + positive[:, point]
        totals = np.bincount(pattern)
        grouped = positive[np.argsort(pattern, kind="stable")][:, candidates]
        ones = np.add.reduceat(grouped, np.cumsum(totals) - totals, axis=0, dtype=np.int32)
        fewest = np.minimum(ones, totals[:, None] - ones).min(axis=0)
        if fewest.any():
            best = max(best, size + 1)
        candidates = candidates[fewest >= 2 ** max(best - size, 1)]
        stack += [(pattern, candidates[i], candidates[i + 1 :], size + 1) for i in reversed(range(len(candidates)))]
    return best
