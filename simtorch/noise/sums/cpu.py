"""Sums of signs and of normals, for a block of trials and rounds."""

import numpy as np

from simtorch.kernels.counters import COUNTERS, EVERY_CELL, POSITION, TILE, lay_cells, lay_run, take, uniforms
from simtorch.kernels.functions import lane_bits, rint, sqrt, store_before
from simtorch.kernels.jit import helper, lean_kernel
from simtorch.kernels.normals import NORMAL, SPARE, UNIFORM, WORK, normals
from simtorch.kernels.vectors import load, store
from simtorch.noise.base import Block, Filler
from simtorch.noise.counts import Visits
from simtorch.noise.counts.cpu import counter, kept, own_cells
from simtorch.noise.sums import GAUSSIAN_GRID, Normals, Signs
from simtorch.protocol.game import Game
from simtorch.randomness.binomial.cpu import fill_signs
from simtorch.routines import require_inherited


def filler(noise: Signs | Normals, game: Game, local: bool) -> Filler:
    require_inherited(noise, "init", "draw", "observe")
    return _signs(noise, game, local) if isinstance(noise, Signs) else _normals(noise, game, local)


def _signs(noise: Signs, game: Game, local: bool) -> Filler:
    source, scale = counter(noise.counts, game, local), float(noise.scale)

    def fill(block: Block, out: np.ndarray) -> None:
        cell = own_cells(block).ravel() if local else EVERY_CELL
        fill_signs(block.keys("signs"), block.rounds.start, source.counts(block), cell, scale, out)

    is_short = scale.is_integer() and source.largest * abs(scale) <= np.iinfo(np.int16).max
    return Filler(f"signs of {source.name}", np.int16 if is_short else np.float64, fill)


def _normals(noise: Normals, game: Game, local: bool) -> Filler:
    source, steps = counter(noise.counts, game, local), float(noise.scale) * GAUSSIAN_GRID

    def fill(block: Block, out: np.ndarray) -> None:
        cell, counts = own_cells(block).ravel() if local else EVERY_CELL, source.counts(block)
        keys, t = block.keys("gaussians"), block.rounds.start
        _fill_all(
            COUNTERS.array,
            WORK.array,
            keys,
            t,
            out.shape[1:],
            counts.shape[2],
            counts.ravel(),
            cell,
            steps,
            out.ravel(),
        )

    def fill_visited(block: Block, out: np.ndarray) -> None:
        visits, lists = kept(block, "visits"), np.empty(TILE + out.shape[2] + 1, np.uint64)
        keys, t = block.keys("gaussians"), block.rounds.start
        _fill_visited(COUNTERS.array, WORK.array, lists, keys, t, visits, own_cells(block), steps, out.ravel())

    is_sparse = isinstance(noise.counts, Visits) and not local
    return Filler(f"normals of {source.name}", np.float64, fill_visited if is_sparse else fill)


@helper
def _weigh(counters: np.ndarray, work: np.ndarray, size: int, steps: float) -> None:
    """Replace the counts in the row SPARE by their weights. A unit normal makes `steps` steps of the grid."""
    zero = np.int64(0)
    uniforms(counters, zero, size, zero, work, np.int64(UNIFORM))
    normals(work, size, work, np.int64(NORMAL))
    for i in range(0, size, 8):
        sums = sqrt(load(work, SPARE + i)) * load(work, NORMAL + i)
        store(work, SPARE + i, rint(sums * steps) * (1 / GAUSSIAN_GRID))


@lean_kernel
def _fill_all(
    counters: np.ndarray, work: np.ndarray, keys: np.ndarray, t: int, shape: tuple[int, int], stride: int,
    counts: np.ndarray, cell: np.ndarray, steps: float, out: np.ndarray,
) -> None:  # fmt: skip
    """`shape` is (c, A), and a round's counts are `stride` apart."""
    for start in range(0, len(out), TILE):
        size = min(TILE, len(out) - start)
        lay_cells(counters, keys, t, np.int64(0), np.int64(1), shape, cell, start, size)
        take(work, np.int64(SPARE), counts, shape[1], stride, start, size)
        _weigh(counters, work, size, steps)
        for i in range(0, size, 8):
            store_before(out, start + i, load(work, SPARE + i), len(out))


@lean_kernel
def _fill_visited(
    counters: np.ndarray, work: np.ndarray, lists: np.ndarray, keys: np.ndarray, t: int, visits: np.ndarray,
    cell: np.ndarray, steps: float, out: np.ndarray,
) -> None:  # fmt: skip
    """Draw for the visited cells alone. `lists` has room for a tile's places in `out`, and then for those cells."""
    cells, size = visits.shape[1], np.int64(0)
    for b in range(len(cell)):
        seen = 0
        for group in range(0, cells, 8):
            bits = lane_bits(load(visits, b * cells + group) > 0.0) if group + 8 <= cells else np.uint64(255)
            for a in range(group, min(group + 8, cells) if bits else group):
                lists[np.uint64(TILE + seen)] = a
                seen += visits[b, np.uint64(a)] > 0
        for c in range(cell.shape[1]):
            row, done = np.uint64((b * cell.shape[1] + c) * cells), 0
            for a in range(np.uint64(cells)):
                out[row + a] = 0.0
            while done < seen:
                run = min(int(seen) - done, TILE - int(size))
                lay_run(counters, size, run, (keys[b, 0], keys[b, 1]), (t + c, 0), (0, 0))
                for i in range(run):
                    a, at = lists[np.uint64(TILE + done + i)], size + i
                    counters[np.uint64(POSITION + at)], lists[np.uint64(at)] = a, row + a
                    work[np.uint64(SPARE + at)] = visits[b, a]
                done, size = done + run, size + run
                if size == TILE:
                    size = _flush(counters, work, lists, size, steps, out)
            if visits[b, cell[b, c]] == 0:
                lists[TILE + seen], seen = cell[b, c], seen + 1
            visits[b, cell[b, c]] += 1
    _flush(counters, work, lists, size, steps, out)


@helper
def _flush(counters: np.ndarray, work: np.ndarray, places: np.ndarray, size: int, steps: float, out: np.ndarray) -> int:
    """Draw the tile, and write each weight to its place. Returns the tile's size afterwards."""
    _weigh(counters, work, size, steps)
    for i in range(size):
        out[places[i]] = work[SPARE + i]
    return 0
