"""The counts of a block of trials and rounds."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simtorch.kernels.jit import lean_kernel
from simtorch.noise.base import Block
from simtorch.noise.counts import Counts, PoissonHints, ResampledHints, Samples, UnplayedHints, Visits, cell_halvings
from simtorch.protocol.game import Game
from simtorch.randomness.binomial.cpu import dealt, descend
from simtorch.randomness.laws.cpu import Tables, draw_cell, tables_of
from simtorch.routines import NoKernel, require_inherited

RESAMPLED_ENTRIES = 2**17  # The most counts of single hints that are held at once, unless one round has more.


class Counter(NamedTuple):
    """A source's CPU routine.

    `counts` returns a block's counts as float64 [b, c, A], where the last axis may be padded with zeros, and changes
    the state as `draw` and `observe` would. With `local` it returns [b, c, 1], for each round's own cell.
    """

    name: str
    largest: float  # No count is larger.
    counts: Callable[[Block], np.ndarray]


def counter(source: Counts, game: Game, local: bool) -> Counter:
    """Return the routine of `source` in this game."""
    require_inherited(source, "init", "draw", "observe", "totals", "points")
    return _counter(source, game, local)


@functools.singledispatch
def _counter(source: Counts, game: Game, local: bool) -> Counter:
    raise NoKernel(f"{type(source).__name__} has no cpu routine")


@_counter.register
def _samples(source: Samples, game: Game, local: bool) -> Counter:
    chances = cell_halvings(game).array

    def count(block: Block) -> np.ndarray:
        total = np.empty((*block.cell.shape, 1))
        total[:, :, 0] = source.total - np.arange(block.rounds.start, block.rounds.stop) * source.spent
        return _dealt(block, total, chances, local)

    return Counter("multinomial", source.total, count)


@_counter.register
def _visits(source: Visits, game: Game, local: bool) -> Counter:
    def count(block: Block) -> np.ndarray:
        counts = _blank(block, game, local)
        _count_visits(kept(block, "visits"), own_cells(block), counts)
        return counts

    return Counter("visits", game.horizon, count)


@_counter.register
def _unplayed(source: UnplayedHints, game: Game, local: bool) -> Counter:
    fixed = game.fixed_hints
    sets = np.ascontiguousarray(game.hypotheses.cells_of(fixed.sets.array))[None] if fixed else None

    def count(block: Block) -> np.ndarray:
        rounds, counts = block.rounds, _blank(block, game, local)
        if fixed:
            hints, schedule = sets, fixed.schedule.array[rounds.start - 1 : rounds.stop - 1]
        else:
            points = block.batch.hints(rounds)[block.trials]
            hints, schedule = game.hypotheses.cell_of(points).contiguous().numpy(), np.arange(len(rounds))
        _count_unplayed(kept(block, "unplayed"), hints, schedule, own_cells(block), counts)
        return counts

    largest = game.fixed_hint_counts().array.max() if fixed else game.horizon * (game.hints or 1)
    return Counter("unplayed hints", largest, count)


@_counter.register
def _poisson(source: PoissonHints, game: Game, local: bool) -> Counter:
    totals = source.totals(game)
    tables = tables_of(totals)

    def count(block: Block) -> np.ndarray:
        total, chances = np.empty((*block.cell.shape, 1)), block.state["chances"].numpy()[block.trials]
        _draw_totals(tables, block.keys("total"), block.rounds.start, total)
        return _dealt(block, total, np.ascontiguousarray(chances[:1] if game.fixed_hints else chances), local)

    return Counter("Poisson hints", totals.largest, count)


@_counter.register
def _resampled(source: ResampledHints, game: Game, local: bool) -> Counter:
    chances = source.hint_halvings.array
    rows = max(1, RESAMPLED_ENTRIES // chances.size)

    def count(block: Block) -> np.ndarray:
        points = source.points(block.batch)[slice(1) if game.fixed_hints else block.trials]
        hints = game.hypotheses.cell_of(points).contiguous().numpy()
        keys, unplayed, cell = block.keys("samples"), kept(block, "unplayed"), own_cells(block)
        counts = _blank(block, game, local)
        for trials, rounds in _pieces(len(cell), cell.shape[1], rows):
            now, own = block.rounds[rounds], cell[trials, rounds]
            total = np.empty((*own.shape, unplayed.shape[1]))
            _count_samples(unplayed[trials], source.schedule[now.start - 1 : now.stop - 1], source.samples, total)
            drawn = dealt(keys[trials], now.start, total, chances)
            _sum_by_cell(
                drawn, source.slots, hints if len(hints) == 1 else hints[trials], own, local, counts[trials, rounds]
            )
        return counts

    return Counter("resampled hints", source.samples * game.horizon, count)


def kept(block: Block, name: str) -> np.ndarray:
    """Return the block's rows of an entry of the state, to be changed in place."""
    entry = block.state[name]
    if not entry.is_contiguous():  # As the kernels need it.
        entry = block.state[name] = entry.contiguous()
    rows: np.ndarray = entry.numpy()[block.trials]
    return rows


def own_cells(block: Block) -> np.ndarray:
    """Return the block's cells as the kernels take them."""
    return np.ascontiguousarray(block.cell, np.int64)


def _blank(block: Block, game: Game, local: bool) -> np.ndarray:
    return np.empty((*block.cell.shape, 1 if local else game.hypotheses.cells))


def _dealt(block: Block, total: np.ndarray, chances: np.ndarray, local: bool) -> np.ndarray:
    """Return the multinomial counts of `total` [b, c, 1], which it may overwrite."""
    keys, t = block.keys("samples"), block.rounds.start
    if local:
        descend(keys, t, chances, own_cells(block).ravel(), total)
        return total
    return dealt(keys, t, total, chances)


def _pieces(trials: int, rounds: int, rows: int) -> list[tuple[slice, slice]]:
    """Cut a block into contiguous pieces of at most `rows` pairs of a trial and a round."""
    tall, wide = max(1, rows // rounds), min(rows, rounds)
    return [(slice(b, b + tall), slice(c, c + wide)) for b in range(0, trials, tall) for c in range(0, rounds, wide)]


@lean_kernel
def _count_visits(visits: np.ndarray, cell: np.ndarray, out: np.ndarray) -> None:
    width = out.shape[2]
    for b in range(len(out)):
        for c in range(out.shape[1]):
            first = cell[b, c] if width == 1 else 0
            for a in range(width):
                out[b, c, a] = visits[b, np.uint64(first + a)]
            visits[b, cell[b, c]] += 1


@lean_kernel
def _count_unplayed(
    unplayed: np.ndarray, hints: np.ndarray, schedule: np.ndarray, cell: np.ndarray, out: np.ndarray
) -> None:
    """`hints` [b or 1, G, K] are cells, and `schedule` [c] names each round's set."""
    width = out.shape[2]
    for b in range(len(out)):
        for c in range(out.shape[1]):
            for k in range(hints.shape[2]):
                unplayed[b, np.uint64(hints[min(b, len(hints) - 1), schedule[c], k])] -= 1
            first = cell[b, c] if width == 1 else 0
            for a in range(width):
                out[b, c, a] = unplayed[b, np.uint64(first + a)]


@lean_kernel
def _draw_totals(tables: Tables, keys: np.ndarray, t: int, out: np.ndarray) -> None:
    for b in range(len(out)):
        for c in range(out.shape[1]):
            out[b, c, 0] = draw_cell(tables, keys[b, 0], keys[b, 1], t + c, 0)


@lean_kernel
def _count_samples(unplayed: np.ndarray, schedule: np.ndarray, samples: int, out: np.ndarray) -> None:
    """Fill `out` [b, c, G] with the samples that each set of hints gives in each round."""
    for b in range(len(out)):
        for c in range(out.shape[1]):
            unplayed[b, schedule[c]] -= 1
            for g in range(out.shape[2]):
                out[b, c, g] = unplayed[b, g] * samples


@lean_kernel
def _sum_by_cell(
    drawn: np.ndarray, slots: int, hints: np.ndarray, cell: np.ndarray, local: bool, out: np.ndarray
) -> None:
    """Add up the counts `drawn` [b, c, G × `slots`] of single hints, whose cells are `hints` [b or 1, G, K]."""
    for b in range(len(out)):
        for c in range(out.shape[1]):
            for a in range(out.shape[2]):
                out[b, c, a] = 0
            for g in range(hints.shape[1]):
                for k in range(hints.shape[2]):
                    a = hints[min(b, len(hints) - 1), g, k]
                    if not local or a == cell[b, c]:
                        out[b, c, 0 if local else a] += drawn[b, c, g * slots + k]
