"""Exponential weights inside a kernel, over the sets of hypotheses that a class's scan lists."""

from typing import NamedTuple

import triton
import triton.language as tl


class Decay(NamedTuple):
    """The weight exp(-ηk) of a loss that is k above the least, in each of a program's trials."""

    rate: tl.tensor  # [ROWS, 1] η
    tie: tl.tensor  # [ROWS, 1] A k up to this counts as 0.
    table: tl.tensor | None  # The weights of k = 0, 1, ..., `last`, where losses are integers and all trials share η.
    last: int  # Its entry also stands for every larger k.


@triton.jit
def weight(decay: Decay, excess: tl.tensor) -> tl.tensor:
    """Return exp(-η × `excess`)."""
    if decay.table is None:
        lead = excess.to(tl.float64)
        decayed = tl.exp(tl.where(lead > decay.tie, lead, 0) * -decay.rate)
    else:
        decayed = tl.load(decay.table + tl.minimum(excess, decay.last))
    return decayed


@triton.jit
def draw_set(scan: tl.tuple, history: tl.tensor, x: tl.tensor, u: tl.tensor, decay: Decay) -> tl.tensor:
    """Return the first of the scan's sets whose running weight exceeds the share `u` of all."""
    zero, least = tl.zeros(history.shape, history.dtype.element_ty), _least(scan, history, x)
    carried, masses = zero, tl.zeros((scan.ROWS, scan.WIDTH), tl.float64)
    for first in range(0, scan.SETS, scan.WIDTH):
        row = first + tl.arange(0, scan.WIDTH)[None, :]
        losses, _values, carried = scan.sets(scan, history, x, row, carried)
        masses += _weights(decay, losses, least, row < scan.SETS)

    carried, left, passed = zero, u * _total(masses), tl.zeros(masses.shape, tl.int32)
    for first in range(0, scan.SETS, scan.WIDTH):
        row = first + tl.arange(0, scan.WIDTH)[None, :]
        losses, _values, carried = scan.sets(scan, history, x, row, carried)
        weights = _weights(decay, losses, least, row < scan.SETS)
        passed += (tl.cumsum(weights, 1) <= left).to(tl.int32)
        left -= _total(weights)
    return tl.minimum(_total(passed), scan.SETS - 1)


@triton.jit
def weighted_mean(scan: tl.tuple, history: tl.tensor, x: tl.tensor, decay: Decay) -> tl.tensor:
    """Return the weighted mean of the sets' values at `x`."""
    carried, least = tl.zeros(history.shape, history.dtype.element_ty), _least(scan, history, x)
    masses = tl.zeros((scan.ROWS, scan.WIDTH), tl.float64)
    weighted = masses
    for first in range(0, scan.SETS, scan.WIDTH):
        row = first + tl.arange(0, scan.WIDTH)[None, :]
        losses, values, carried = scan.sets(scan, history, x, row, carried)
        weights = _weights(decay, losses, least, row < scan.SETS)
        masses, weighted = masses + weights, weighted + weights * values.to(tl.float64)
    return _total(weighted) / _total(masses)


@triton.jit
def mixability_gap(
    scan: tl.tuple, history: tl.tensor, x: tl.tensor, y: tl.tensor, decay: Decay, LOSS: tl.constexpr
) -> tl.tensor:
    """Return E ℓ + ln(E exp(-ηℓ)) / η, for the losses ℓ of the example (`x`, `y`)."""
    zero = tl.zeros(history.shape, history.dtype.element_ty)
    carried, least = zero, tl.full(y.shape, float("inf"), tl.float64)
    least_after = least
    for first in range(0, scan.SETS, scan.WIDTH):
        row = first + tl.arange(0, scan.WIDTH)[None, :]
        losses, values, carried = scan.sets(scan, history, x, row, carried)
        least = _lowered(least, losses.to(tl.float64), row < scan.SETS)
        least_after = _lowered(least_after, losses + LOSS(values.to(tl.float64), y), row < scan.SETS)

    carried, mass = zero, tl.zeros(y.shape, tl.float64)
    mass_after, charged = mass, mass
    for first in range(0, scan.SETS, scan.WIDTH):
        row = first + tl.arange(0, scan.WIDTH)[None, :]
        losses, values, carried = scan.sets(scan, history, x, row, carried)
        now, weights = LOSS(values.to(tl.float64), y), _weights(decay, losses, least, row < scan.SETS)
        mass, charged = mass + _total(weights), charged + _total(weights * now)
        mass_after += _total(_weights(decay, losses + now, least_after, row < scan.SETS))
    mix_loss = least_after - least - (tl.log(mass_after) - tl.log(mass)) / decay.rate
    return tl.maximum(charged / mass - mix_loss, 0)


@triton.jit
def _least(scan: tl.tuple, history: tl.tensor, x: tl.tensor) -> tl.tensor:
    carried = tl.zeros(history.shape, history.dtype.element_ty)
    least, _, _ = scan.sets(scan, history, x, tl.zeros((1, 1), tl.int32), carried)
    for first in range(0, scan.SETS, scan.WIDTH):
        row = first + tl.arange(0, scan.WIDTH)[None, :]
        losses, _values, carried = scan.sets(scan, history, x, row, carried)
        least = _lowered(least, losses, row < scan.SETS)
    return least


@triton.jit
def _lowered(least: tl.tensor, losses: tl.tensor, listed: tl.tensor) -> tl.tensor:
    return tl.minimum(least, tl.min(tl.where(listed, losses, least), 1, keep_dims=True))


@triton.jit
def _weights(decay: Decay, losses: tl.tensor, least: tl.tensor, listed: tl.tensor) -> tl.tensor:
    return tl.where(listed, weight(decay, tl.where(listed, losses - least, 0)), 0)


@triton.jit
def _total(tile: tl.tensor) -> tl.tensor:
    return tl.sum(tile, 1, keep_dims=True)
