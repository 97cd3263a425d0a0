"""Which numba kernel plays which learner on which class, and with what arguments."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from torch import Tensor

from simtorch.hypotheses.blocks import Blocks
from simtorch.hypotheses.families import Halfspaces
from simtorch.hypotheses.table import Table
from simtorch.hypotheses.thresholds import Thresholds
from simtorch.kernels import hedge, leader, playout, thresholds
from simtorch.learners.ftl import FTL
from simtorch.learners.ftpl import FTPL, SmallDomainFTPL
from simtorch.learners.hedge import Hedge
from simtorch.learners.hinted import Hinted
from simtorch.learners.relaxation import Relaxation
from simtorch.learners.shared.perturbations import cell_halvings, poisson_total
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Learner
from simtorch.randomness.trials import State

SMALL_TABLE = 4096  # Entries up to which a table is quicker trial by trial than by a batched product.
LONGEST_DECAY = 2**22
LONGEST_INT32 = 2**30  # The horizon up to which a run of net labels, with its perturbation, fits 32 bits.
_LEADER = thresholds.follow_leader, leader.on_blocks, leader.on_table
_HEDGE = hedge.on_thresholds, hedge.on_blocks, hedge.on_table


class _Call(NamedTuple):
    kernel: Callable[..., int]
    arguments: Callable[[Batch, State, range, Tensor], tuple[Any, ...]]  # Those after the five that all kernels take.
    scale: float = 1.0  # Of the losses in the learner's history.


def find_numba_kernel(learner: Learner, game: Game) -> Callable[..., Tensor] | None:
    """Return the `Stretch` for a game of mistakes, if there is one."""
    find = _FINDERS.get(type(learner))
    call = find and find(learner, game)
    return functools.partial(_play, call) if call else None


def _play(
    call: _Call, batch: Batch, state: State, rounds: range, cell: Tensor, y: Tensor, replies: Tensor | None
) -> Tensor:
    history, prediction, cell = state["history"], y.new_empty(y.shape), cell.contiguous()
    replies = y.new_empty(batch.size, 0) if replies is None else replies
    tensors = (history.get("net", history.get("losses")), cell, y.contiguous(), replies, prediction)
    calls = call.kernel(*(tensor.numpy() for tensor in tensors), *call.arguments(batch, state, rounds, cell))
    batch.oracle.calls += calls // batch.size
    if "offset" in history:
        history["offset"] += call.scale * len(rounds) / 2
    return prediction


def _keys(batch: Batch, stream: str) -> np.ndarray:
    return batch.stream(stream).keys.numpy()


def _by_class(hypotheses: Any, on_thresholds: Any, on_blocks: Any, on_table: Any) -> tuple[Any, ...]:
    """Return the kernel for this class, followed by the class's own arguments; or nothing."""
    if type(hypotheses) is Thresholds:
        return (on_thresholds,)
    if type(hypotheses) is Blocks:
        return on_blocks, hypotheses.dim
    return (on_table, hypotheses.product.values.array) if type(hypotheses) in (Table, Halfspaces) else ()


def _ftl(learner: FTL, game: Game) -> _Call | None:
    found, hypotheses = _by_class(game.hypotheses, *_LEADER), game.hypotheses
    if (
        not found
        or game.horizon > LONGEST_INT32
        or (type(hypotheses) is Thresholds and hypotheses.keeps_list(game.horizon))
    ):
        return None
    unread = poisson_total(1.0).tables
    return _Call(found[0], lambda batch, *_: (unread, _keys(batch, "perturbation"), 0, 0, *found[1:]))


def _ftpl(learner: FTPL, game: Game) -> _Call | None:
    found, examples = _by_class(game.hypotheses, *_LEADER), learner.examples(game)
    if not found or examples.sparse or game.horizon > LONGEST_INT32:
        return None
    if found[0] is leader.on_table and found[1].size > SMALL_TABLE:
        fits = examples.laws.largest < 2**14 and learner.largest_sum(game) < LONGEST_INT32 and len(found[1]) < 2**17
        return _Call(_on_large_table, lambda batch, state, rounds, _: (batch, learner, rounds)) if fits else None

    def arguments(batch: Batch, state: State, rounds: range, cell: Tensor) -> tuple[Any, ...]:
        first_and_stride = (rounds.start, 1) if learner.fresh else (1, 0)
        return examples.laws.tables, _keys(batch, "perturbation"), *first_and_stride, *found[1:]

    return _Call(found[0], arguments)


def _on_large_table(
    history: np.ndarray, cell: np.ndarray, y: np.ndarray, replies: np.ndarray, out: np.ndarray,
    batch: Batch, learner: FTPL, rounds: range,
) -> int:  # fmt: skip
    """Each round is one int8 product for all trials. Between products the losses stay in int32, to stay in cache."""
    product, doubled, calls = cast(Table, batch.game.hypotheses).product, history.astype(np.int32), 0
    doubled *= 2
    for c, t in enumerate(rounds):
        gains = product(batch, learner.examples(batch.game).draw(batch, t if learner.fresh else 1)).numpy()
        calls += leader.on_product(doubled, cell, y, replies, out, c, gains, product.values.array)
    np.divide(doubled, 2, out=history)
    return calls


def _hedge(learner: Hedge, game: Game) -> _Call | None:
    found, rate = _by_class(game.hypotheses, *_HEDGE), learner.eta(game)
    longest = int(min(game.horizon, 746 / max(rate, 1e-300))) + 1  # exp(-746) is 0 in float64.
    if not found or longest > LONGEST_DECAY:
        return None
    decay = np.append(np.exp(-rate * np.arange(longest)), 0.0)
    return _Call(found[0], lambda batch, state, rounds, _: (decay, _keys(batch, "choice"), rounds.start, *found[1:]))


def _playout(learner: Relaxation | Hinted, game: Game) -> _Call | None:
    hypotheses, scale = game.hypotheses, 1 / (2 * game.loss.lipschitz)
    if type(hypotheses) is not Blocks or not game.loss.built_in or (isinstance(learner, Hinted) and learner.samples):
        return None

    def arguments(batch: Batch, state: State, rounds: range, cell: Tensor) -> tuple[Any, ...]:
        future = np.empty(cell.shape)
        if isinstance(learner, Hinted):
            hints = hypotheses.cell_of(batch.hints(rounds)).contiguous()
            playout.count_hints(cell.numpy(), hints.numpy(), state["unplayed"].numpy(), future)
        else:
            sizes = rounds.start, game.horizon, learner.hints_a_round(game)
            playout.deal_hints(cell.numpy(), _keys(batch, "samples"), *sizes, cell_halvings(game).array[0], future)
        return future, _keys(batch, "signs"), rounds.start, hypotheses.dim, learner.copies, scale

    return _Call(playout.on_blocks, arguments, scale)


_FINDERS: dict[type, Callable[[Any, Game], _Call | None]] = {
    FTL: _ftl,
    FTPL: _ftpl,
    SmallDomainFTPL: _ftpl,
    Hedge: _hedge,
    Relaxation: _playout,
    Hinted: _playout,
}
