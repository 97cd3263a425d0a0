"""Exponential weights inside a kernel, and a draw by them from a list of hypotheses."""

from typing import NamedTuple

import triton
import triton.language as tl
from torch import Tensor


class Decay(NamedTuple):
    """The weight exp(-ηk) of a loss that is k above the least."""

    rate: Tensor  # [1] η
    table: Tensor | None  # The weights of k = 0, 1, ..., where losses are integers. The last stands for all after it.
    last: Tensor  # [1] The last k of the table.


@triton.jit
def weight(decay: Decay, excess: tl.tensor) -> tl.tensor:
    """Return exp(-η × `excess`)."""
    if decay.table is None:
        decayed = tl.exp(excess.to(tl.float64) * -tl.load(decay.rate))
    else:
        decayed = tl.load(decay.table + tl.minimum(excess, tl.load(decay.last)))
    return decayed


@triton.jit
def draw_listed(
    scan: tl.tuple, history: tl.tensor, u: tl.tensor, decay: Decay, LOSSES: tl.constexpr, SIZE: tl.constexpr
) -> tl.tensor:
    """Return the first of SIZE hypotheses whose running weight exceeds the share `u` of all.

    `LOSSES(scan, history, row, carried)` returns the losses of a tile of rows, and what it carries to the next tile.
    """
    zero = tl.zeros(history.shape, history.dtype.element_ty)
    least, _ = LOSSES(scan, history, tl.zeros((1, 1), tl.int32), zero)
    carried = zero
    for first in range(0, SIZE, scan.WIDTH):
        row = first + tl.arange(0, scan.WIDTH)[None, :]
        losses, carried = LOSSES(scan, history, row, carried)
        least = tl.minimum(least, tl.min(tl.where(row < SIZE, losses, least), 1, keep_dims=True))

    carried, masses = zero, tl.zeros((scan.ROWS, scan.WIDTH), tl.float64)
    for first in range(0, SIZE, scan.WIDTH):
        row = first + tl.arange(0, scan.WIDTH)[None, :]
        losses, carried = LOSSES(scan, history, row, carried)
        masses += _weights(decay, losses, least, row < SIZE)

    carried, left, passed = zero, u * tl.sum(masses, 1, keep_dims=True), tl.zeros(masses.shape, tl.int32)
    for first in range(0, SIZE, scan.WIDTH):
        row = first + tl.arange(0, scan.WIDTH)[None, :]
        losses, carried = LOSSES(scan, history, row, carried)
        weights = _weights(decay, losses, least, row < SIZE)
        passed += (tl.cumsum(weights, 1) <= left).to(tl.int32)
        left -= tl.sum(weights, 1, keep_dims=True)
    return tl.minimum(tl.sum(passed, 1, keep_dims=True), SIZE - 1)


@triton.jit
def _weights(decay: Decay, losses: tl.tensor, least: tl.tensor, listed: tl.tensor) -> tl.tensor:
    return tl.where(listed, weight(decay, tl.where(listed, losses - least, 0)), 0)
