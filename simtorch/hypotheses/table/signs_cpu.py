"""The product of weights with a ±1 table, with no multiplication (Arlazarov, Dinic, Kronrod and Faradzev, 1970).

Each row of weights gets a lane. For every GROUP cells, all 2^GROUP signed sums are listed once, and each hypothesis
then looks up its own. Integer weights are summed exactly, in the narrowest type that holds them.
So are real weights on a coarse enough grid, as a named noise gives them.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from simtorch.kernels.jit import inline, kernel, lean_kernel
from simtorch.kernels.lanes import Scratch, aligned, lanes_of, padded, transpose
from simtorch.kernels.vectors import full_like, lane_count, load, store
from simtorch.randomness.trials import Trials

GROUP, GROUPS = 5, 8  # One pass lists the sums of GROUPS groups, which fill half of a 32 kB cache.
SUMS, PASS = 2**GROUP, GROUP * GROUPS
MANY_HYPOTHESES = 256  # From here on, twice the lanes repay turning real weights into integers.
STEP = 8  # A code is this many times its sum's number, which makes it an address.


class _Space(NamedTuple):
    rows: np.ndarray  # [L, ≥ A]
    turned: np.ndarray  # [≥ A, L] Zero beyond A.
    sums: np.ndarray  # [GROUPS × SUMS, L]
    totals: np.ndarray  # [≥ H, L]


class SignProduct:
    """Multiplies weights with ±1 `columns` [A, H]."""

    def __init__(self, columns: np.ndarray) -> None:
        self._cells, self._size = columns.shape
        bits = np.pad(columns > 0, ((0, -self._cells % PASS), (0, 0))).reshape(-1, GROUPS, GROUP, self._size)
        codes = np.packbits(bits, axis=2, bitorder="little")[:, :, 0] * np.uint8(STEP)
        self._codes = np.ascontiguousarray(codes.transpose(0, 2, 1))  # [passes, H, GROUPS]

    def __call__(self, trials: Trials, weights: np.ndarray) -> np.ndarray:
        """Return the product [≥ N, ≥ H] of `weights` [N, A]."""
        if weights.dtype.kind == "i":
            largest = _largest_sum(weights)
            dtype = np.int16 if largest < 2**15 else np.int32 if largest < 2**31 else np.float64
            return self._product(trials, weights, dtype, "products")
        steps = trials.scratch("steps", Scratch).take(weights.shape, np.int32)
        step = np.empty(len(weights))
        if self._size < MANY_HYPOTHESES or not _count_steps(weights, steps, step):
            return self._product(trials, weights, np.float64, "products")
        whole = self._product(trials, steps, np.int32, "whole products")[: len(weights)]
        return np.multiply(whole, step[:, None], out=trials.scratch("products", Scratch).take(whole.shape, np.float64))

    def _product(self, trials: Trials, weights: np.ndarray, dtype: type[np.generic], name: str) -> np.ndarray:
        space = trials.scratch((_Space, np.dtype(dtype), self._cells, self._size), lambda: self._space(dtype))
        shape = -len(weights) % lanes_of(dtype) + len(weights), len(space.totals)
        products = trials.scratch(name, Scratch).take(shape, dtype)
        _multiply(weights, self._codes, space, products)
        return products

    def _space(self, dtype: Any) -> _Space:
        lanes, width = lanes_of(dtype), padded(len(self._codes) * PASS, dtype)
        shapes = (lanes, width), (width, lanes), (GROUPS * SUMS, lanes), (padded(self._size, dtype), lanes)
        return _Space(*(aligned(shape, dtype) for shape in shapes))


@kernel
def _largest_sum(weights: np.ndarray) -> int:
    """Return a bound on the largest Σ|w| of a row."""
    largest = 0
    for row in range(len(weights)):
        for start in range(0, weights.shape[1], 2**15):
            part, total = weights[row, start : start + 2**15], np.int32(0)
            for a in range(len(part)):
                total = np.int32(total + abs(np.int32(part[a])))
            largest = max(largest, int(total))
    return largest * -(-weights.shape[1] // 2**15)


@functools.partial(lean_kernel, fastmath={"reassoc"})
def _count_steps(weights: np.ndarray, steps: np.ndarray, step: np.ndarray) -> bool:
    """Write each row as `steps` of a power of two, whose sizes add up to under 2^30. Return whether that is exact."""
    for n in range(len(weights)):
        given, row, size, misses = weights[n], steps[n], 0.0, 0
        for a in range(len(given)):
            size += abs(given[a])
        if not size < 1e200:
            return False
        step[n] = math.ldexp(1.0, math.frexp(max(size, 1e-200))[1] - 30)
        own, inverse = step[n], 1 / step[n]
        for a in range(len(given)):
            row[a] = np.int32(given[a] * inverse)
            misses += row[a] * own != given[a]
        if misses:
            return False
    return True


@inline
def _list_sums(space: _Space, group: int, cell: int) -> None:
    """List a group's sums: number s takes + where its bit is set."""
    total = full_like(load(space.turned, 0), 0)
    lanes = lane_count(total)
    for bit in range(GROUP):
        total -= load(space.turned, (cell + bit) * lanes)
    first = group * SUMS * lanes
    store(space.sums, first, total)
    for bit in range(GROUP):
        weight = load(space.turned, (cell + bit) * lanes)
        for lower in range(1 << bit):
            below = load(space.sums, first + lower * lanes)
            store(space.sums, first + ((1 << bit) + lower) * lanes, below + (weight + weight))


@lean_kernel
def _multiply(weights: np.ndarray, codes: np.ndarray, space: _Space, products: np.ndarray) -> None:
    zero = full_like(load(space.totals, 0), 0)
    lanes, size = lane_count(zero), codes.shape[1]
    for first in range(0, len(weights), lanes):
        for lane in range(min(lanes, len(weights) - first)):
            given, row = weights[first + lane], space.rows[lane]
            for a in range(len(given)):
                row[a] = given[a]
        transpose(space.rows, lanes, 0, weights.shape[1], space.turned)
        for h in range(size):
            store(space.totals, h * lanes, zero)
        for sweep in range(len(codes)):
            for group in range(GROUPS):
                _list_sums(space, group, sweep * PASS + group * GROUP)
            for h in range(size):
                total = load(space.totals, h * lanes)
                for group in range(GROUPS):
                    total += load(space.sums, group * SUMS * lanes + codes[sweep, h, group] * (lanes // STEP))
                store(space.totals, h * lanes, total)
        transpose(space.totals, size, 0, lanes, products[first:])
