"""A tile of the generator's inputs, so that draws of any trials, rounds and positions can share the vector lanes.

Callers pass constants as `np.int64(0)`, since numba compiles a function again for each literal.

`counters` is a uint32 array of four rows, which start at KEY0, KEY1, ROUND and POSITION. A row has two halves, each
with room for TILE draws and for the vector that runs over their end.
"""

import threading
from typing import Any

import numpy as np

from simtorch.kernels.functions import interleave, keep_compact, loader, store_before, view
from simtorch.kernels.jit import helper, inline
from simtorch.kernels.lanes import aligned
from simtorch.kernels.threefry import threefry_lanes
from simtorch.kernels.vectors import full_like, store

TILE = 1024
HALF = TILE + 64
ROW = 2 * HALF
KEY0, KEY1, ROUND, POSITION = range(0, 4 * ROW, ROW)
LANES = 64  # Enough registers that no step of the cipher waits on the one before.
_ONE = 0x3FF00000  # The high word of 1.0.
_STEPS = np.arange(8, dtype=np.uint32)
_load, _load_short = loader(LANES), loader(len(_STEPS))


class PerThread(threading.local):
    """An `array` for each thread to work in, which starts on a cache line."""

    def __init__(self, size: int, dtype: type[np.generic]) -> None:
        self.array = aligned((size,), dtype)


COUNTERS = PerThread(4 * ROW, np.uint32)
EVERY_CELL = np.empty(0, np.int64)  # In place of each round's own cell.


@inline
def lay_run(counters: np.ndarray, at: int, size: int, key: Any, first: Any, steps: Any) -> None:
    """Lay `size` draws under one `key` from `at` on. `first` and `steps` are each a round and a position."""
    lane = _load_short(_STEPS, 0)
    t, position = lane * steps[0] + first[0], lane * steps[1] + first[1]
    for i in range(at, at + size, len(_STEPS)):
        store(counters, KEY0 + i, full_like(lane, key[0]))
        store(counters, KEY1 + i, full_like(lane, key[1]))
        store(counters, ROUND + i, t)
        store(counters, POSITION + i, position)
        t, position = t + len(_STEPS) * steps[0], position + len(_STEPS) * steps[1]


@helper
def lay(
    counters: np.ndarray, keys: np.ndarray, t: int, position: int, step: int, shape: Any, start: int, size: int
) -> None:
    """Lay the draws start..start + `size` - 1 of a flattened array [B, C, P], whose `shape` is (C, P).

    Entry (b, c, p) has the key `keys[b]`, the round `t` + c and the position `position` + p × `step`.
    """
    keep_compact()
    rounds, width = shape
    along_rounds = width == 1
    row, at = start // width, np.int64(0)
    b, c, p = row // rounds, row % rounds, start % width
    while at < size:
        run = min(size - at, rounds - c if along_rounds else width - p)
        steps = (1, 0) if along_rounds else (0, step)
        lay_run(counters, at, run, (keys[b, 0], keys[b, 1]), (t + c, position + p * step), steps)
        at, c, p = at + run, c + (run if along_rounds else 1), 0
        if c == rounds:
            b, c = b + 1, 0


@helper
def lay_cells(
    counters: np.ndarray, keys: np.ndarray, t: int, position: int, step: int, shape: Any, cell: np.ndarray, start: int,
    size: int,
) -> None:  # fmt: skip
    """The same, where P may be 1 and `cell` [B × C] gives each draw's p. An empty `cell` changes nothing."""
    keep_compact()
    lay(counters, keys, t, position, step, shape, start, size)
    for i in range(size if len(cell) else 0):
        counters[POSITION + i] += cell[np.uint64(start + i)] * step


@helper
def take(tile: np.ndarray, at: int, source: np.ndarray, width: int, stride: int, start: int, size: int) -> None:
    """Copy entries start..start + `size` - 1 of rows of `width` numbers, `stride` apart, to `tile` from `at` on."""
    stop, column = at + size, start % width
    place = start // width * stride + column
    while at < stop:
        run = size if stride == width else min(stop - at, width - column)
        for i in range(np.uint64(run)):
            tile[np.uint64(at) + i] = source[np.uint64(place) + i]
        at, place, column = at + run, place - column + stride, 0


@inline
def words(counters: np.ndarray, at: int, offset: int) -> Any:
    """Return the generator's two words for LANES draws from `at` on, `offset` positions further."""
    k0, k1, t = _load(counters, KEY0 + at), _load(counters, KEY1 + at), _load(counters, ROUND + at)
    return threefry_lanes(k0, k1, t, _load(counters, POSITION + at) + offset)


@helper
def uniforms(counters: np.ndarray, first: int, size: int, offset: int, out: np.ndarray, place: int) -> None:
    """Write the uniform numbers of `size` draws from `first` on, `offset` positions further, to `out` at `place`."""
    keep_compact()
    for i in range(0, size, LANES):
        high, low = words(counters, first + i, offset)
        from_one_to_two = view(interleave(high >> 1 << 21 | low >> 11, high >> 12 | _ONE), np.float64)
        store_before(out, place + i, from_one_to_two - (1 - 2.0**-53), place + size)
