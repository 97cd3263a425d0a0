"""Tabulated noises, for a block of trials and rounds."""

import math

from torch import Tensor

from simtorch.noise.gpu import Filler, GpuBlock
from simtorch.noise.tabulated import Tabulated
from simtorch.protocol.game import Game
from simtorch.randomness.laws.gpu import draw_block
from simtorch.routines import NoKernel


def filler(noise: Tabulated, game: Game, local: bool) -> Filler:
    if noise.sparse:
        raise NoKernel("a perturbation that is a list has no gpu routine")
    laws, values = noise.laws_for(game), noise.values

    def fill(block: GpuBlock) -> Tensor:
        batch = block.batch
        drawn = draw_block(laws, batch.stream(noise.stream), block.rounds, block.cell if local else None, noise.fresh)
        return drawn if values is None else values.on(batch.device, batch.dtype)[drawn.long()]

    width = 1 if local else laws.cells
    if values is None:
        return Filler("tabulated noise", fill, width, laws.largest * width)
    return Filler("tabulated real noise", fill, width, math.inf, grid=None)
