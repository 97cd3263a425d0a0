"""Blocks of tabulated noise on the CPU."""

import dataclasses

import numpy as np
import torch

from simtorch.noise.base import Block, Filler
from simtorch.noise.tabulated import PoissonSamples, Tabulated
from simtorch.protocol.game import Game
from simtorch.randomness.laws.cpu import fill_cells, fill_rows, tables_of
from simtorch.routines import NoKernel


def filler(noise: Tabulated, game: Game, local: bool) -> Filler:
    largest = noise.largest(game)
    dtype = np.int8 if largest < 2**7 else np.int16 if largest < 2**15 else np.float64
    if isinstance(noise, PoissonSamples) and noise.sparse:
        return Filler("listed samples", dtype, lambda block, out: _fill_samples(noise, block, out, local))
    laws = noise.laws_for(game)
    if laws.cells != game.hypotheses.cells:
        raise NoKernel("the noise does not have a law for each cell")
    tables = tables_of(laws)

    def fill(block: Block, out: np.ndarray) -> None:
        keys, first, step = block.keys(noise.stream), *((block.rounds.start, 1) if noise.fresh else (1, 0))
        if local:
            fill_cells(tables, keys, first, step, block.cell, out)
        else:
            fill_rows(tables, keys, first, step, out)
        if noise.values is not None:
            np.take(noise.values.array, out.astype(np.intp), out=out, mode="clip")

    return Filler("tabulated noise", dtype, fill)


def _fill_samples(noise: PoissonSamples, block: Block, out: np.ndarray, local: bool) -> None:
    """Spread the lists of samples over the cells."""
    batch, rounds = block.batch, block.rounds if noise.fresh else range(1, 2)
    totals = np.empty((len(out), len(rounds), 1), np.int64)
    fill_rows(tables_of(noise.laws), block.keys(noise.stream), rounds.start, 1, totals)
    points, labels = (
        dataclasses.replace(stream, keys=stream.keys[block.trials])
        for stream in map(batch.stream, noise.sample_streams)
    )
    cell, weight = (
        part.expand(*out.shape[:2], -1)
        for part in noise.samples(batch, points, labels, rounds, torch.from_numpy(totals))
    )
    draws = torch.from_numpy(out)
    if local:
        draws.copy_((weight * (cell == torch.from_numpy(block.cell)[:, :, None])).sum(dim=2, keepdim=True))
    else:
        draws.zero_().scatter_add_(2, cell, weight.to(draws.dtype))
