"""What both players know before the first round."""

import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, TypeVar

import numpy as np
from torch import Tensor

from simtorch.hypotheses.base import Hypotheses
from simtorch.losses import Loss
from simtorch.protocol.measure import Measure
from simtorch.randomness.trials import Constant, State, Trials

T = TypeVar("T")


class Hints(NamedTuple):
    """Hints that are the same in every trial: round t's are `sets[schedule[t - 1]]`."""

    sets: Constant  # [G, K] Points.
    schedule: Constant  # [T]

    @staticmethod
    def of_rounds(hints: np.ndarray) -> "Hints":
        """Group the equal rows of `hints` [T, K]."""
        sets, schedule = np.unique(hints, axis=0, return_inverse=True)
        return Hints(Constant(sets), Constant(schedule.reshape(-1)))

    def of(self, rounds: range, trials: Trials) -> Tensor:
        """Return those rounds' hints, [B, C, K]."""
        sets, schedule = (part.on(trials.device) for part in self)
        return sets[schedule[rounds.start - 1 : rounds.stop - 1]].expand(trials.size, -1, -1)


class Cast(NamedTuple):
    """Trials to be played apart from the run."""

    learner: Any  # The players' classes import this file.
    adversary: Any
    trial: np.ndarray  # [B] Their numbers.
    is_large: bool  # Whether they are worth a thread. Small ones on several threads only fight over the GIL.


class Rehearsal(NamedTuple):
    """How trials went that were played apart from the run."""

    regret: np.ndarray  # [B] At the horizon.
    learner_state: State


Rehearse = Callable[["Game", list[Cast], Callable[[float], None]], list[Rehearsal]]  # See game/rehearsal.py.


@dataclass(frozen=True, eq=False)
class Game:
    """The terms of a game. They are the same in every trial."""

    hypotheses: Hypotheses  # The class.
    loss: Loss  # Call it on predictions and labels. Its `lipschitz` is G.
    horizon: int  # T.
    sigma: float  # The smoothness that the adversary is held to.
    measure: Measure  # μ
    binary_labels: bool = True  # Whether the adversary promises labels of ±1.
    hints: int | None = None  # K, where the adversary announces hints.
    fixed_hints: Hints | None = None  # Set where they are the same in every trial.
    oracle_slack: float = 0.0  # ε of the learner's oracle.
    rehearse: "Rehearse | None" = field(default=None, repr=False)  # For a player that tunes itself.
    perturbation: str = "whole"  # Or "on_demand", where only the noise that decides a prediction is drawn.
    threads: int = field(default=1, repr=False)  # That a player's set-up may use. No result depends on it.
    remembered: dict[str, Any] = field(default_factory=dict, repr=False)  # See `remember`.
    _kept: dict[Hashable, Any] = field(default_factory=dict, init=False, repr=False)
    _lock: Any = field(default_factory=threading.RLock, init=False, repr=False)

    def __reduce__(self) -> tuple[type["Game"], tuple[Any, ...]]:
        """A copy or a pickle holds the terms alone, and makes again what `once` kept."""
        return type(self), tuple(getattr(self, term.name) for term in fields(self) if term.init)

    @property
    def dim(self) -> float:
        """The class's dimension d, or 1 if that is 0."""
        return max(1, self.hypotheses.dim)

    @property
    def counts_mistakes(self) -> bool:
        """Whether hypotheses and labels are ±1 and the loss counts mistakes, so that every sum is an integer."""
        return self.hypotheses.binary and self.binary_labels and self.loss.counts_mistakes

    def cell_masses(self) -> np.ndarray:
        """Return μ of each cell, [A], as a NumPy array. `torch.tensor(..., device=batch.device)` makes it a tensor."""
        return np.full(self.hypotheses.cells, self.measure.of_cells(self.hypotheses))

    def fixed_hint_counts(self) -> Constant:
        """Return how many of the `fixed_hints` lie in each cell, [1, A]."""

        def count() -> Constant:
            sets, schedule = (part.array for part in self.fixed_hints or ())
            uses = np.bincount(schedule, minlength=len(sets)).repeat(sets.shape[1])
            return Constant(np.bincount(self.hypotheses.cells_of(sets).ravel(), uses, self.hypotheses.cells)[None])

        return self.once("hint counts", count)

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return `make()`, computed once for this game: for tables and other work that all trials share."""
        if key not in self._kept:
            with self._lock:
                if key not in self._kept:
                    self._kept[key] = make()
        return self._kept[key]

    def once_for(self, part: object, method: Callable[["Game"], T]) -> T:
        """Return what a `part`'s set-up `method` says of this game. It is asked once, and on one thread."""
        # The part is kept beside the answer, so that no other can take its id.
        key = id(part), getattr(method, "__func__", method)
        return self.once(key, lambda: (part, method(self)))[1]

    def remember(self, name: str, make: Callable[[], T]) -> T:
        """Return `make()`, a JSON value that is stored with the run, so that a restart does not make it again."""
        if name not in self.remembered:
            self.remembered[name] = make()
        return self.remembered[name]
