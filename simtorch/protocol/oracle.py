"""The learner's only way to the hypothesis class. It counts the calls."""

from collections.abc import Callable
from typing import Any, TypeVar

from torch import Tensor

from simtorch.errors import ContractError
from simtorch.hypotheses.base import Solution, Sparse, Weights, with_either_label
from simtorch.protocol import slips
from simtorch.protocol.game import Game
from simtorch.randomness.trials import State, Trials

T = TypeVar("T")
MISUSE = (AttributeError, LookupError, RuntimeError, TypeError, ValueError)  # What an argument of a wrong kind raises.


class Oracle:
    """The ERM oracle for B trials. It minimises L(h) - ½ Σ_a w(a) h(a), for a history's loss L and weights w [B, A].

    Weights that broadcast to [B, A] will do. A hypothesis is a tensor [B, ...] in the class's own form.
    """

    def __init__(self, game: Game, trials: Trials) -> None:
        self._game, self._class, self._trials = game, game.hypotheses, trials
        self._shape = (trials.size, game.hypotheses.cells)
        self.calls = 0  # For each trial.
        self._next_look = 0  # The call at which weights are next searched for NaN.
        self.last: Solution | None = None  # Kept to tell when a learner returns the wrong half of it.

    def history(self, short: bool = False) -> State:
        """Return an empty history. `short` promises at most one example a round, which can save memory."""
        return self._class.history(self._trials, self._game.horizon if short else None)

    def record(self, history: State, t: int, x: Tensor, y: Tensor, scale: float | Tensor = 1.0) -> None:
        """Add the loss on round `t`'s example, `x` and `y` [B], to the history, times a number or a `scale` [B]."""
        cell = self._class.cell_of(x)[:, None]
        scale = scale if isinstance(scale, int | float) else slips.scale_by_trial(scale, y)
        self._ask(self._class.record, history, range(t, t + 1), cell, y[:, None], self._game.loss, scale)

    def __call__(self, history: State, weights: Weights = None) -> Solution:
        """Return a minimiser, as `.hypothesis`, and the minimum [B], as `.value`."""
        self.calls += 1
        self.last = self._minimise(history, None if weights is None else self._checked(weights, history))
        return self.last

    def both_labels(self, history: State, weights: Tensor, x: Tensor) -> tuple[Tensor, Tensor]:
        """Return the minima [B] with one more example at `x` [B], labelled -1 and labelled +1. That is two calls."""
        self.calls += 2
        return self._minima(history, self._checked(weights, history), self._class.cell_of(x))

    def evaluate(self, hypothesis: Tensor, x: Tensor) -> Tensor:
        """Return each trial's hypothesis at `x`, which is [B] or [B, C]."""
        if self.last and hypothesis is self.last.value:
            raise ContractError(f"The oracle's `.value` is the least loss, not a hypothesis. {slips.FROM_CHOOSE}.")
        cell = self._class.cell_of(x).reshape(len(x), -1)
        try:
            return self._class.evaluate(self._trials, hypothesis, cell).reshape(x.shape)
        except MISUSE:
            slips.require_hypothesis(hypothesis, self._class, self._trials)
            raise

    def _minimise(self, history: State, weights: Weights) -> Solution:
        return self._ask(self._class.erm, history, weights)

    def _minima(self, history: State, weights: Tensor, cell: Tensor) -> tuple[Tensor, Tensor]:
        return self._ask(self._class.erm_both_labels, history, weights, cell)

    def _ask(self, method: Callable[..., T], history: State, *arguments: Any) -> T:
        try:
            return method(self._trials, history, *arguments)
        except MISUSE:
            slips.require_history(history, self._class, self._trials)
            raise

    def _checked(self, weights: Any, history: State) -> Any:
        if isinstance(weights, Sparse):
            return weights
        if not isinstance(weights, Tensor) or weights.shape != self._shape:
            weights = slips.broadcast_weights(weights, history, self._class, self._trials)
        if self.calls >= self._next_look:  # A look costs a pass over the weights, so looks grow ever rarer.
            self._next_look = 2 * self.calls
            slips.require_numbers(weights, self._trials)
        return weights


class InexactOracle(Oracle):
    """An oracle that may return any hypothesis within `slack` of the best, and takes a bad one."""

    def __init__(self, game: Game, trials: Trials, slack: float) -> None:
        super().__init__(game, trials)
        self._slack = slack

    def _minimise(self, history: State, weights: Weights) -> Solution:
        return self._ask(self._class.worst_within, history, weights, self._slack)

    def _minima(self, history: State, weights: Tensor, cell: Tensor) -> tuple[Tensor, Tensor]:
        if_negative, if_positive = with_either_label(weights, cell)
        return self._minimise(history, if_negative).value, self._minimise(history, if_positive).value
