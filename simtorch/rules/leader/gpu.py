"""The perturbed leader on a GPU."""

import torch
import triton
import triton.language as tl

from simtorch.hypotheses.gpu import Scan, require_dense
from simtorch.noise.gpu import filler_of
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Kernel
from simtorch.routines import NoKernel, routine
from simtorch.rules.gpu import joined, perturbed
from simtorch.rules.leader import PerturbedLeader, noise_of


def join(learner: PerturbedLeader, game: Game, device: torch.device) -> Kernel:
    noise, local = noise_of(learner, game), _is_local(game)
    if noise is None:
        require_dense(game.hypotheses, game.horizon, game.counts_mistakes)
    filler = filler_of(noise, game, local) if noise else None
    return joined(
        perturbed("perturbed leader" if noise else "leader", _predict, filler, game, device, local=local), game
    )


def _is_local(game: Game) -> bool:
    try:
        return bool(routine(game.hypotheses, "gpu", "IS_LOCAL"))
    except NoKernel:
        return False


@triton.jit
def _predict(
    scan: Scan, given: tl.tuple, trial: tl.tensor, history: tl.tensor, offset: tl.tensor, noise: tl.tensor,
    x: tl.tensor, out: tl.tensor,
) -> tl.tensor:  # fmt: skip
    value, _ = scan.solve(scan, trial, history, noise, x, 0, out)
    return value
