"""The perturbed leader on the CPU."""

import math
from typing import NamedTuple

import numpy as np
import torch

from simtorch.hypotheses.oracle_cpu import Questions, oracle_routine
from simtorch.hypotheses.slots_cpu import KernelOracle
from simtorch.kernels.jit import with_methods
from simtorch.noise.base import Noise
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Kernel
from simtorch.rules.asking_cpu import Asking, filler_of
from simtorch.rules.leader import PerturbedLeader, noise_of
from simtorch.rules.on_demand import demanded
from simtorch.rules.on_demand.cpu import Searching


@with_methods
class LeaderRule(NamedTuple):
    """The leader as an `AskingRule`."""

    calls: int = 1

    def pose(self, oracle: KernelOracle, slot: int, b: int, row: int, cell: int) -> None:
        oracle.ask(slot, b, row, cell)

    def predict(self, oracle: KernelOracle, slot: int, b: int, cell: int) -> float:
        return oracle.follow(slot, b, cell)


def join(learner: PerturbedLeader, game: Game, device: torch.device) -> Kernel:
    noise, names_rows = noise_of(learner, game), bool(game.hypotheses.names)
    if tree := demanded(noise, game):
        return Searching(tree, is_playout=False).kernel()
    filler = filler_of(noise, game, local=False) if noise else None
    dtype = filler.dtype if filler else None
    listed = game.horizon if noise is None or noise.sparse else None
    oracle = oracle_routine(game.hypotheses, Questions(dtype, _largest_sum(noise, dtype, game), listed, not names_rows))
    if noise and oracle.local:
        filler = filler_of(noise, game, local=True)
    name = f"perturbed leader, {filler.name}" if filler else "leader"
    return Asking(LeaderRule(), oracle, filler, names_rows=names_rows).kernel(name)


def _largest_sum(noise: Noise | None, dtype: type[np.generic] | None, game: Game) -> float:
    """Return a bound on Σ|w| with the history, where all of those are integers."""
    if not game.counts_mistakes or dtype is np.float64:
        return math.inf
    if noise is None or noise.sparse:
        return game.horizon + (noise.largest(game) if noise else 0)
    assert dtype and issubclass(dtype, np.integer)
    return game.horizon + min(noise.largest(game), np.iinfo(dtype).max + 1) * game.hypotheses.cells
