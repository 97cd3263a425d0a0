"""Opening one node of a noise's tree on the CPU, and bounding the walk inside a node that is not opened."""

import functools
import math
from typing import NamedTuple

import numpy as np

from simtorch.kernels.functions import bit_count, interleave, keep_compact, loader, view
from simtorch.kernels.jit import helper, inline
from simtorch.kernels.threefry import threefry, threefry_lanes, uniform
from simtorch.kernels.vectors import full_like, store
from simtorch.noise.tree import COUNTED_COINS, POSITIONS, RARE
from simtorch.randomness.binomial import ATTEMPTS, SMALL_MEAN
from simtorch.randomness.binomial.single import accepts, quantile

RISK = 1e-9  # The most chance that the walk of a round leaves the `overshoot` of any node of its tree.
_DEPTHS = 32  # More than any tree has. Each depth gets an equal share of the risk, half for either direction.
_LOG_SHARE = math.log(2 * _DEPTHS / RISK)
_LANES = np.arange(16, dtype=np.uint32)
_load = loader(len(_LANES))

Key = tuple[int, int]  # Of one trial's generator in one round.


class Line(NamedTuple):
    """What a `Tree` is in one game."""

    normal: bool
    step_a_point: bool
    poisson: bool
    points: int
    depth: int
    before: np.ndarray  # [X + 1] As `masses_before`, or empty.
    words: np.ndarray  # [POSITIONS] uint64, to work in.


@inline
def _place(draw: int) -> tuple[int, int]:
    """Return the generator's counter at the first place of a draw."""
    return draw * POSITIONS >> 32, draw * POSITIONS & 2**32 - 1


@inline
def _counted_heads(words: np.ndarray, key: Key, draw: int, coins: int) -> float:
    block, place = _place(draw)
    if coins < 64:
        high, low = threefry(key[0], key[1], block, place)
        words[0] = np.uint64(high) << np.uint64(32) | np.uint64(low)
    else:
        lane = _load(_LANES, 0)
        keys = full_like(lane, key[0]), full_like(lane, key[1])
        for first in range(0, (coins + 63) >> 6, len(_LANES)):
            highs, lows = threefry_lanes(keys[0], keys[1], full_like(lane, block), lane + (place + first))
            store(words, first, view(interleave(lows, highs), np.uint64))
    whole = (coins - 1) >> 6
    heads = np.int64(bit_count(words[whole] << np.uint64(-coins & 63)))
    for word in range(whole):
        heads += np.int64(bit_count(words[word]))
    return float(heads)


@functools.partial(helper, forceinline=False)  # Or it would take that option from its callers.
def _heads(words: np.ndarray, key: Key, draw: int, coins: float, chance: float) -> float:
    """Return the definition's binomial draw."""
    keep_compact()
    if coins == 0:
        return 0.0
    if chance == 0.5 and coins <= COUNTED_COINS:
        return _counted_heads(words, key, draw, int(coins))
    (block, place), q = _place(draw), min(chance, 1 - chance)
    if coins * q < SMALL_MEAN:
        return quantile(coins, chance, uniform(key[0], key[1], block, place))
    b = 1.15 + 2.53 * math.sqrt(coins * q * (1 - q))
    a = -0.0873 + 0.0248 * b + 0.01 * q
    drawn = np.floor((coins + 1) * q)
    for attempt in range(place, place + 2 * ATTEMPTS, 2):
        u, v = uniform(key[0], key[1], block, attempt), uniform(key[0], key[1], block, attempt + 1)
        if accepts(coins, chance, u, v):
            drawn = np.floor((2 * a * (1 / (0.5 - abs(u - 0.5))) + b) * (u - 0.5) + (coins * q + 0.5))
            break
    return coins - drawn if chance > 0.5 else drawn


@inline
def _normal(key: Key, node: int) -> float:
    block, place = _place(2 * node + 1)
    u, v = uniform(key[0], key[1], block, place), uniform(key[0], key[1], block, place + 1)
    return math.sqrt(-2 * math.log(u)) * math.cos(2 * math.pi * v)


@inline
def _chance(line: Line, low: int, level: int) -> float:
    """Return the left half's share of the mass of the 2^`level` points from `low` on."""
    middle, high = min(low + (1 << level - 1), line.points), min(low + (1 << level), line.points)
    if len(line.before):
        return (line.before[middle] - line.before[low]) / (line.before[high] - line.before[low])
    return 0.5 if high - middle == middle - low else (middle - low) / (high - low)


@inline
def whole_walk(line: Line, key: Key, size: float) -> tuple[float, float]:
    """Return the number of steps in a round of that `size`, and their sum."""
    count = _heads(line.words, key, np.int64(1), np.rint(size / RARE), RARE) if line.poisson else size
    if line.normal:
        return count, math.sqrt(count) * _normal(key, np.int64(0))
    return count, 2 * _heads(line.words, key, np.int64(0), count, 0.5) - count


@inline
def halve(line: Line, key: Key, low: int, level: int, count: float, start: float, end: float) -> tuple[float, float]:
    """Open the node of the 2^`level` points from `low` on: return its left half's steps, and where they end."""
    if count == 0:
        return 0.0, end
    node, chance = ((1 << line.depth) + low) >> level, _chance(line, low, level)
    if not line.normal:
        all_plus = (count + end - start) / 2
        plus = _heads(line.words, key, 2 * node, all_plus, chance)
        minus = _heads(line.words, key, 2 * node + 1, count - all_plus, chance)
        return plus + minus, start + plus - minus
    left = min(count, 1 << level - 1) if line.step_a_point else _heads(line.words, key, 2 * node, count, chance)
    if left == count:
        return left, end
    share = left / count
    return left, start + (end - start) * share + math.sqrt(share * (count - left)) * _normal(key, node)


@inline
def overshoot(line: Line, level: int, count: float, rise: float) -> float:
    """Return how far a node's walk may pass below its lower end, or above its higher one.

    With k steps and a rise of d, it passes by a or more with a chance of at most exp(-2a(a + |d|)/v). For normal steps
    v = k, as for a Brownian bridge. For signs v = k + 1. docs/huge-domains.md has the argument.
    """
    if count <= 1:
        return 0.0
    log_share, rise = _LOG_SHARE + (line.depth - level) * math.log(2), abs(rise)
    variance = count if line.normal else count + 1
    reach = (math.sqrt(rise * rise + 2 * log_share * variance) - rise) / 2
    return reach if line.normal else min(np.floor(reach), (count - rise) / 2)
