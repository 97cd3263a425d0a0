"""The learner's only way to the hypothesis class. It counts the calls."""

from torch import Tensor

from simtorch.hypotheses.base import Solution, Weights, with_either_label
from simtorch.protocol.game import Game
from simtorch.randomness.trials import State, Trials


class Oracle:
    """The ERM oracle for B trials: it minimises L(h) - ½ Σ_a w(a) h(a), for a history's loss L and weights [B, A]."""

    def __init__(self, game: Game, trials: Trials) -> None:
        self._game, self._class, self._trials = game, game.hypotheses, trials
        self.calls = 0  # For each trial.

    def history(self, short: bool = False) -> State:
        """Return an empty history. A `short` one gets at most one example a round, and may be kept as a list."""
        return self._class.history(self._trials, self._game.horizon if short else None)

    def record(self, history: State, t: int, x: Tensor, y: Tensor, scale: float = 1.0) -> None:
        """Add `scale` times the loss on round `t`'s example, `x` and `y` [B], to the history."""
        cell = self._class.cell_of(x)[:, None]
        self._class.record(self._trials, history, range(t, t + 1), cell, y[:, None], self._game.loss, scale)

    def __call__(self, history: State, weights: Weights = None) -> Solution:
        """Return a minimiser and the minimum."""
        self.calls += 1
        return self._class.erm(self._trials, history, weights)

    def both_labels(self, history: State, weights: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return the minima [B] with one more example at `x` [B], labelled -1 and labelled +1. That is two calls."""
        self.calls += 2
        return self._class.erm_both_labels(self._trials, history, weights, self._class.cell_of(x))

    def evaluate(self, hypothesis: Tensor, x: Tensor) -> Tensor:
        """Return each trial's hypothesis at `x`, which is [B] or [B, C]."""
        cell = self._class.cell_of(x)
        return self._class.evaluate(self._trials, hypothesis, cell.reshape(len(x), -1)).reshape(x.shape)


class InexactOracle(Oracle):
    """An oracle that may return any hypothesis within `slack` of the best, and takes a bad one."""

    def __init__(self, game: Game, trials: Trials, slack: float) -> None:
        super().__init__(game, trials)
        self._slack = slack

    def __call__(self, history: State, weights: Weights = None) -> Solution:
        self.calls += 1
        return self._class.worst_within(self._trials, history, weights, self._slack)

    def both_labels(self, history: State, weights: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        if_negative, if_positive = with_either_label(weights, self._class.cell_of(x))
        return self(history, if_negative).value, self(history, if_positive).value
