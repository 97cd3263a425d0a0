"""The small plays that `check` compares: restarted, without routines, or with one player's moves flipped."""

import copy
import dataclasses
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from simtorch.game.faults import nested_state
from simtorch.game.join import find_kernel
from simtorch.game.loop import Loop, Played
from simtorch.game.match import Match
from simtorch.protocol.batch import Batch
from simtorch.protocol.players import Adversary, Learner, value_of
from simtorch.randomness.trials import State, Trials


class Play(NamedTuple):
    """How some trials went."""

    moves: Tensor  # [3, B, T] x, y and the predictions.
    outcomes: dict[str, np.ndarray]


class Seated:
    """Some trials, ready to play from a saved `state` or from the start."""

    def __init__(self, match: Match, trial: range, accelerated: bool = True, state: State | None = None) -> None:
        trials = Trials(match.seed, torch.arange(trial.start, trial.stop, device="cpu"), accelerated)
        kernel = find_kernel(match, trials.device, trials.target)
        self._stretches: list[Played] = []
        self.loop = Loop(match, trials, None if isinstance(kernel, str) else kernel, state, self._stretches.append)

    def play_on(self, rounds: range | None = None) -> Play:
        """Play those rounds, or all."""
        self.loop.play(rounds or range(1, self.loop.match.game.horizon + 1))
        moves = [torch.stack([played.x.double(), played.y, played.prediction]) for played in self._stretches]
        return Play(torch.cat(moves, dim=2), self.loop.outcomes())


def play(match: Match, trial: range, restarts: Sequence[int] = ()) -> Play:
    """Play those trials, and restart before the given rounds."""
    state, stop, plays = None, match.game.horizon + 1, []
    for first, last in itertools.pairwise(sorted({1, stop, *(t for t in restarts if t < stop)})):
        seated = copied(match) if restarts else match  # A real restart is a new process, with new players.
        player = Seated(seated, trial, state=state)
        plays.append(player.play_on(range(first, last)))
        state = nested_state({name: tensor.clone() for name, tensor in player.loop.state().items()})
    return Play(torch.cat([one.moves for one in plays], dim=2), plays[-1].outcomes)


def copied(match: Match) -> Match:
    """Return the match with copies of its players, where they can be copied."""
    try:
        return dataclasses.replace(
            match, learner=copy.deepcopy(match.learner), adversary=copy.deepcopy(match.adversary)
        )
    except (TypeError, RuntimeError):
        return match


def flipping_labels(adversary: Adversary, first: int) -> Any:
    """Return an adversary that plays alike, but flips its labels from round `first` on."""

    class Flipping:
        def __getattr__(self, name: str) -> Any:
            return getattr(adversary, name)

        def standing_replies(self, state: State) -> None:
            return None

        def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
            return adversary.labels(batch, state, rounds, x) * batch.signs(batch.arange(rounds) < first)

    return Flipping()


class FlippingLearner(Learner):
    """Plays as `learner`, but predicts otherwise from round `first` on."""

    def __init__(self, learner: Learner, first: int) -> None:
        self._learner, self._first = learner, first
        vars(self)["reads_hints"] = learner.reads_hints

    def init(self, batch: Batch) -> State:
        return self._learner.init(batch)

    def predict(self, batch: Batch, state: State, t: int, x: Tensor) -> Tensor:
        value = value_of(self._learner.predict(batch, state, t, x))
        return value if t < self._first else batch.signs(value <= 0)

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        self._learner.update(batch, state, t, x, y)
