"""The two K-hint instances of Appendix F."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from simtorch.adversaries.shared import epoch_of, need_uniform_measure
from simtorch.errors import UnsuitedError
from simtorch.hypotheses.blocks import Blocks
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game, Hints
from simtorch.protocol.measure import Window
from simtorch.protocol.players import Adversary
from simtorch.randomness.trials import Constant, State


def _blocks(game: Game, name: str) -> Blocks:
    need_uniform_measure(game, name)
    if not isinstance(game.hypotheses, Blocks):
        raise UnsuitedError(f"adversary={name} plays on blocks. Use hypotheses=blocks, or adversary=iid with hints=K.")
    return game.hypotheses


def _first_points(blocks: Blocks) -> np.ndarray:
    """[d, 1]"""
    return blocks.first_point(torch.arange(blocks.dim, device="cpu")).numpy()[:, None]


@dataclass(frozen=True)
class HintedRealizable(Adversary):
    """Case I of the paper's Appendix F. The hints are K points of each block in turn, and x is uniform on them.

    One random hypothesis gives all the labels. K is the key `hints`. It defaults to the size of a block.

    >>> from simtorch import hypotheses, learners, simulate
    >>> game = hypotheses.Blocks(8, 2), learners.Hinted(), HintedRealizable()
    >>> simulate(*game, horizon=6, hints=2, trials=2).summary["best_loss"]["mean"]
    0.0
    """

    adaptive = False
    threadsafe = True

    def _count(self, game: Game) -> int:
        blocks = _blocks(game, "hinted_realizable")
        size = blocks.covered // blocks.dim
        if game.hints and game.hints > size:
            raise UnsuitedError(
                f"adversary=hinted_realizable takes its hints from one block of {size} points, but hints is "
                f"{game.hints}. Lower it, or raise hypotheses.domain_size."
            )
        return game.hints or size

    def announce(self, game: Game) -> Hints:
        blocks = _blocks(game, "hinted_realizable")
        sets = _first_points(blocks) + np.arange(self._count(game))
        return Hints(Constant(sets), Constant(np.arange(game.horizon) % blocks.dim))

    def smoothness(self, game: Game) -> float:
        return self._count(game) / game.hypotheses.domain_size

    def init(self, batch: Batch) -> State:
        return {"target": batch.game.hypotheses.draw(batch, batch.stream("target"))}

    def distribution(self, batch: Batch, state: State, rounds: range) -> Window:
        blocks = _blocks(batch.game, "hinted_realizable")
        start = blocks.first_point((batch.arange(rounds) - 1) % blocks.dim)
        return Window(start, start + self._count(batch.game))

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        return batch.oracle.evaluate(state["target"], x)


@dataclass(frozen=True)
class HintedAlternating(Adversary):
    """Case II of the paper's Appendix F. Epoch j of d plays the first point of block j, with labels +1, -1, +1, ...

    Its other K - 1 hints lie outside the blocks, where all hypotheses agree. K is the key `hints`. It defaults to
    |X|/d, which gives the paper's instance where each block is one point.

    >>> from simtorch import hypotheses, learners, simulate
    >>> game = hypotheses.Blocks(8, 2, active=0.25), learners.Hinted(), HintedAlternating()
    >>> simulate(*game, horizon=4, trials=1).trace()["x"].tolist()
    [0, 0, 1, 1]
    """

    adaptive = False
    threadsafe = True

    def _count(self, game: Game) -> int:
        blocks = _blocks(game, "hinted_alternating")
        count = game.hints or blocks.domain_size // blocks.dim
        if count > 1 and blocks.covered == blocks.domain_size:
            raise UnsuitedError(
                "adversary=hinted_alternating puts its spare hints outside the blocks, and they cover the whole "
                "domain. Set hypotheses.active below 1, or hints=1."
            )
        return count

    def announce(self, game: Game) -> Hints:
        blocks, spares = _blocks(game, "hinted_alternating"), self._count(game) - 1
        outside = np.arange(blocks.dim * spares).reshape(blocks.dim, -1) % max(1, blocks.domain_size - blocks.covered)
        sets = np.hstack([_first_points(blocks), blocks.covered + outside])
        return Hints(Constant(sets), Constant(np.arange(game.horizon) * blocks.dim // game.horizon))

    def smoothness(self, game: Game) -> float:
        _blocks(game, "hinted_alternating")
        return game.measure.least

    def distribution(self, batch: Batch, state: State, rounds: range) -> Window:
        blocks = _blocks(batch.game, "hinted_alternating")
        x = blocks.first_point(epoch_of(batch.arange(rounds), blocks.dim, batch.game.horizon))
        return Window(x, x + 1)

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        t, epochs, horizon = batch.arange(rounds), int(batch.game.hypotheses.dim), batch.game.horizon
        rounds_before = -(-epoch_of(t, epochs, horizon) * horizon // epochs)
        return batch.signs((t - rounds_before) % 2 == 1).expand(batch.size, -1)
