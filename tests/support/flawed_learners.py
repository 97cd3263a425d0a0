"""Learners with one flaw each, beside a simple attack that was written for that flaw."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch

from simtorch import adversaries, hypotheses, learners
from simtorch.hypotheses.base import Hypotheses


class Noisy(learners.ProperLearner):
    """A sound leader with normal noise, which each flaw changes in one way."""

    threadsafe = True

    def deviation(self, batch, t):
        return (batch.game.horizon / batch.game.sigma**0.5 / batch.game.hypotheses.cells) ** 0.5

    def choose(self, batch, state, t):
        noise = self.deviation(batch, t) * batch.stream("noise").normal(t, batch.game.hypotheses.cells)
        return batch.oracle(state["history"], noise).hypothesis


@dataclass(frozen=True)
class QuietCells(Noisy):
    """Has no noise on some cells. Its `predict` names no hypothesis, so it can be asked about one point only."""

    quiet: range
    threadsafe = True

    def deviation(self, batch, t):
        cell = batch.arange(batch.game.hypotheses.cells)
        return super().deviation(batch, t) * ((cell < self.quiet.start) | (cell >= self.quiet.stop))

    def predict(self, batch, state, t, x):
        return super().predict(batch, state, t, x).value


class Restarting(Noisy):
    """Forgets everything after every 60 rounds."""

    threadsafe = True

    def update(self, batch, state, t, x, y):
        super().update(batch, state, t, x, y)
        if t % 60 == 0:
            state["history"] = batch.oracle.history()


class Lazy(Noisy):
    """Keeps its hypothesis for 8 rounds."""

    threadsafe = True

    def init(self, batch):
        state = super().init(batch)
        return state | {"kept": super().choose(batch, state, 0)}

    def choose(self, batch, state, t):
        if t % 8 == 0:
            state["kept"] = super().choose(batch, state, t)
        return state["kept"]


class Frozen(Noisy):
    """Stops learning after 50 rounds."""

    threadsafe = True

    def update(self, batch, state, t, x, y):
        if t <= 50:
            super().update(batch, state, t, x, y)


class Rounding(learners.Hedge):
    """Learns only the sign of a real label."""

    threadsafe = True

    def update(self, batch, state, t, x, y):
        super().update(batch, state, t, x, y.sign())


class ShortSighted(Noisy):
    """Its noise covers the hints of the next two rounds, and not those of all to come."""

    reads_hints = threadsafe = True

    def deviation(self, batch, t):
        cell = batch.game.hypotheses.cell_of(batch.hints(range(t, min(t + 2, batch.game.horizon + 1)))).flatten(1)
        return batch.zeros(batch.game.hypotheses.cells).scatter_add_(1, cell, torch.ones_like(cell).double()).sqrt()


class HalfDeaf(Noisy):
    """Learns only in even rounds."""

    threadsafe = True

    def update(self, batch, state, t, x, y):
        if t % 2 == 0:
            super().update(batch, state, t, x, y)


class Gullible(Noisy):
    """Gives a positive label twice the weight of a negative one."""

    threadsafe = True

    def update(self, batch, state, t, x, y):
        batch.oracle.record(state["history"], t, x, y, scale=1 + (y > 0).to(batch.dtype))


class Cooling(Noisy):
    """Its noise halves every 40 rounds."""

    threadsafe = True

    def deviation(self, batch, t):
        return super().deviation(batch, t) / 2 ** (t / 40)


class Swamped(Noisy):
    """Has 30 times the noise on cell 5."""

    threadsafe = True

    def deviation(self, batch, t):
        return super().deviation(batch, t) * (1 + 29 * (batch.arange(batch.game.hypotheses.cells) == 5))


@dataclass(frozen=True)
class Pattern(adversaries.Adversary):
    """Repeats some labels on one window."""

    window: tuple[int, int]
    repeated: tuple[float, ...]
    adaptive, threadsafe = False, True

    def distribution(self, batch, state, rounds):
        return adversaries.Window(*self.window)

    def labels(self, batch, state, rounds, x):
        return batch.zeros(1) + torch.tensor(self.repeated)[(batch.arange(rounds) - 1) % len(self.repeated)]

    def binary_labels(self, game):
        return bool((np.abs(self.repeated) == 1).all())


def walled(point, height, horizon):
    """On thresholds, pile labels on both sides of a point, and then alternate on it."""
    x = [point - 1] * height + [point + 1] * height + [point] * (horizon - 2 * height)
    return adversaries.Replay(x, [-1] * height + [1] * height + ([-1, 1] * horizon)[: horizon - 2 * height])


class Case(NamedTuple):
    hypotheses: Hypotheses
    learner: learners.Learner
    attack: adversaries.Adversary
    game: dict


TWO, GAME = hypotheses.Blocks(4, 1), {"horizon": 240, "sigma": 1}
CASES = {
    "quiet point": Case(
        hypotheses.Thresholds(128), QuietCells(range(77, 78)), walled(77, 45, 384), {"horizon": 384, "sigma": 1 / 128}
    ),
    "quiet block": Case(
        hypotheses.Blocks(48, 12), QuietCells(range(7, 8)), Pattern((28, 32), (1, -1)), GAME | {"sigma": 1 / 12}
    ),
    "restarting": Case(TWO, Restarting(), Pattern((0, 4), (1,)), GAME),
    "lazy": Case(hypotheses.Intervals(16), Lazy(), adversaries.Contrarian(), GAME | {"sigma": 1 / 16}),
    "frozen": Case(TWO, Frozen(), Pattern((0, 4), (1,) * 33 + (1, -1) * 8 + (1,) + (-1,) * 190), GAME),
    "rounding": Case(
        hypotheses.Steps(4, 1, 5), Rounding(), Pattern((0, 4), (0.02,) * 9 + (-1,)), GAME | {"loss": "absolute"}
    ),
    "short-sighted": Case(
        hypotheses.Blocks(16, 4), ShortSighted(), Pattern((0, 4), (1, -1)), GAME | {"sigma": 1 / 4, "hints": 2}
    ),
    "half deaf": Case(TWO, HalfDeaf(), Pattern((0, 4), (1, -1) * 24 + (1, 1, 1, -1) * 48), GAME),
    "gullible": Case(TWO, Gullible(), Pattern((0, 4), (1,) * 15 + (-1, -1, 1) * 75), GAME),
    "cooling": Case(hypotheses.Intervals(16, 2), Cooling(), Pattern((0, 1), (1, -1)), GAME | {"sigma": 1 / 16}),
    "swamped": Case(hypotheses.Blocks(40, 10), Swamped(), Pattern((20, 24), (1,)), GAME | {"sigma": 1 / 10}),
}
