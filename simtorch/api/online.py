"""Driving a learner from the user's own loop."""

import copy
import pickle
from typing import Any, Self

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.game.faults import Faults, blamed_on, expect
from simtorch.game.seating import make_match
from simtorch.hypotheses.base import Hypotheses
from simtorch.losses import Loss
from simtorch.protocol.answers import prediction_of, teach
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game, Hints
from simtorch.protocol.players import Adversary, Learner, value_of
from simtorch.randomness.trials import Trials
from simtorch.settings import Settings


class _Caller(Adversary):
    """Stands in for the user's loop while the terms of the game are settled."""

    adaptive = False

    def __init__(self, hints: np.ndarray | None, real_labels: bool) -> None:
        self._hints, self._real_labels = hints, real_labels

    def announce(self, game: Game) -> Hints | None:
        return None if self._hints is None else Hints.of_rounds(self._hints)

    def binary_labels(self, game: Game) -> bool:
        return game.hypotheses.binary and not self._real_labels

    def distribution(self, *_: Any) -> Any:
        raise AssertionError("The caller gives the points.")

    def labels(self, *_: Any) -> Any:
        raise AssertionError("The caller gives the labels.")


class Online:
    """A learner to call round by round: `predict`, then `update`. It plays as trial 0 of `simulate` would.

    Args:
        horizon: The number of rounds that it is tuned for. It refuses to play more.
        hints: [T, K] Points, for a learner that needs them.
        real_labels: Allows labels other than ±1 with a binary class.

    The other keywords are those of `simulate`. A copy or a pickle plays on by itself, from the same round.

    >>> from simtorch import hypotheses, learners
    >>> player = Online(hypotheses.Thresholds(10), learners.FTL(), horizon=2)
    >>> player.predict(7)
    1.0
    >>> player.update(-1)
    >>> player.predict(7)
    -1.0
    """

    def __init__(
        self,
        hypotheses: Hypotheses,
        learner: Learner,
        *,
        horizon: int,
        sigma: float = 1 / 64,
        seed: int = 0,
        loss: str | Loss = "zero_one",
        hints: Any = None,
        measure: Any = None,
        real_labels: bool = False,
        perturbation: str | None = None,
    ) -> None:
        settings = Settings(horizon=checks.count("horizon", horizon), seed=seed, sigma=sigma, perturbation=perturbation)
        if hints is not None:
            hints = checks.array("hints", hints, 2, 0, hypotheses.domain_size - 1, whole=True)
            checks.count("The number of rows of hints", len(hints), int(horizon), int(horizon))
        match = make_match(hypotheses, learner, _Caller(hints, real_labels), loss, measure, settings)
        if match.hinted and hints is None:
            raise SimtorchError("This learner needs hints: give an array of points of shape [horizon, K].")
        trials = Trials(match.seed, torch.arange(1, device="cpu"), accelerated=True)
        self._batch = Batch.of(trials, match.game, match.learner_oracle(trials)).fork("learner")
        self._learner, self._hints, self._t = learner, hints, 1
        self._x: Tensor | None = None  # The point that awaits its label.
        with blamed_on("The learner"):
            self._state = learner.init(self._batch)

    def predict(self, x: int) -> float:
        """Return the prediction, in [-1, 1], for the point `x`."""
        game, t = self._batch.game, self._t
        if self._x is not None:
            raise SimtorchError(f"Round {t} has its prediction. Call update(y) before the next predict(x).")
        if t > game.horizon:
            raise SimtorchError(f"All {game.horizon:,} rounds are played. Give a larger horizon.")
        x = checks.count("x", x.item() if hasattr(x, "item") else x, 0, game.hypotheses.domain_size - 1)
        if self._hints is not None and x not in self._hints[t - 1]:
            raise SimtorchError(f"x = {x} is not among round {t}'s hints, {self._hints[t - 1].tolist()}.")
        point = self._batch.trial.new_full((1,), x)
        with blamed_on("The learner", t), torch.no_grad(), torch.autocast("cpu", enabled=False):
            made = prediction_of(self._learner, self._batch, self._state, t, point)
            value = expect("The learner's prediction", t, value_of(made), (1,), self._batch)
        Faults(self._batch).flag_outside(value[:, None], -1, 1, range(t, t + 1), "The learner's prediction")
        self._x = point
        return float(value)

    def update(self, y: float) -> None:
        """Give the label, in [-1, 1], of the last point."""
        if self._x is None:
            raise SimtorchError(f"Call predict(x) before update(y) in round {self._t}.")
        y = checks.number("y", y, -1, 1)
        if self._batch.game.binary_labels and abs(y) != 1:
            raise SimtorchError(f"y must be -1 or 1, but is {y:g}. For other labels, give real_labels=True.")
        with blamed_on("The learner", self._t), torch.no_grad(), torch.autocast("cpu", enabled=False):
            teach(self._learner, self._batch, self._state, self._t, self._x, self._batch.zeros() + y)
        self._x, self._t = None, self._t + 1

    def __copy__(self) -> Self:
        game = self._batch.game
        return copy.deepcopy(self, {id(game): game, id(game.hypotheses): game.hypotheses})  # Play changes neither.

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin

    def __getstate__(self) -> bytes:
        return pickle.dumps(vars(self))  # `multiprocessing` would put the tensors in memory that both sides write to.

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))
