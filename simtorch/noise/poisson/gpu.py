"""Poisson noise for a block of trials and rounds. The definition already takes a block, in few launches."""

from torch import Tensor

from simtorch.noise.gpu import Filler, GpuBlock, at_own_cells
from simtorch.noise.poisson import PoissonNoise, net_labels
from simtorch.noise.tabulated import gpu as tabulated
from simtorch.protocol.game import Game


def filler(noise: PoissonNoise, game: Game, local: bool) -> Filler:
    if not noise.schedule.varies:
        return tabulated.filler(noise, game, local)

    def fill(block: GpuBlock) -> Tensor:
        draws = net_labels(block.batch, noise, block.rounds, noise.schedule.over(game, block.rounds))
        return at_own_cells(block, draws, local)

    return Filler("Poisson noise", fill, noise.width(game), noise.largest(game) * game.hypotheses.cells)
