"""Binomial draws, a tile at a time.

A method works on the draws where they lie if most of them take it. Otherwise, and for each further attempt, its draws
are gathered in the tile's second half. `marks` has a bit for each draw, which is set while it waits for the method.
"""

import functools

import numpy as np

from simtorch.kernels.counters import HALF, KEY0, KEY1, POSITION, ROUND, ROW, TILE, PerThread, lay_cells, take, uniforms
from simtorch.kernels.functions import bit_count, interleave, keep_compact, lane_bits, loader, store_before, view
from simtorch.kernels.jit import helper, lean_kernel
from simtorch.kernels.vectors import full_like, load, select, store, trailing_zeros
from simtorch.randomness.binomial import ATTEMPTS, SMALL_MEAN
from simtorch.randomness.binomial.methods import (
    CHANCE,
    COUNT,
    DRAWN,
    LANES,
    PLACE,
    TILE_SIZE,
    U,
    V,
    invert,
    judge,
    law,
    propose,
)

REALS, MARKS = PerThread(TILE_SIZE, np.float64), PerThread(ROW // LANES, np.uint8)
_NODE_POSITIONS = 2 * ATTEMPTS
_GROUP = 64
_load_marks = loader(_GROUP // LANES)


@helper
def _take_chances(
    counters: np.ndarray, tile: np.ndarray, chances: np.ndarray, first_node: int, per_trial: int, start: int, size: int
) -> None:
    """Give each laid draw its node's chance."""
    keep_compact()
    if chances.size == 1:
        for i in range(CHANCE, CHANCE + size, LANES):
            store(tile, i, full_like(load(tile, i), chances[0, 0]))
        return
    at, per_row = 0, per_trial if len(chances) > 1 else start + size
    while at < size:
        b = (start + at) // per_row
        stop = min(size, (b + 1) * per_row - start)
        for i in range(np.uint64(at), np.uint64(stop)):
            offset = np.uint32(counters[np.uint64(POSITION) + i] - first_node * _NODE_POSITIONS)
            tile[np.uint64(CHANCE) + i] = chances[np.uint64(b), offset // np.uint32(_NODE_POSITIONS)]
        at = stop


@helper
def _mark(tile: np.ndarray, marks: np.ndarray, size: int, large: bool) -> int:
    """Mark the draws of large mean; or those of small mean, and write the certain ones. Returns how many it marked."""
    keep_compact()
    marked = 0
    for i in range(0, size, LANES):
        n, q = law(tile, i)
        bits = lane_bits(n * q >= SMALL_MEAN)
        if not large:
            bits = ~bits & lane_bits(n * q > 0.0)
            certain = select(load(tile, CHANCE + i) > 0.5, n, 0.0)
            store(tile, DRAWN + i, select(n * q > 0.0, load(tile, DRAWN + i), certain))
        marks[np.uint64(i) // np.uint64(LANES)] = bits
        marked += bit_count(bits & ~np.uint64(0) >> np.uint64(max(0, i + 64 - size)))
    return marked


@helper
def _gather(counters: np.ndarray, tile: np.ndarray, marks: np.ndarray, first: int, size: int) -> int:
    """Move the marked draws to the front of the second half, and return how many they are."""
    keep_compact()
    to = HALF
    for group in range(first, first + size, _GROUP):
        marked = view(_load_marks(marks, group // LANES), np.uint64)[0]
        marked &= ~np.uint64(0) >> np.uint64(max(0, group + _GROUP - first - size))
        while marked:
            i, marked = group + trailing_zeros(marked), marked & marked - np.uint64(1)
            for row in (KEY0, KEY1, ROUND, POSITION):
                counters[np.uint64(row + to)] = counters[np.uint64(row + i)]
            for row in (COUNT, CHANCE):
                tile[np.uint64(row + to)] = tile[np.uint64(row + i)]
            tile[np.uint64(PLACE + to)] = tile[np.uint64(PLACE + i)] if first else DRAWN + i
            to += 1
    for byte in range(HALF // LANES, (to + LANES - 1) // LANES):
        marks[byte] = 255
    return to - HALF


@helper
def _put_back(tile: np.ndarray, stop: int) -> None:
    """Copy the results of the gathered draws, those before `stop`, to where they came from."""
    keep_compact()
    for i in range(HALF, stop):
        tile[np.uint64(np.int64(tile[PLACE + i]))] = tile[DRAWN + i]


@functools.partial(helper, inline="always")  # Its callees would otherwise be compiled once more.
def _settle(counters: np.ndarray, tile: np.ndarray, marks: np.ndarray, laid: int) -> None:
    """Fill the row DRAWN with Binomial(COUNT, CHANCE), for draws that are laid at their nodes' first positions."""
    zero, half = np.int64(0), np.int64(HALF)
    for large in (True, False):
        marked = _mark(tile, marks, laid, large)
        first, size = (zero, laid) if 4 * marked > 3 * laid else (half, _gather(counters, tile, marks, zero, laid))
        for attempt in range(ATTEMPTS if large else 1):
            uniforms(counters, first, size, 2 * attempt, tile, U + first)
            if large:
                uniforms(counters, first, size, 2 * attempt + 1, tile, V + first)
                propose(tile, first, size)
                judge(tile, marks, first, size)
            else:
                invert(tile, first, size)
            _put_back(tile, first + size)
            first, size = half, _gather(counters, tile, marks, first, size) if large else zero
            if size == 0:
                break
        for i in range(HALF, HALF + size):  # Every attempt failed.
            n, chance = tile[COUNT + i], tile[CHANCE + i]
            mode = np.floor((n + 1) * min(chance, 1 - chance))
            tile[np.int64(tile[PLACE + i])] = n - mode if chance > 0.5 else mode
        if marked == laid:
            return


@lean_kernel
def draw_levels(
    counters: np.ndarray, tile: np.ndarray, marks: np.ndarray, keys: np.ndarray, t: int, shape: tuple[int, int],
    node: int, cell: np.ndarray, chances: np.ndarray, first_node: int, counts: np.ndarray, stride: int, leaves: int,
    out: np.ndarray,
) -> None:  # fmt: skip
    """Draw M binomials for each of B trials and C rounds. One kernel serves every use, so that it is compiled once.

    Args:
        counters, tile, marks: The thread's scratch arrays.
        keys: [B, 2]
        t: The first round.
        shape: (C, M)
        node: That of a round's first draw.
        cell: [B × C] Added to the node, where M is 1. Or empty.
        chances: [B or 1, N] For the nodes from `first_node` on. Or [1, 1], for all.
        first_node: See `chances`.
        counts: Flat. Each round's M begin `stride` after those of the round before.
        stride: See `counts`.
        leaves: With 0, `out` gets the draws. Otherwise it is `counts`, a level of a tree, and each level is replaced by
            the next until it has so many nodes. That is why the tiles go from the end backwards.
        out: Flat.
    """
    keep_compact()
    (rounds, width), step = shape, np.int64(_NODE_POSITIONS)
    while True:
        stop = len(keys) * rounds * width
        while stop:
            start = max(0, stop - TILE)
            size = stop - start
            lay_cells(counters, keys, t, node * step, step, (rounds, width), cell, start, size)
            take(tile, np.int64(COUNT), counts, width, stride, start, size)
            _take_chances(counters, tile, chances, first_node, rounds * width, start, size)
            _settle(counters, tile, marks, size)
            for i in range(0, size, LANES):
                left = load(tile, DRAWN + i)
                if leaves:
                    store_before(out, 2 * (start + i), interleave(left, load(tile, COUNT + i) - left), 2 * stop)
                else:
                    store_before(out, start + i, left, stop)
            stop = start
        node = width = stride = 2 * width
        if width >= leaves:
            return
