"""Exponential weights over a whole class on a GPU."""

import math
from typing import NamedTuple

import numpy as np
import torch
import triton
import triton.language as tl
from torch import Tensor

from simtorch.gpu.decay import Decay, mixability_gap, weighted_mean
from simtorch.hypotheses.gpu import Scan, ScanNeeds, scan_of, whole_type
from simtorch.hypotheses.linear.weights import BALANCED, TIE
from simtorch.noise.gpu import GpuBlock
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Kernel
from simtorch.randomness.trials import Constant, State
from simtorch.routines import NoKernel, overridden
from simtorch.rules.gpu import Rule, joined
from simtorch.rules.weights import ExponentialWeights, fixed_rates

ENTRIES = 128  # Of a tile. With more, the exponentials of an adaptive rate spill their registers.
UNDERFLOW = 746  # exp(-x) is 0 from here on.
LONGEST_TABLE = 2**22
STEEPEST = 1000  # Above this rate, the order in which real losses were summed would show in the weights.
_TIE, _BALANCED, _INFINITE_RATE = tl.constexpr(TIE), tl.constexpr(BALANCED), tl.constexpr(1e200)


class _Rates(NamedTuple):
    fixed: Tensor  # [B, 1]
    gap: Tensor | None  # [B, 1], where η adapts.
    table: Tensor | None  # As in `Decay`.
    LAST: tl.constexpr


def join(learner: ExponentialWeights, game: Game, device: torch.device) -> Kernel:
    if learner.expert_pool(game) is not None or overridden(learner, ["experts_in"]):
        raise NoKernel("weights on a part of the class have no gpu routine")
    dtype = whole_type(game.horizon) if game.counts_mistakes else torch.float64
    # The order of sums moves only the last digits of the chances, so the scan may take them as exact.
    terms = ScanNeeds(1, device, dtype, exact=True, entries=ENTRIES)
    if scan_of(game.hypotheses, terms).sample is None:
        raise NoKernel(f"weights on this {type(game.hypotheses).__name__} have no gpu routine")
    table = _decay_table(learner, game)

    def rates(batch: Batch, state: State) -> _Rates:
        tabulated = (table.on(device), tl.constexpr(len(table.array) - 1)) if table else (None, tl.constexpr(0))
        return _Rates(fixed_rates(learner, batch, state), state["gap"] if learner.adapts else None, *tabulated)

    name, learn = ("adaptive exponential weights", _add_gap) if learner.adapts else ("exponential weights", None)
    rule = Rule(name, _predict, _uniforms, 1, terms, calls=0, given=rates, learn=learn)
    if learner.average:
        rule = rule._replace(name=f"{name}, averaged", predict=_average, draw=None, width=0, is_proper=False)
    return joined(rule, game)


def _decay_table(learner: ExponentialWeights, game: Game) -> Constant | None:
    """Return exp(-ηk) for k = 0, 1, ..., where losses are whole numbers and η is known before the game."""
    if learner.adapts or (rate := learner.known_rate(game)) is None:
        return None
    if rate > STEEPEST and not game.counts_mistakes:
        raise NoKernel(f"real losses at a rate above {STEEPEST} have no gpu routine")
    last = min(game.horizon, math.ceil(UNDERFLOW / rate)) if rate else 0
    return Constant(np.exp(-rate * np.arange(last + 1))) if game.counts_mistakes and last < LONGEST_TABLE else None


def _uniforms(block: GpuBlock) -> Tensor:
    return block.batch.stream("choice").uniform(block.rounds, 1)


@triton.jit
def _predict(
    scan: Scan, rates: _Rates, trial: tl.tensor, history: tl.tensor, offset: tl.tensor, uniform: tl.tensor,
    x: tl.tensor, out: tl.tensor,
) -> tl.tensor:  # fmt: skip
    rate, tie = _rate_now(rates, trial)
    decay = Decay(rate, tie, rates.table, rates.LAST)
    return scan.sample(scan, history, x, tl.load(uniform), decay, out)  # type: ignore[misc]  # `join` saw that it can.


@triton.jit
def _average(
    scan: Scan, rates: _Rates, trial: tl.tensor, history: tl.tensor, offset: tl.tensor, uniform: tl.tensor,
    x: tl.tensor, out: tl.tensor,
) -> tl.tensor:  # fmt: skip
    rate, tie = _rate_now(rates, trial)
    mean = tl.minimum(tl.maximum(weighted_mean(scan, history, x, Decay(rate, tie, rates.table, rates.LAST)), -1), 1)
    return tl.where(tl.abs(mean) < tl.zeros(mean.shape, tl.float64) + _BALANCED, 0, mean)


@triton.jit
def _add_gap(
    scan: Scan, rates: _Rates, trial: tl.tensor, history: tl.tensor, x: tl.tensor, y: tl.tensor, LOSS: tl.constexpr
) -> None:
    rate, tie = _rate_now(rates, trial)
    gap = tl.load(rates.gap + trial) + mixability_gap(scan, history, x, y, Decay(rate, tie, None, 0), LOSS)
    tl.debug_barrier()
    tl.store(rates.gap + trial, gap)


@triton.jit
def _rate_now(rates: _Rates, trial: tl.tensor) -> tuple[tl.tensor, tl.tensor]:
    """Return η, and the lead that counts as a tie."""
    rate, zero = tl.load(rates.fixed + trial), tl.zeros(trial.shape, tl.float64)
    tie = zero
    if rates.gap is not None:
        gap = tl.load(rates.gap + trial)
        is_finite = gap > zero + _TIE
        rate = tl.where(is_finite, rate / tl.maximum(gap, zero + _TIE), zero + _INFINITE_RATE)
        tie = tl.where(is_finite, zero, zero + _TIE)
    return rate, tie
