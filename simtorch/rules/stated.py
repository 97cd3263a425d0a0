"""The kernel of the rule that a learner states."""

import torch

from simtorch.hypotheses.base import ORACLE_METHODS
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Kernel
from simtorch.protocol.players import Learner
from simtorch.routines import require_inherited, routine

LEARNER_METHODS = ("init", "predict", "choose", "update", "future_hints")


def stated_kernel(learner: Learner, game: Game, device: torch.device, target: str) -> Kernel:
    """Return the learner's kernel in this game, or raise `NoKernel`. Code that a user overrides always runs."""
    require_inherited(learner, *LEARNER_METHODS)
    require_inherited(game.hypotheses, *ORACLE_METHODS)
    return routine(learner, target, "join")(learner, game, device)
