"""The random playout on the CPU."""

from typing import Any, NamedTuple

import torch

from simtorch.hypotheses.oracle_cpu import Questions, oracle_routine
from simtorch.kernels.jit import with_methods
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Kernel
from simtorch.rules.asking_cpu import Asking, filler_of
from simtorch.rules.on_demand import demanded
from simtorch.rules.on_demand.cpu import Searching
from simtorch.rules.playout import Playout, loss_scale, signs_of


@with_methods
class PlayoutRule(NamedTuple):
    """See asking_cpu.py."""

    calls: int = 2

    def pose(self, oracle: Any, slot: int, b: int, row: int, cell: int) -> None:
        oracle.ask_both(slot, b, row, cell)

    def predict(self, oracle: Any, slot: int, b: int, cell: int) -> Any:
        return max(-1.0, min(oracle.minimum[slot] - oracle.minimum[slot + 1], 1.0))


def join(learner: Playout, game: Game, device: torch.device) -> Kernel:
    noise = signs_of(learner, game)
    if tree := demanded(noise, game):
        return Searching(tree, is_playout=True, scale=loss_scale(game)).kernel()
    # Other cells add the same to both minima, but cancel to the last bit only where all sums are exact.
    are_exact = game.counts_mistakes and game.loss.built_in
    oracle = oracle_routine(game.hypotheses, Questions(filler_of(noise, game, False).dtype, own_cell=are_exact))
    filler = filler_of(noise, game, oracle.local)
    return Asking(PlayoutRule(), oracle, filler, loss_scale(game)).kernel(f"random playout, {filler.name}")
