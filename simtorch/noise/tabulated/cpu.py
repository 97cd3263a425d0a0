"""Blocks of tabulated noise on the CPU."""

import dataclasses

import numpy as np
import torch
from torch import Tensor

from simtorch.kernels.counters import EVERY_CELL
from simtorch.kernels.jit import lean_kernel
from simtorch.noise.base import Block, Filler, weight_type
from simtorch.noise.tabulated import PoissonSamples, Rounding, Tabulated
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.laws.cpu import NARROW, fill_cells, fill_reals, fill_rows, fill_sums, tables_of
from simtorch.routines import NoKernel


def filler(noise: Tabulated, game: Game, local: bool) -> Filler:
    dtype = weight_type(noise.largest(game))
    if isinstance(noise, PoissonSamples) and noise.sparse:
        return Filler("listed samples", dtype, lambda block, out: _fill_samples(noise, block, out, local))
    if noise.laws_for(game).cells != noise.draws(game):
        raise NoKernel("the noise does not have a law for each cell")
    is_real = noise.rounding(game, noise.schedule.whole(game)) is not None

    def fill(block: Block, out: np.ndarray) -> None:
        rounding = noise.rounding(game, noise.schedule.over(game, block.rounds)) if is_real else None
        t = block.rounds.start if noise.fresh else 1
        _fill(noise, block.batch, block.trials, t, block.cell if local else None, rounding, out)

    return Filler("tabulated noise", dtype, fill)


def weights(batch: Batch, noise: Tabulated, t: int, rounding: Rounding | None) -> Tensor:
    out = np.empty((batch.size, 1, batch.game.hypotheses.cells))
    _fill(noise, batch, slice(None), t, None, rounding, out)
    return torch.from_numpy(out[:, 0]).to(batch.dtype)


def _fill(
    noise: Tabulated, batch: Batch, trials: slice, t: int, cell: np.ndarray | None, rounding: Rounding | None,
    out: np.ndarray,
) -> None:  # fmt: skip
    """Fill `out` [b, c, A] from round `t`'s random numbers on; or [b, c, 1], with the weights at `cell` [b, c]."""
    game, keys, step = batch.game, batch.stream(noise.stream).keys.numpy()[trials], int(noise.fresh)
    tables, points = tables_of(noise.laws_for(game), noise.values_for(game)), noise.points_for(game)
    factors = noise.factors(batch)
    if not noise.fresh and out.shape[1] > 1 and (cell is None or points):
        once = np.empty((len(out), 1, game.hypotheses.cells), out.dtype)
        _fill(noise, batch, trials, t, None, None, once)
        out[...] = _at(once, cell)
    elif points:
        own = EVERY_CELL if cell is None else cell.ravel()
        fill_sums(tables, keys, t, step, _rows(points.edges(batch), trials), own, out)
    elif cell is not None:
        fill_cells(tables, keys, t, step, cell, out)
    elif rounding and factors is None and out.shape[2] > NARROW // 2:
        fill_reals(tables, keys, t, step, *rounding, out)
        return
    else:
        fill_rows(tables, keys, t, step, out)
    if rounding:
        if factors is not None:
            out *= _at(_rows(factors, trials)[:, None], cell)
        _round(out, *rounding)


def _rows(tensor: Tensor, trials: slice) -> np.ndarray:
    """Return those trials' rows of a tensor [B or 1, ...]."""
    return tensor.numpy()[trials if len(tensor) > 1 else slice(None)]


def _at(array: np.ndarray, cell: np.ndarray | None) -> np.ndarray:
    """Return `array` [b or 1, 1, A or 1], or its entries at `cell` [b, c]."""
    return array if cell is None or array.shape[2] == 1 else np.take_along_axis(array, cell[:, :, None], axis=2)


@lean_kernel
def _round(out: np.ndarray, gain: np.ndarray, step: np.ndarray) -> None:
    for b in range(len(out)):
        for c in range(out.shape[1]):
            row, own_gain, own_step = out[b, c], gain[c], step[c]
            for a in range(len(row)):
                row[a] = np.rint(row[a] * own_gain) * own_step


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
