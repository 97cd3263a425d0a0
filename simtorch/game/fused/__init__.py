"""Kernels that play a learner for a whole stretch of rounds, and the rules for when one applies.

A kernel changes the same state as the learner's own `predict` and `update`, so either can follow the other. Parts
are matched by exact type: a user's subclass always runs its own code.
"""

from collections.abc import Callable

import torch
from torch import Tensor

from simtorch.adversaries.contrarian import Contrarian
from simtorch.game.fused.cpu import find_numba_kernel
from simtorch.game.fused.cuda import find_triton_kernel
from simtorch.game.match import Match
from simtorch.protocol.batch import Batch
from simtorch.randomness.trials import State

# Takes the learner's batch and state, the rounds, their cells and labels [B, C], and any standing replies [B, A].
# Returns the predictions [B, C]. With replies, it also fills in the labels.
Stretch = Callable[[Batch, State, range, Tensor, Tensor, Tensor | None], Tensor]


def find_kernel(match: Match, device: str) -> Stretch | None:
    """Return the kernel for this match on that device, if there is one."""
    if not match.game.counts_mistakes or match.oracle_slack or match.game.hypotheses.names:
        return None
    if device.startswith("cuda"):
        return find_triton_kernel(match, torch.device(device), type(match.adversary) is Contrarian)
    return find_numba_kernel(match.learner, match.game) if device == "cpu" else None


def standing_replies(match: Match, state: State) -> Tensor | None:
    """Return the adversary's next label on each cell [B, A], if it adapts in the one way that kernels can follow."""
    return state["replies"] if type(match.adversary) is Contrarian else None
