"""Exponential weights at a fixed rate on a GPU."""

import math

import numpy as np
import torch
import triton
import triton.language as tl
from torch import Tensor

from simtorch.gpu.decay import Decay
from simtorch.hypotheses.gpu import Scan, Terms, scan_of, whole_type
from simtorch.noise.gpu import Block
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Kernel
from simtorch.routines import NoKernel, require_inherited
from simtorch.rules.gpu import Rule, joined
from simtorch.rules.weights import ExponentialWeights

UNDERFLOW = 746  # exp(-x) is 0 from here on.
LONGEST_TABLE = 2**22
STEEPEST = 1000  # Above this rate, the order in which real losses were summed would show in the weights.


def join(learner: ExponentialWeights, game: Game, device: torch.device) -> Kernel:
    require_inherited(learner, "rate_for", "experts_in")
    eta = getattr(learner, "eta", None)
    if eta is None or learner.adapts or learner.expert_pool(game) is not None:
        raise NoKernel("only a fixed rate over the whole class has a gpu routine")
    rate = eta(game)
    if rate > STEEPEST and not game.counts_mistakes:
        raise NoKernel(f"real losses at a rate above {STEEPEST} have no gpu routine")
    dtype = whole_type(game.horizon) if game.counts_mistakes else torch.float64
    terms = Terms(1, device, dtype, exact=True)  # The order of sums moves only the last digits of the chances.
    if scan_of(game.hypotheses, terms).sample is None:
        raise NoKernel(f"weights on this {type(game.hypotheses).__name__} have no gpu routine")
    decay = _decay(rate, game, device)
    return joined(Rule("exponential weights", _predict, _uniforms, 1, terms, calls=0, given=decay), game)


def _decay(rate: float, game: Game, device: torch.device) -> Decay:
    last = min(game.horizon, math.ceil(UNDERFLOW / rate)) if rate else 0
    tabulated = game.counts_mistakes and last < LONGEST_TABLE
    table = torch.from_numpy(np.exp(-rate * np.arange(last + 1))).to(device) if tabulated else None
    return Decay(
        torch.full((1,), rate, dtype=torch.float64, device=device),
        table,
        torch.full((1,), last * tabulated, dtype=torch.int32, device=device),
    )


def _uniforms(block: Block) -> Tensor:
    return block.batch.stream("choice").uniform(block.rounds, 1)


@triton.jit
def _predict(
    scan: Scan, decay: Decay, trial: tl.tensor, history: tl.tensor, offset: tl.tensor, uniform: tl.tensor,
    x: tl.tensor, out: tl.tensor,
) -> tl.tensor:  # fmt: skip
    return scan.sample(scan, history, x, tl.load(uniform), decay, out)
