"""FTPL's stretch of rounds on a CUDA device: when the Triton kernel applies, and its check against the learner."""

import functools
from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from simtorch.game.match import Match
from simtorch.gpu.guard import launching_on, passes
from simtorch.hypotheses.blocks import Blocks
from simtorch.hypotheses.thresholds import Thresholds
from simtorch.learners.ftpl import FTPL, SmallDomainFTPL
from simtorch.protocol.batch import Batch
from simtorch.protocol.players import value_of
from simtorch.randomness.trials import State, Trials

TILE, WIDEST = 1024, 256  # Trials × cells that a program holds at once, and the most cells among them.
BLOCK_ROWS = 128  # On blocks a trial needs one cell a round, so it gets one thread.
CHECK_TRIALS, CHECK_ROUNDS, CHECK_ENTRIES = 32, 4, 2**20


def find_triton_kernel(match: Match, device: torch.device, replying: bool) -> Callable[..., Tensor] | None:
    """Return the `Stretch` for a game of mistakes, if there is one and it passes its check on `device`.

    `replying` says whether it will be given standing replies.
    """
    learner: Any = match.learner
    if type(learner) not in (FTPL, SmallDomainFTPL) or type(match.game.hypotheses) not in (Thresholds, Blocks):
        return None
    if learner.examples(match.game).sparse:
        return None
    kernel = functools.partial(_play, learner)
    return kernel if passes("FTPL", device, lambda: _agrees(match, device, kernel, replying)) else None


def layout(cells: int, on_blocks: bool) -> dict[str, int]:
    """Return the shape of one program's tile: its trials, and the cells that it scans at a time."""
    width = min(WIDEST, max(8, 1 << (cells - 1).bit_length()))
    return {"ROWS": BLOCK_ROWS, "WIDTH": 1} if on_blocks else {"ROWS": TILE // width, "WIDTH": width}


def _play(
    learner: FTPL, batch: Batch, state: State, rounds: range, cell: Tensor, y: Tensor, replies: Tensor | None
) -> Tensor:
    from simtorch.gpu.kernels import play_ftpl

    hypotheses, laws, history = batch.game.hypotheses, learner.examples(batch.game).laws, state["history"]
    prediction, labels, on_blocks = y.new_empty(y.shape), y.contiguous(), type(hypotheses) is Blocks
    tile = layout(hypotheses.cells, on_blocks)
    with launching_on(batch.device):
        play_ftpl[(-(-batch.size // tile["ROWS"]),)](
            history["net"], cell.contiguous(), labels, labels if replies is None else replies, prediction,
            batch.stream("perturbation").keys,
            *(table.on(batch.device) for table in (laws.law, laws.start, laws.low, laws.cdf)), len(laws.law.array) - 1,
            batch.size, len(rounds), hypotheses.cells, int(hypotheses.dim),
            rounds.start if learner.fresh else 1, int(learner.fresh),
            STEPS=laws.steps, ON_BLOCKS=on_blocks, REPLIES=replies is not None, **tile,
        )  # fmt: skip
    batch.oracle.calls += len(rounds)
    history["offset"] += len(rounds) / 2
    return prediction


def _agrees(match: Match, device: torch.device, kernel: Callable[..., Tensor], replying: bool) -> bool:
    """Play a few rounds of this very game from a random history, by the kernel and by the learner's own code."""
    learner, cells, rounds = match.learner, match.game.hypotheses.cells, range(2, 2 + CHECK_ROUNDS)
    size = max(1, min(CHECK_TRIALS, CHECK_ENTRIES // cells))
    trials = Trials(match.seed, torch.arange(size, device=device), accelerated=False)
    batch = Batch.of(trials, match.game, match.learner_oracle(trials))
    x = trials.stream("x").below(match.game.measure.size, rounds)
    cell, y = match.game.hypotheses.cell_of(x), trials.signs(trials.stream("y").coins(0.5, rounds))
    ours, theirs = learner.init(batch), learner.init(batch)
    for state in (ours, theirs):
        state["history"]["net"] += trials.stream("history").below(3, 0, cells) - 1
    replies = trials.signs(trials.stream("replies").coins(0.5, 0, cells))

    labels = y.clone()
    found, expected = kernel(batch, ours, rounds, cell, labels, replies.clone() if replying else None), y.clone()
    for c, t in enumerate(rounds):
        expected[:, c] = value_of(learner.predict(batch, theirs, t, x[:, c]))
        if replying:
            y[:, c] = replies.gather(1, cell[:, c, None])[:, 0]
            replies.scatter_(1, cell[:, c, None], -expected[:, c, None])
        learner.update(batch, theirs, t, x[:, c], y[:, c])
    histories = ((ours["history"][name], tensor) for name, tensor in theirs["history"].items())
    return all(torch.equal(*pair) for pair in ((found, expected), (labels, y), *histories))
