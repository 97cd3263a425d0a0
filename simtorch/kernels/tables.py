"""The passes around a table's matrix product: recording losses, the argmin, and screening in int8."""

import functools
from typing import Any

import numpy as np

from simtorch.kernels.jit import helper, kernel

FORMULAS = ("zero_one", "absolute", "squared")  # The losses that `record` knows, by position.
LEVELS = 127  # Screening rounds weights and values to this many levels each side of zero.


@kernel
def record(
    losses: np.ndarray, columns: np.ndarray, cell: np.ndarray, y: np.ndarray, formula: int, scale: float
) -> None:
    """Add to `losses` [B, H] each hypothesis's loss on `cell`, `y` [B, C], given the table's `columns` [A, H]."""
    for b in range(len(losses)):
        row = losses[b]
        for c in range(cell.shape[1]):
            column, label = columns[cell[b, c]], y[b, c]
            if formula == 0:
                for h in range(len(row)):
                    row[h] += (1 - column[h] * label) / 2 * scale
            elif formula == 1:
                for h in range(len(row)):
                    row[h] += abs(column[h] - label) / 2 * scale
            else:
                for h in range(len(row)):
                    row[h] += (column[h] - label) * (column[h] - label) / 4 * scale


@helper
def _least(values: np.ndarray, bits: np.ndarray) -> Any:
    """Return the first index of the least of `values`, whose int64 view is `bits`. Integer minima vectorise."""
    least = np.int64(2**63 - 1)
    for h in range(len(values)):
        least = min(least, bits[h] ^ (bits[h] >> 63 & 2**63 - 1))
    least ^= least >> 63 & 2**63 - 1
    first = len(values)
    for h in range(len(values)):
        first = min(first, h if bits[h] == least else len(values))
    return first


@kernel
def argmin(losses: np.ndarray, product: np.ndarray | None, at: np.ndarray, value: np.ndarray) -> None:
    """Set `at` and `value` [B] to the first minimiser and the minimum of `losses` - `product`/2, both [B, H]."""
    scores = np.empty(losses.shape[1])
    bits = scores.view(np.int64)
    for b in range(len(losses)):
        for h in range(len(scores)):
            scores[h] = losses[b, h] if product is None else losses[b, h] - 0.5 * product[b, h]
        at[b] = _least(scores, bits)
        value[b] = scores[at[b]]


@functools.partial(kernel, fastmath={"reassoc", "nnan", "nsz"})
def quantise(weights: np.ndarray, rounded: np.ndarray, sizes: np.ndarray) -> None:
    """Write `weights` [B, A] as step × `rounded` + error. `sizes` [B, 3] gets step, ‖error‖ and ‖step × rounded‖."""
    for b in range(len(weights)):
        largest = 1
        for cell in range(weights.shape[1]):
            largest = max(largest, abs(weights[b, cell]))
        step, error, size = largest / LEVELS, 0.0, 0.0
        inverse = LEVELS / largest
        for cell in range(weights.shape[1]):
            level = np.rint(weights[b, cell] * inverse)
            rounded[b, cell] = np.int32(level)
            error += (weights[b, cell] - step * level) * (weights[b, cell] - step * level)
            size += level * level
        sizes[b, 0], sizes[b, 1], sizes[b, 2] = step, np.sqrt(error), step * np.sqrt(size)


@functools.partial(helper, fastmath={"reassoc", "contract"})
def _dot(weights: np.ndarray, row: np.ndarray) -> float:
    """The terms lie on a grid, so the sum is exact in any order."""
    total = 0.0
    for cell in range(len(row)):
        total += weights[cell] * row[cell]
    return total


@helper
def _exact(weights: np.ndarray, limbs: np.ndarray, h: int, loss: float, value: float) -> Any:
    """Return L(h) - w·h/2 ± h(x)/2."""
    total = 0.0
    for limb in range(limbs.shape[1]):
        total += _dot(weights, limbs[h, limb])
    return loss - 0.5 * total + 0.5 * value, loss - 0.5 * total - 0.5 * value


@kernel
def settle(
    losses: np.ndarray, product: np.ndarray, sizes: np.ndarray, row_norm: float, error_norm: float,
    weights: np.ndarray, limbs: np.ndarray, columns: np.ndarray, cell: np.ndarray, out: np.ndarray,
) -> None:  # fmt: skip
    """Set `out` [2, B] to min_h [L(h) - w·h/2 ± h(x)/2], from the int8 `product` [B, H] and a few exact sums.

    With w = w̃ + e and h = h̃ + f, Cauchy-Schwarz gives |w·h - w̃·h̃| ≤ ‖e‖‖h‖ + ‖w̃‖‖f‖ =: m. A screened score is
    thus within m/2 of the true one and h(x)/2 moves it by at most 1/2, so a hypothesis that is screened more than
    (m + 1)/2 above both minima so far can improve neither. The best screened one is settled first. `limbs`
    [H, limb, A] holds the table's rows as `Product` splits them.
    """
    scores, exact = np.empty(losses.shape[1]), np.empty(weights.shape[1])
    bits = scores.view(np.int64)
    for b in range(len(losses)):
        unit = 0.5 * sizes[b, 0] / LEVELS
        for h in range(len(scores)):
            scores[h] = losses[b, h] - unit * product[b, h]
        for a in range(len(exact)):
            exact[a] = weights[b, a]
        first, margin = _least(scores, bits), 0.5 * (sizes[b, 1] * row_norm + sizes[b, 2] * error_norm + 1)
        margin += 1e-9 * (margin + abs(scores[first]))  # For the rounding of the screened scores.
        if_negative, if_positive = _exact(exact, limbs, first, losses[b, first], columns[cell[b], first])
        cut, scores[first] = max(if_negative, if_positive) + margin, np.inf
        for h in range(len(scores)):
            if scores[h] <= cut:
                negative, positive = _exact(exact, limbs, h, losses[b, h], columns[cell[b], h])
                if_negative, if_positive = min(if_negative, negative), min(if_positive, positive)
                cut = max(if_negative, if_positive) + margin
        out[0, b], out[1, b] = if_negative, if_positive
