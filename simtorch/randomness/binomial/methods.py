"""The two methods of a binomial draw, in vector lanes.

The comparisons that decide a draw are made in float32, each with a margin that is wider than its error. The few that
fall within it are made again by `single.py`, so every draw is the definition's. A method is several short loops, which
need fewer registers than one.
"""

import math
from typing import Any

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from simtorch.kernels.counters import ROW
from simtorch.kernels.functions import (
    absolute,
    floor,
    keep_compact,
    lane_bits,
    loader,
    multiply_add,
    polynomial,
    sqrt,
    view,
)
from simtorch.kernels.jit import helper, inline
from simtorch.kernels.vectors import any_lane, cast, full_like, lesser, load, select, store, trailing_zeros
from simtorch.randomness.binomial import SMALL_MEAN, STEPS
from simtorch.randomness.binomial.single import accepts, quantile

# The rows of a tile of float64 numbers. They lie as those of its counters.
COUNT, CHANCE, DRAWN, U, V, PLACE = range(0, 6 * ROW, ROW)
# Then come rows of float32 notes, whose places count float32 numbers. No two rows that share a place are used at once.
_SPREAD, _EDGE, _Q, _TOTAL, _GAP, _MODE_GAP = range(12 * ROW, 18 * ROW, ROW)
_LEVEL, _ODDS, _FACTOR, _MASS = _SPREAD, _SPREAD, _EDGE, _Q
TILE_SIZE = 9 * ROW
LANES = 8  # Of a float64 vector, and of a byte of `marks`.
_load_note = loader(LANES // 2)
_MASS_MARGIN = 2e-5  # Of a value of the CDF, whose error is under 5e-6.
_LEVEL_MARGIN = 4e-4  # Of the logarithm of a ratio of masses, whose error near the mode is under 2e-4.
_ARTANH_SERIES = tuple(1 / (2 * k + 1) for k in range(7))
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(7))
_DEVIANCE_SERIES = (1.0, 1 / 3, 1 / 3, 1 / 5, 1 / 5, 1 / 7, 1 / 7)
_LOG_FIT = tuple(Chebyshev.interpolate(np.log1p, 5, (0, 1)).convert(kind=Polynomial).coef.tolist())
_RECIPROCALS = 1 / np.arange(1, STEPS + 1, dtype=np.float32)


@inline
def _note(tile: np.ndarray, place: int, values: Any) -> None:
    """Keep a float32 vector for the next loop."""
    store(tile, place >> 1, view(values, np.float64))


@inline
def _noted(tile: np.ndarray, place: int) -> Any:
    return view(_load_note(tile, place >> 1), np.float32)


@inline
def law(tile: np.ndarray, i: int) -> Any:
    """Return n, and the lesser of the two chances."""
    chance = load(tile, CHANCE + i)
    return load(tile, COUNT + i), lesser(chance, full_like(chance, 1.0) - chance)


@helper
def invert(tile: np.ndarray, first: int, size: int) -> None:
    """Draw those of small mean."""
    keep_compact()
    for i in range(first, first + size, LANES):
        n, lesser_chance = law(tile, i)
        mean = cast(select(n * lesser_chance < SMALL_MEAN, n * lesser_chance, 0.0), np.float32)
        q = cast(lesser_chance, np.float32)
        one = full_like(q, 1.0)
        over = one / (one - q)
        _note(tile, _ODDS + i, q * over)
        _note(tile, _FACTOR + i, mean * over)
        over = one / multiply_add(q, 0.5, -1.0)
        log_mass = polynomial(q * q * 0.25 * over * over, _ARTANH_SERIES) * mean * over  # n ln(1 - q)
        exponent = floor(multiply_add(log_mass, 1 / math.log(2), 0.5))
        power = view(cast(exponent, np.int32) + 127 << 23, np.float32)
        _note(tile, _MASS + i, polynomial(multiply_add(exponent, -math.log(2), log_mass), _EXP_SERIES) * power)
    for i in range(first, first + size, LANES):
        (n, lesser_chance), u = law(tile, i), cast(load(tile, U + i), np.float32)
        is_large = n * lesser_chance >= SMALL_MEAN
        odds, factor, mass = _noted(tile, _ODDS + i), _noted(tile, _FACTOR + i), _noted(tile, _MASS + i)
        is_usual = u < 1 - 2 * _MASS_MARGIN
        rest = select(is_usual, u, 0.0) + _MASS_MARGIN
        nearest = full_like(view(rest, np.uint32), 2**31)  # As unsigned bits, the least `rest` that is not negative.
        past, steps = full_like(nearest, 0), 0
        while steps < STEPS and any_lane(rest >= 0.0):
            for step in range(4):
                rest -= mass
                nearest, past = lesser(nearest, view(rest, np.uint32)), past + (view(rest, np.uint32) >> 31)
                mass = multiply_add(mass, factor * _RECIPROCALS[np.uint64(steps + step)], 1e-30)  # Never subnormal.
                factor -= odds
            steps += 4
        k = cast(view(full_like(past, steps) - past, np.int32), np.float64)
        k = select(load(tile, CHANCE + i) > 0.5, n - k, k)
        store(tile, DRAWN + i, select(is_large, load(tile, DRAWN + i), k))
        is_clear = is_usual & (nearest > view(full_like(u, 2 * _MASS_MARGIN), np.uint32))
        doubtful = lane_bits(is_clear ^ True) & ~lane_bits(is_large)
        while doubtful:
            j, doubtful = i + trailing_zeros(doubtful), doubtful & doubtful - np.uint64(1)
            tile[DRAWN + j] = quantile(tile[COUNT + j], tile[CHANCE + j], tile[U + j])


@helper
def propose(tile: np.ndarray, first: int, size: int) -> None:
    """Write a proposal for each draw, and the notes for `judge`."""
    keep_compact()
    for i in range(first, first + size, LANES):
        (n, q), u = law(tile, i), load(tile, U + i) - 0.5
        one = full_like(n, 1.0)
        spread = sqrt(n * q * (one - q))
        b = spread * 2.53 + 1.15
        a = b * 0.0248 - 0.0873 + q * 0.01
        edge, centre = full_like(n, 0.5) - absolute(u), (n + 1.0) * q
        k = floor((a * 2.0 * (one / edge) + b) * u + (n * q + 0.5))
        store(tile, DRAWN + i, select(load(tile, CHANCE + i) > 0.5, n - k, k))
        _note(tile, _SPREAD + i, cast(spread, np.float32))
        _note(tile, _EDGE + i, cast(edge, np.float32))
        _note(tile, _Q + i, cast(q, np.float32))
        _note(tile, _TOTAL + i, cast(n + 1.0, np.float32))
        _note(tile, _GAP + i, cast(k - centre, np.float32))
        _note(tile, _MODE_GAP + i, cast(floor(centre) - centre, np.float32))


@inline
def _deviance(gap: Any, mean: Any) -> Any:
    """Return x ln(x/`mean`) - `gap` for x = `mean` + `gap`, and 4 times a bound on its error while it is under 40."""
    v = gap / multiply_add(mean, 2.0, gap)
    leading, cube = gap * v, v * v * v
    return leading * polynomial(v, _DEVIANCE_SERIES), leading * cube * cube


@helper
def judge(tile: np.ndarray, marks: np.ndarray, first: int, size: int) -> None:
    """Clear the marks of the proposals that are accepted."""
    keep_compact()
    for i in range(first, first + size, LANES):
        spread, edge, v = _noted(tile, _SPREAD + i), _noted(tile, _EDGE + i), cast(load(tile, V + i), np.float32)
        b, square = multiply_add(spread, 2.53, 1.15), edge * edge
        a = multiply_add(b, 0.0248, multiply_add(_noted(tile, _Q + i), 0.01, -0.0873))
        sure = (edge > 0.0701) & (v * b < multiply_add(b, 0.9199, -4.2))
        marks[np.uint64(i // LANES)] &= ~lane_bits(sure)
        bits = view(v * multiply_add(b, 2.83, 5.1) * spread * square / (b * multiply_add(b, square, a)), np.int32)
        fraction = view(bits & 2**23 - 1 | 127 << 23, np.float32) - 1.0
        level = multiply_add(cast((bits >> 23) - 127, np.float32), math.log(2), polynomial(fraction, _LOG_FIT))
        _note(tile, _LEVEL + i, level)  # The logarithm of the height.
    for i in range(first, first + size, LANES):
        # Stirling's series about k + 1/2 gives ln p(k) from the deviances of the heads and of the tails.
        level, q, total = _noted(tile, _LEVEL + i), _noted(tile, _Q + i), _noted(tile, _TOTAL + i)
        gap, mode_gap, heads = _noted(tile, _GAP + i) + 0.5, _noted(tile, _MODE_GAP + i), total * q
        tails = total - heads
        (of_heads, head_error), (of_tails, tail_error) = _deviance(gap, heads), _deviance(gap * -1.0, tails)
        at_mode, product = polynomial(mode_gap, (1 / 12, 0.5, 0.5)) / (heads * tails), (heads + gap) * (tails - gap)
        excess = level + of_heads + of_tails - (at_mode + full_like(q, 1 / 24) / product) * total
        margin = multiply_add(head_error + tail_error, 0.25, _LEVEL_MARGIN)
        possible = lane_bits((product > 0.0) & (excess <= margin))
        accepted = possible & lane_bits((excess + margin < 0.0) & (level > -30.0))
        doubtful = marks[np.uint64(i // LANES)] & possible & ~accepted
        while doubtful:
            j, doubtful = i + trailing_zeros(doubtful), doubtful & doubtful - np.uint64(1)
            accepted |= np.uint64(accepts(tile[COUNT + j], tile[CHANCE + j], tile[U + j], tile[V + j])) << np.uint64(
                j - i
            )
        marks[np.uint64(i // LANES)] &= ~accepted
