"""Kernels that play a learner for a whole stretch of rounds, and the rules for when one applies.

A kernel changes the same state as the learner's own `predict` and `update`, so either can follow the other. Parts
are matched by exact type: a user's subclass always runs its own code.
"""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch.adversaries.contrarian import Contrarian
from simtorch.game.fused_gpu import find_triton_kernel
from simtorch.game.match import Match
from simtorch.hypotheses.blocks import Blocks
from simtorch.hypotheses.families import Halfspaces
from simtorch.hypotheses.table import Table
from simtorch.hypotheses.thresholds import Thresholds
from simtorch.kernels import hedge, leader
from simtorch.learners.ftl import FTL
from simtorch.learners.ftpl import FTPL, SmallDomainFTPL
from simtorch.learners.hedge import Hedge
from simtorch.learners.shared.perturbations import poisson_total
from simtorch.protocol.batch import Batch
from simtorch.randomness.trials import State

# Takes the learner's batch and state, the rounds, their cells and labels [B, C], and any standing replies [B, A].
# Returns the predictions [B, C]. With replies, it also fills in the labels.
Stretch = Callable[[Batch, State, range, Tensor, Tensor, Tensor | None], Tensor]

SMALL_TABLE = 4096  # Entries up to which a table is quicker trial by trial than by a batched product.
LONGEST_DECAY = 2**22
LONGEST_INT32 = 2**30  # The horizon up to which a run of net labels, with its perturbation, fits 32 bits.


def find_kernel(match: Match, device: str) -> Stretch | None:
    """Return the kernel for this match on that device, if there is one."""
    game, hypotheses = match.game, match.game.hypotheses
    if not device.startswith(("cpu", "cuda")) or not game.counts_mistakes or match.oracle_slack or hypotheses.names:
        return None
    if device != "cpu":
        return find_triton_kernel(match, torch.device(device), type(match.adversary) is Contrarian)
    if type(match.learner) in (FTPL, SmallDomainFTPL, FTL):
        return _leader(match)
    return _hedge(match) if type(match.learner) is Hedge else None


def standing_replies(match: Match, state: State) -> Tensor | None:
    """Return the adversary's next label on each cell [B, A], if it adapts in the one way that kernels can follow."""
    return state["replies"] if type(match.adversary) is Contrarian else None


def _play(
    kernel: Callable[..., int], arguments: Callable[[Batch, int], tuple[Any, ...]],
    batch: Batch, state: State, rounds: range, cell: Tensor, y: Tensor, replies: Tensor | None,
) -> Tensor:  # fmt: skip
    history, prediction = state["history"], y.new_empty(y.shape)
    replies = y.new_empty(batch.size, 0) if replies is None else replies
    tensors = (history.get("net", history.get("losses")), cell.contiguous(), y.contiguous(), replies, prediction)
    calls = kernel(*(tensor.numpy() for tensor in tensors), *arguments(batch, rounds.start))
    batch.oracle.calls += calls // batch.size
    if "offset" in history:
        history["offset"] += len(rounds) / 2
    return prediction


def _leader(match: Match) -> Stretch | None:
    game, learner, hypotheses = match.game, match.learner, match.game.hypotheses
    if isinstance(learner, FTPL):
        if learner.examples(game).sparse:
            return None
        laws, perturbed, fresh = learner.examples(game).laws, True, learner.fresh
    else:
        laws, perturbed, fresh = poisson_total(1.0), False, False  # The kernel needs tables, and will not read them.
    extra: tuple[Any, ...] = ()
    if type(hypotheses) is Thresholds:
        if game.horizon > LONGEST_INT32 or (not perturbed and hypotheses.keeps_list(game.horizon)):
            return None
        kernel = leader.on_thresholds
    elif type(hypotheses) is Blocks:
        kernel, extra = leader.on_blocks, (hypotheses.dim,)
    elif (columns := _columns(match)) is not None and (columns.size <= SMALL_TABLE or not perturbed):
        kernel, extra = leader.on_table, (columns,)
    else:
        return None

    def arguments(batch: Batch, t: int) -> tuple[Any, ...]:
        return (
            laws.tables,
            batch.stream("perturbation").keys.numpy(),
            t if fresh else int(perturbed),
            int(fresh),
            *extra,
        )

    return functools.partial(_play, kernel, arguments)


def _hedge(match: Match) -> Stretch | None:
    game, learner, columns = match.game, match.learner, _columns(match)
    assert isinstance(learner, Hedge)
    rate = learner.eta(game)
    longest = int(min(game.horizon, 746 / max(rate, 1e-300))) + 1  # exp(-746) is 0 in float64.
    extra: tuple[Any, ...] = ()
    if longest > LONGEST_DECAY:
        return None
    if type(game.hypotheses) is Thresholds:
        kernel = hedge.on_thresholds
    elif type(game.hypotheses) is Blocks:
        kernel, extra = hedge.on_blocks, (game.hypotheses.dim,)
    elif columns is not None:
        kernel, extra = hedge.on_table, (columns,)
    else:
        return None
    decay = np.append(np.exp(-rate * np.arange(longest)), 0.0)
    return functools.partial(_play, kernel, lambda batch, t: (decay, batch.stream("choice").keys.numpy(), t, *extra))


def _columns(match: Match) -> np.ndarray | None:
    """Return a plain table as [A, H]."""
    hypotheses: Any = match.game.hypotheses
    return hypotheses.product.values.array if type(hypotheses) in (Table, Halfspaces) else None
