"""Sums of signs and of normals, for a block of trials and rounds."""

import numpy as np
import torch

from simtorch.noise.base import Block, Filler
from simtorch.noise.counts.cpu import counter, own_cells
from simtorch.noise.sums import GAUSSIAN_GRID, Normals, Signs
from simtorch.protocol.game import Game
from simtorch.randomness.binomial.cpu import EVERY_CELL, fill_signs
from simtorch.randomness.stream import Stream
from simtorch.routines import require_inherited


def filler(noise: Signs | Normals, game: Game, local: bool) -> Filler:
    require_inherited(noise, "init", "draw", "observe")
    return _signs(noise, game, local) if isinstance(noise, Signs) else _normals(noise, game, local)


def _signs(noise: Signs, game: Game, local: bool) -> Filler:
    source, scale = counter(noise.counts, game, local), float(noise.scale)

    def fill(block: Block, out: np.ndarray) -> None:
        cell = own_cells(block) if local else EVERY_CELL
        fill_signs(block.keys("signs"), block.rounds.start, source.count(block), cell, scale, out)

    is_short = scale.is_integer() and source.largest * abs(scale) <= np.iinfo(np.int16).max
    return Filler(f"signs of {source.name}", np.int16 if is_short else np.float64, fill)


def _normals(noise: Normals, game: Game, local: bool) -> Filler:
    source, cells = counter(noise.counts, game, local), game.hypotheses.cells

    def fill(block: Block, out: np.ndarray) -> None:
        z = Stream(torch.from_numpy(block.keys("gaussians")), "cpu").normal(block.rounds, cells).numpy()
        z = np.take_along_axis(z, block.cell[:, :, None], 2) if local else z
        sums = np.sqrt(source.count(block)[:, :, :cells]) * z
        out[:] = np.rint(sums * (noise.scale * GAUSSIAN_GRID)) / GAUSSIAN_GRID

    return Filler(f"normals of {source.name}", np.float64, fill)
