"""Binomial draws, as `__init__.py` defines them, in passes that vectorise."""

import math
from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch.kernels.jit import helper, inline, kernel
from simtorch.kernels.threefry import LANES, as_uniform, fill_lanes, uniform
from simtorch.randomness.binomial import ATTEMPTS, SIGN_NODE, SMALL_MEAN, STEPS, STIRLING
from simtorch.randomness.stream import Stream

TILE = 8 * LANES


def binomial(stream: Stream, t: int, counts: Tensor, chance: Tensor, first_node: int = 0) -> Tensor:
    drawn, lesser = counts.new_empty(counts.shape), torch.minimum(chance, 1 - chance)
    draw(stream.keys.numpy(), t, first_node, counts.contiguous().numpy(), lesser.numpy(), drawn.numpy())
    return torch.where(chance > 0.5, counts - drawn, drawn) if (chance > 0.5).any() else drawn


def multinomial(stream: Stream, t: int, total: Tensor, chances: Tensor, cells: int) -> Tensor:
    if total.shape[1] >= chances.shape[1]:
        return total[:, :cells]
    counts = total.new_empty(len(total), chances.shape[1])
    deal(stream.keys.numpy(), t, total.contiguous().numpy(), chances.contiguous().numpy(), counts.numpy())
    return counts[:, :cells]


@inline
def _stirling(k: float) -> Any:
    if k < len(STIRLING):
        return STIRLING[int(k)]
    square = (k + 1) * (k + 1)
    return (1 / 12 - (1 / 360 - 1 / 1260 / square) / square) / (k + 1)


@helper
def _invert(n: float, q: float, u: float) -> float:
    mass, odds, k = math.exp(n * math.log1p(-q)), q / (1 - q), 0.0
    while u > mass and k < min(n, STEPS):
        u -= mass
        k += 1
        mass *= (n - k + 1) / k * odds
    return k


@helper
def _accepts(n: float, q: float, k: float, height: float) -> bool:
    if k < 0 or k > n:
        return False
    mode, level = np.floor((n + 1) * q), math.log(height)
    gap, variance = abs(k - mode), n * q * (1 - q)
    if 15 < gap < variance / 2 - 1:  # Kachitvichyanukul and Schmeiser's squeeze saves three logarithms.
        scale = 1 / variance
        centre = -0.5 * gap * gap * scale
        margin = gap * scale * (((gap * (1 / 3) + 0.625) * gap + 1 / 6) * scale + 0.5)
        if abs(level - centre) > margin:
            return level < centre
    return level <= (
        (k - mode) * math.log(q / (1 - q) * (n - mode + 1) / (mode + 1))
        - (k + 0.5) * math.log1p((k - mode) / (mode + 1))
        - (n - k + 0.5) * math.log1p((mode - k) / (n - mode + 1))
        + (_stirling(mode) + _stirling(n - mode) - _stirling(k) - _stirling(n - k))
    )


@inline
def _proposal(u: float, v: float, n: float, q: float) -> Any:
    """Return a proposal, and the height that it must pass. A height of 0 marks one that is accepted at once."""
    u -= 0.5
    spread = math.sqrt(n * q * (1 - q))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * q
    edge = 0.5 - abs(u)
    over_b, over_edge = 1 / b, 1 / edge
    height = v * (2.83 + 5.1 * over_b) * spread / (a * over_edge * over_edge + b)
    sure = (edge >= 0.07) & (v <= 0.92 - 4.2 * over_b)
    return np.floor((2 * a * over_edge + b) * u + (n * q + 0.5)), 0.0 if sure else height


@helper
def _propose(
    size: int, u: np.ndarray, v: np.ndarray, n: np.ndarray, q: np.ndarray, k: np.ndarray, height: np.ndarray
) -> None:
    for i in range(size):
        k[i], height[i] = _proposal(as_uniform(u[i]), as_uniform(v[i]), n[i], q[i])


@helper
def draw_one(k0: int, k1: int, t: int, node: int, n: float, chance: float) -> float:
    """Return one draw of Binomial(n, chance)."""
    q, position = min(chance, 1 - chance), node * 2 * ATTEMPTS
    if n * q < SMALL_MEAN:
        k = _invert(n, q, uniform(k0, k1, t, position))
    else:
        for attempt in range(ATTEMPTS):
            at = position + 2 * attempt
            k, height = _proposal(uniform(k0, k1, t, at), uniform(k0, k1, t, at + 1), n, q)
            if height == 0 or _accepts(n, q, k, height):
                break
        else:
            k = np.floor((n + 1) * q)
    return n - k if chance > 0.5 else k


@kernel
def draw(keys: np.ndarray, t: int, first_node: int, counts: np.ndarray, chance: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` [B, M] with Binomial(`counts` [B, M], `chance` [B or 1, M]), for chances of at most 1/2."""
    trials, nodes = counts.shape
    flat = out.reshape(trials * nodes)
    k0, k1, position = np.empty(TILE, np.uint32), np.empty(TILE, np.uint32), np.empty(TILE, np.uint32)
    n, q, k, height = np.empty(TILE), np.empty(TILE), np.empty(TILE), np.empty(TILE)
    place, doubtful = np.empty(TILE, np.uint64), np.empty(TILE, np.uint64)
    u, v = np.empty(TILE, np.int64), np.empty(TILE, np.int64)
    b = node = 0
    while b < trials:
        size = 0
        while b < trials and size < TILE:
            key0, key1, row, chances = keys[b, 0], keys[b, 1], counts[b], chance[min(b, len(chance) - 1)]
            stop = min(nodes, node + TILE - size)
            for j in range(np.uint64(node), np.uint64(stop)):
                at, mean = (first_node + np.int64(j)) * 2 * ATTEMPTS, row[j] * chances[j]
                if mean >= SMALL_MEAN:
                    i = np.uint64(size)
                    k0[i], k1[i], position[i], n[i], q[i] = key0, key1, at, row[j], chances[j]
                    place[i] = b * nodes + np.int64(j)
                    size += 1
                else:
                    out[b, j] = _invert(row[j], chances[j], uniform(key0, key1, t, at)) if mean > 0 else 0.0
            b, node = (b + 1, 0) if stop == nodes else (b, stop)
        for attempt in range(ATTEMPTS):
            for first in range(0, size, LANES):
                fill_lanes(t, 2 * attempt, first, k0, k1, position, u)
                fill_lanes(t, 2 * attempt + 1, first, k0, k1, position, v)
            _propose(size, u, v, n, q, k, height)
            doubts = 0
            for j in range(size):
                flat[place[j]] = k[j]
                doubtful[np.uint64(doubts)] = j
                doubts += height[j] > 0
            size = 0
            for j in range(doubts):
                i, to = doubtful[j], np.uint64(size)
                size += not _accepts(n[i], q[i], k[i], height[i])
                k0[to], k1[to], position[to], n[to], q[to], place[to] = k0[i], k1[i], position[i], n[i], q[i], place[i]
            if size == 0:
                break
        for j in range(size):
            flat[place[j]] = np.floor((n[j] + 1) * q[j])


@kernel
def deal(keys: np.ndarray, t: int, total: np.ndarray, chances: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` [B, leaves] with a multinomial. A few trials go through all its levels at a time, to stay in cache."""
    leaves = out.shape[1]
    step = max(1, 16 * TILE // leaves)
    for start in range(0, len(out), step):
        counts, nodes = total[start : start + step].copy(), total.shape[1]
        own = chances[start : start + step] if len(chances) > 1 else chances
        while nodes < leaves:
            lesser, drawn = np.empty((len(own), nodes)), np.empty_like(counts)
            for b in range(len(own)):
                for j in range(nodes):
                    lesser[b, j] = min(own[b, nodes + j], 1 - own[b, nodes + j])
            draw(keys[start : start + step], t, nodes, counts, lesser, drawn)
            halves = np.empty((len(counts), 2 * nodes)) if 2 * nodes < leaves else out[start : start + step]
            for b in range(len(counts)):
                chance = own[min(b, len(own) - 1), nodes:]
                for j in range(nodes):
                    left = counts[b, j] - drawn[b, j] if chance[j] > 0.5 else drawn[b, j]
                    halves[b, np.uint64(2 * j)], halves[b, np.uint64(2 * j + 1)] = left, counts[b, j] - left
            counts, nodes = halves, 2 * nodes


EVERY_CELL = np.empty((0, 0), np.int64)  # In place of each round's own cell.


@kernel
def fill_multinomial(keys: np.ndarray, t: int, total: np.ndarray, chances: np.ndarray, out: np.ndarray) -> None:
    """Deal `total` [B, C, 2^j] to `out` [B, C, leaves] in rounds t..t + C - 1, by `chances` [B or 1, leaves]."""
    for b in range(len(out)):
        for c in range(out.shape[1]):
            nodes, row = total.shape[2], out[b, c]
            for j in range(nodes):
                row[j] = total[b, c, j]
            while nodes < len(row):
                for j in range(nodes - 1, -1, -1):
                    n, chance = row[j], chances[min(b, len(chances) - 1), nodes + j]
                    left = draw_one(keys[b, 0], keys[b, 1], t + c, nodes + j, n, chance)
                    row[2 * j], row[2 * j + 1] = left, n - left
                nodes *= 2


@kernel
def descend(keys: np.ndarray, t: int, chances: np.ndarray, cell: np.ndarray, counts: np.ndarray) -> None:
    """Replace the totals `counts` [B, C, 1] by what a multinomial deals to `cell` [B, C], with no other cell's draws."""
    leaves = chances.shape[1]
    for b in range(len(cell)):
        for c in range(cell.shape[1]):
            node, half = 1, leaves >> 1
            while half:
                n, right = counts[b, c, 0], cell[b, c] & half > 0
                left = draw_one(keys[b, 0], keys[b, 1], t + c, node, n, chances[min(b, len(chances) - 1), node])
                counts[b, c, 0], node, half = n - left if right else left, 2 * node + right, half >> 1


@kernel
def fill_signs(keys: np.ndarray, t: int, counts: np.ndarray, cell: np.ndarray, scale: float, out: np.ndarray) -> None:
    """Fill `out` [B, C, A] with `scale` times the sum of `counts` [B, C, A or more] signs."""
    for b in range(len(out)):
        for c in range(out.shape[1]):
            for a in range(out.shape[2]):
                n, node = counts[b, c, a], SIGN_NODE + (cell[b, c] if len(cell) else a)
                out[b, c, a] = scale * (2 * draw_one(keys[b, 0], keys[b, 1], t + c, node, n, 0.5) - n)
