"""The counts of a block of trials and rounds. They are whole numbers, so the order of their sums is free."""

import functools

from torch import Tensor

from simtorch.noise.counts import Counts, PoissonHints, ResampledHints, Samples, UnplayedHints, Visits, cell_halvings
from simtorch.noise.gpu import Filler, GpuBlock
from simtorch.protocol.game import Game
from simtorch.randomness.binomial.gpu import deal_block
from simtorch.randomness.laws.gpu import draw_block
from simtorch.routines import NoKernel, require_inherited


def counter(source: Counts, game: Game) -> Filler:
    """Return the routine of `source` in this game. Its counts are float64 [B, c, A]."""
    require_inherited(source, "init", "draw", "observe", "totals", "points")
    return _counter(source, game)


@functools.singledispatch
def _counter(source: Counts, game: Game) -> Filler:
    raise NoKernel(f"{type(source).__name__} has no gpu routine")


@_counter.register
def _samples(source: Samples, game: Game) -> Filler:
    chances, cells = cell_halvings(game), game.hypotheses.cells

    def count(block: GpuBlock) -> Tensor:
        batch = block.batch
        total = source.total - source.spent * batch.arange(block.rounds)[:, None]
        return deal_block(batch.stream("samples"), block.rounds, total, chances.on(batch.device))[:, :, :cells]

    return Filler("multinomial", count, chances.array.size, source.total)


@_counter.register
def _visits(source: Visits, game: Game) -> Filler:
    def count(block: GpuBlock) -> Tensor:
        return _running_counts(block.state["visits"], block.cell[:, :, None], 1)[:, :-1]

    return Filler("visits", count, game.hypotheses.cells, game.horizon)


@_counter.register
def _unplayed(source: UnplayedHints, game: Game) -> Filler:
    hints = game.hints or 1

    def count(block: GpuBlock) -> Tensor:
        cell = game.hypotheses.cell_of(block.batch.hints(block.rounds))
        return _running_counts(block.state["unplayed"], cell, -1)[:, 1:]

    return Filler("unplayed hints", count, max(game.hypotheses.cells, hints), game.horizon * hints)


@_counter.register
def _poisson(source: PoissonHints, game: Game) -> Filler:
    totals, cells = source.totals(game), game.hypotheses.cells

    def count(block: GpuBlock) -> Tensor:
        batch, rounds = block.batch, block.rounds
        total = draw_block(totals, batch.stream("total"), rounds)
        return deal_block(batch.stream("samples"), rounds, total, block.state["chances"])[:, :, :cells]

    return Filler("Poisson hints", count, cells, totals.largest)


@_counter.register
def _resampled(source: ResampledHints, game: Game) -> Filler:
    hypotheses, fixed = game.hypotheses, game.fixed_hints

    def count(block: GpuBlock) -> Tensor:
        batch, rounds, played = block.batch, block.rounds, range(block.rounds.start - 1, block.rounds.stop - 1)
        sets = fixed.schedule.on(batch.device)[played.start : played.stop] if fixed else batch.arange(played)
        unplayed = _running_counts(block.state["unplayed"], sets[:, None].expand(batch.size, -1, -1), -1)[:, 1:]
        drawn = deal_block(
            batch.stream("samples"), rounds, unplayed * source.samples, source.hint_halvings.on(batch.device)
        )
        drawn = drawn.unflatten(2, (-1, source.slots))[:, :, : source.sets, : source.hints].flatten(2)
        cell = hypotheses.cell_of(source.points(batch)).flatten(1)[:, None].expand_as(drawn)
        return batch.zeros(len(rounds), hypotheses.cells).scatter_add_(2, cell, drawn)

    width = max(hypotheses.cells, source.hint_halvings.array.size)
    return Filler("resampled hints", count, width, source.samples * game.horizon)


def _running_counts(counts: Tensor, places: Tensor, step: int) -> Tensor:
    """Add `step` to `counts` [B, A] at `places` [B, c, K]. Return them [B, c + 1, A], before and after each round."""
    running = counts.new_zeros(len(counts), places.shape[1] + 1, counts.shape[1])
    running[:, 0] = counts
    running[:, 1:].scatter_add_(2, places, counts.new_full((), step).expand(places.shape))
    counts.copy_(running.cumsum_(dim=1)[:, -1])
    return running
