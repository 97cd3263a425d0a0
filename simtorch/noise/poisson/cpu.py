"""Blocks of Poisson noise on the CPU. A round's tables are built once for all of a block's trials."""

import numpy as np
import torch
from numba import uint64
from torch import Tensor

from simtorch.kernels.counters import EVERY_CELL
from simtorch.kernels.jit import helper, inline, kernel
from simtorch.kernels.threefry import LANES, fill_block
from simtorch.noise.base import Block, Filler, weight_type
from simtorch.noise.poisson import PoissonNoise, pieces
from simtorch.noise.tabulated import cpu as tabulated
from simtorch.noise.tabulated import distinct_masses
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.binomial.cpu import draw_poisson
from simtorch.randomness.laws import BITS, skellam_reach
from simtorch.randomness.laws.cpu import OVERRUN, leading_at, whole_uniform

SLOT_BITS = 11  # The guide to a table has a slot for each value of so many leading bits.
ABREAST = 16


def filler(noise: PoissonNoise, game: Game, local: bool) -> Filler:
    if not noise.schedule.varies:
        return tabulated.filler(noise, game, local)

    def fill(block: Block, out: np.ndarray) -> None:
        n, cell = noise.schedule.over(game, block.rounds), block.cell if local else None
        _fill(noise, game, block.keys(noise.stream), block.rounds, n, cell, out)

    return Filler("Poisson noise", weight_type(noise.largest(game)), fill, ABREAST)


def net_labels(batch: Batch, noise: PoissonNoise, rounds: range, n: np.ndarray) -> Tensor:
    out = np.empty((batch.size, len(rounds), batch.game.hypotheses.cells))
    _fill(noise, batch.game, batch.stream(noise.stream).keys.numpy(), rounds, n, None, out)
    return torch.from_numpy(out)


def _fill(
    noise: PoissonNoise, game: Game, keys: np.ndarray, rounds: range, n: np.ndarray, cell: np.ndarray | None,
    out: np.ndarray,
) -> None:  # fmt: skip
    """Fill `out` [b, c, A]; or [b, c, 1], with the draws at `cell` [b, c]."""
    law, cells = distinct_masses(game)[1], game.hypotheses.cells
    for columns, rates, is_tabulated in pieces(noise, game, n):
        t = rounds[columns].start if noise.fresh else 1
        own = EVERY_CELL if cell is None else cell[:, columns].ravel()
        if is_tabulated:
            _fill_from_tables(rates, skellam_reach(rates), law, keys, t, int(noise.fresh), own, columns.start, out)
            continue
        law_of_draw = np.broadcast_to(law, cells)[slice(None) if cell is None else cell[:, columns, None]]
        shape = len(keys), len(rates), out.shape[2]
        rate = np.broadcast_to(rates[np.arange(len(rates))[:, None], law_of_draw], shape)
        if noise.fresh:
            positive, negative = draw_poisson(keys, t, rate, own, (0, cells))
        else:
            rate = rate.reshape(-1, 1, shape[2])
            positive, negative = draw_poisson(keys.repeat(len(rates), axis=0), t, rate, own, (0, cells))
        np.subtract(positive.reshape(shape), negative.reshape(shape), out=out[:, columns], casting="unsafe")


@helper
def _tabulate(rate: float, reach: int, masses: np.ndarray, cdf: np.ndarray, guide: np.ndarray) -> None:
    """Build the table of `skellam` and `Laws`, in their arithmetic. A slot's guide is its first possible entry."""
    ratio, masses[reach] = 0.0, 1.0
    for k in range(reach, 0, -1):
        ratio = masses[reach + k] = rate / (k + rate * ratio)
    for k in range(1, reach + 1):
        masses[reach - k] = masses[reach + k] = masses[reach + k - 1] * masses[reach + k]
    for at in range(1, 2 * reach + 1):
        masses[at] += masses[at - 1]
    filled = 0
    for at in range(2 * reach + 1):
        cdf[at] = np.rint(masses[at] / masses[2 * reach] * 2.0**BITS)
        stop = ((cdf[at] - 1) >> (BITS - SLOT_BITS)) + 1
        for slot in range(filled, stop):
            guide[uint64(slot)] = at
        filled = stop


@inline
def _entry(cdf: np.ndarray, guide: np.ndarray, k0: int, k1: int, t: int, cell: int, leading: int) -> int:
    """Return the first entry of `cdf` above a cell's uniform number."""
    u, at = np.int64(leading) << 32, np.int64(guide[uint64(leading >> (16 - SLOT_BITS))])
    at += cdf[uint64(at)] <= u
    if cdf[uint64(at)] < u + 2**32:
        u = whole_uniform(k0, k1, t, cell, leading)
        while cdf[uint64(at)] <= u:
            at += 1
    return int(at)


@kernel
def _fill_from_tables(
    rates: np.ndarray, reach: np.ndarray, law: np.ndarray, keys: np.ndarray, first: int, step: int, cell: np.ndarray,
    column: int, out: np.ndarray,
) -> None:  # fmt: skip
    """Fill the rounds of `out` from `column` on, for `rates` [c, L]. `cell` is [b × c], or empty for every cell."""
    (rounds, kinds), cells, length = rates.shape, out.shape[2], 2 * reach.max() + 1
    masses, cdf = np.empty(length), np.empty((kinds, length), np.int64)
    guide, leading = np.empty((kinds, 2**SLOT_BITS), np.uint16), np.empty(cells + OVERRUN, np.uint16)
    for c in range(rounds):
        t = first + c * step
        for kind in range(kinds):
            _tabulate(rates[c, kind], reach[c, kind], masses, cdf[kind], guide[kind])
        for b in range(len(keys)):
            k0, k1, row = keys[b, 0], keys[b, 1], out[b, column + c]
            if len(cell):
                a = cell[b * rounds + c]
                kind = law[min(a, len(law) - 1)]
                row[0] = _entry(cdf[kind], guide[kind], k0, k1, t, a, leading_at(k0, k1, t, a)) - reach[c, kind]
                continue
            for position in range(0, (cells + 3) // 4, LANES):
                fill_block(k0, k1, t, position, leading)
            _look_up_row(cdf, guide, reach[c], law, k0, k1, t, leading, row)


@helper
def _look_up_row(
    cdf: np.ndarray, guide: np.ndarray, reach: np.ndarray, law: np.ndarray, k0: int, k1: int, t: int,
    leading: np.ndarray, row: np.ndarray,
) -> None:  # fmt: skip
    if len(law) == 1:
        only_cdf, only_guide, only_reach = cdf[0], guide[0], reach[0]
        for a in range(len(row)):
            row[a] = _entry(only_cdf, only_guide, k0, k1, t, a, leading[a]) - only_reach
    else:
        for a in range(len(row)):
            kind = uint64(law[a])
            row[a] = _entry(cdf[kind], guide[kind], k0, k1, t, a, leading[a]) - reach[kind]
