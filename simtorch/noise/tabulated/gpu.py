"""Tabulated noises, for a block of trials and rounds."""

import numpy as np
from torch import Tensor

from simtorch.noise.gpu import Filler, GpuBlock, at_own_cells
from simtorch.noise.tabulated import Rounding, Tabulated, cell_sums, made_real
from simtorch.protocol.game import Game
from simtorch.randomness.laws.gpu import draw_block
from simtorch.randomness.trials import Constant
from simtorch.routines import NoKernel

FINEST_STEP = 2.0**-60


def filler(noise: Tabulated, game: Game, local: bool) -> Filler:
    if noise.sparse:
        raise NoKernel("a perturbation that is a list has no gpu routine")
    laws, rounding = noise.laws_for(game), noise.rounding(game, noise.schedule.whole(game))
    is_single = local and not noise.points_for(game) and noise.largest_factor(game) == 1  # One draw a round will do.

    def integers(block: GpuBlock) -> Tensor:
        stream, rounds = block.batch.stream(noise.stream), block.rounds
        if is_single:
            return cell_sums(block.batch, noise, draw_block(laws, stream, rounds, block.cell, noise.fresh))
        drawn = draw_block(laws, stream, rounds if noise.fresh else range(1, 2))
        return cell_sums(block.batch, noise, drawn).expand(-1, len(rounds), -1)

    def fill(block: GpuBlock) -> Tensor:
        draws = integers(block)
        if rounding:
            played = slice(block.rounds.start - 1, block.rounds.stop - 1) if noise.schedule.varies else slice(1)
            gain, step = by_round.on(draws.device)[:, played, None]
            draws = made_real(draws, noise.factors(block.batch), gain, step)
        return at_own_cells(block, draws, local and not is_single)

    width = 1 if is_single else max(laws.cells, game.hypotheses.cells)
    total = noise.largest_integer(game) * (1 if is_single else laws.cells)
    if not rounding:
        return Filler("tabulated noise", fill, width, total)
    by_round = Constant(np.stack(rounding))
    largest = float(((total * noise.largest_factor(game) * rounding.gain + width) * rounding.step).max())
    return Filler("tabulated real noise", fill, width, largest, _grid(rounding))


def _grid(rounding: Rounding) -> float | None:
    """Return `Filler.grid`. It is above 1 even for whole weights, since they are held as reals."""
    finest = float(rounding.step[rounding.gain > 0].min(initial=0.5))
    return 1 / finest if finest >= FINEST_STEP else None
