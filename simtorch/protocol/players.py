"""The two players. Their settings are frozen; all that changes is in a `State`, which they update in place."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, ClassVar, NamedTuple

from torch import Tensor

from simtorch.errors import ContractError
from simtorch.hypotheses.base import Hypotheses, Solution
from simtorch.losses import Loss
from simtorch.protocol import slips
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game, Hints
from simtorch.protocol.measure import Probabilities, Window
from simtorch.randomness.trials import State
from simtorch.routines import Definition, has_routines


class Prediction(NamedTuple):
    """A prediction, with the hypothesis that made it."""

    value: Tensor  # [B]
    hypothesis: Tensor  # [B, ...]


def value_of(prediction: Tensor | Prediction) -> Tensor:
    """Return the predicted labels [B] from either form."""
    if isinstance(prediction, Solution):
        raise ContractError(f"`predict` returned the oracle's whole answer. {slips.FROM_PREDICT}")
    return prediction.value if isinstance(prediction, Prediction) else prediction


class Bound(NamedTuple):
    """A bound on expected regret at the horizon, with no hidden constant.

    >>> from simtorch import adversaries, hypotheses, learners, simulate
    >>> class Modest(learners.FTL):
    ...     def bound(self, batch):
    ...         return Bound(batch.game.horizon, "No loss exceeds 1")
    >>> simulate(hypotheses.Blocks(), Modest(), adversaries.IID(), horizon=9, trials=2).summary["bound"]["value"]
    9.0
    """

    value: float | Tensor  # A number, or one independent draw [B] for each trial, whose mean is the bound.
    source: str  # What the summary calls it, such as "Theorem 3".
    parameters: dict[str, Tensor] | None = None  # Parameters [B] that vary by trial. The summary gives their means.


class Player:
    """What learners and adversaries have in common."""

    threadsafe: bool | None = None  # Set it to True if a round changes nothing but `state`, to use every core.

    def check(self, game: Game) -> None:
        """Raise `SimtorchError`, saying why and what would work, if this game makes no sense for this player."""

    def parameters(self, game: Game) -> dict[str, Any]:
        """Return values for the run's summary, by name, such as a setting that was worked out from the game."""
        return {}

    def notes(self, game: Game) -> list[str]:
        """Return what the user should be told about this run."""
        return []

    def corrections(self, game: Game) -> list[str]:
        """Return how this game's results differ from an earlier release's. An older run is then not extended."""
        return []

    def _inner_parts(self, game: Game) -> Iterable[object]:
        """Return the other parts whose code it runs during a round, such as a noise or a mixture's experts."""
        return ()

    def width(self, game: Game) -> int:
        """Return roughly how many numbers one trial holds during a round. The batch size follows from it."""
        return 0

    def init(self, batch: Batch) -> State:
        """Return the state before round 1: a dict of tensors, each with the trials on its first axis."""
        return {}


@has_routines
class Learner(Player, ABC):
    """Predicts a label for each point, then learns the true one.

    >>> from simtorch import adversaries, hypotheses, simulate
    >>> class LastLabel(Learner):
    ...     def init(self, batch):
    ...         return {"last": batch.zeros()}
    ...     def predict(self, batch, state, t, x):
    ...         return state["last"]
    ...     def update(self, batch, state, t, x, y):
    ...         state["last"] = y
    >>> simulate(hypotheses.Blocks(dim=1), LastLabel(), adversaries.Alternating(), horizon=4, trials=1).regret.tolist()
    [[0.5, 0.5, 1.5, 1.5]]
    """

    reads_hints: ClassVar[bool] = False  # Set it to True if the learner uses `batch.hints`.
    default_hints: ClassVar[int | None] = None  # The K that it asks for where none is given.

    @abstractmethod
    def predict(self, batch: Batch, state: State, t: int, x: Tensor) -> Tensor | Prediction:
        """Return round `t`'s predictions [B], in [-1, 1], for the points `x` [B]."""

    @abstractmethod
    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        """Learn that round `t`'s labels were `y` [B]."""

    def bound(self, batch: Batch) -> Bound | str:
        """Return the bound that applies to this game, or the reason why none does."""
        return "This learner states no bound."

    def rates(self, game: Game) -> dict[str, float]:
        """Return the exponents of the theory's rate, by config key: {"horizon": 0.5, "sigma": -0.25}."""
        return {}

    def logarithms(self, game: Game) -> float:
        """Return the factor of the theory's rate that `rates` leaves out: √(ln T) for a rate of √(T ln T)."""
        return 1.0

    def width(self, game: Game) -> int:
        return game.hypotheses.width(game.horizon) + game.hypotheses.cells

    def set_up_cost(self, game: Game) -> int:
        """Return roughly the operations of `init` for one trial, where they are far more than a round's."""
        return 0

    def largest_sum(self, game: Game) -> float:
        """Return a bound on the learner's sums where they are all integers: below 2^23, float32 will do."""
        return float("inf")


@has_routines
class ProperLearner(Learner):
    """A learner that picks a hypothesis before it sees the point. Its state has the `history` of the game so far.

    A subclass's own `init` or `update` must call this one's, which keep that history.

    >>> from simtorch import adversaries, check, hypotheses
    >>> class Gaussian(ProperLearner):
    ...     def choose(self, batch, state, t):
    ...         weights = t**0.5 * batch.stream("noise").normal(t, batch.game.hypotheses.cells)
    ...         return batch.oracle(state["history"], weights).hypothesis
    >>> check(hypotheses.Blocks(), Gaussian(), adversaries.IID())
    """

    @abstractmethod
    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        """Return round `t`'s hypothesis for each trial."""

    def init(self, batch: Batch) -> State:
        return {"history": batch.oracle.history()}

    def predict(self, batch: Batch, state: State, t: int, x: Tensor) -> Prediction:
        try:
            hypothesis = self.choose(batch, state, t)
        except KeyError as error:
            if error.args == ("history",) and "history" not in state:
                raise ContractError(slips.NO_HISTORY) from error
            raise
        return Prediction(batch.oracle.evaluate(hypothesis, x), hypothesis)

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        if "history" not in state:
            raise ContractError(slips.NO_HISTORY)
        batch.oracle.record(state["history"], t, x, y)


_PROPER = Definition(ProperLearner)


def only_chooses(learner: Learner, *also: str) -> bool:
    """Return whether a learner's `predict`, and the methods `also`, are `ProperLearner`'s own."""
    return isinstance(learner, ProperLearner) and not _PROPER.changed_in(learner, ("predict", *also))


class Adversary(Player, ABC):
    """Names a distribution, from which the game draws the point, and then gives the label.

    Each call covers `rounds`, a range of C consecutive rounds. By default an adversary is adaptive: it gets one round
    at a time, and sees the learner's prediction in `observe`, after it has given the label. With `adaptive = False` it
    gets many rounds at once, which is faster. Its `distribution` must then read only what `init` stored, so that
    hints can be made from it before the game.

    >>> from simtorch import adversaries, check, hypotheses, learners
    >>> class Parity(Adversary):
    ...     adaptive = False
    ...     def distribution(self, batch, state, rounds):
    ...         return adversaries.Window(0, batch.game.hypotheses.domain_size)
    ...     def labels(self, batch, state, rounds, x):
    ...         return batch.signs(x % 2 == 0)
    >>> check(hypotheses.Blocks(), learners.FTL(), Parity())
    """

    adaptive: ClassVar[bool] = True
    plans_hinted_points: ClassVar[bool] = False  # Whether, in a game with hints, only its labels adapt.
    length: int | None = None  # The most rounds that it can play, if there is a limit. It is the default horizon.

    @abstractmethod
    def distribution(self, batch: Batch, state: State, rounds: range) -> Window | Probabilities:
        """Return the distribution of those rounds' points."""

    @abstractmethod
    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        """Return the labels [B, C], in [-1, 1], of the points `x` [B, C]."""

    def observe(self, batch: Batch, state: State, rounds: range, x: Tensor, y: Tensor, prediction: Tensor) -> None:
        """See how those rounds went. Each tensor is [B, C]."""

    def trial_hints(self, batch: Batch, state: State, rounds: range) -> Tensor | None:
        """Return hints [B, C, K] that follow from `init` alone, where none were announced. None asks for decoys."""
        return None

    def standing_replies(self, state: State) -> Tensor | None:
        """Return its next label on each cell, [B, A], if it adapts in the one way that a kernel can follow.

        That way: its distribution ignores the play, and a prediction sets its cell's reply to the opposite sign, or
        to +1 after a prediction of 0. The kernel then changes the tensor itself, in place of `labels` and `observe`.
        """
        return None

    def smoothness(self, game: Game) -> float:
        """Return the σ that it really keeps to. By default that is `game.sigma`, which the user asked for."""
        return game.sigma

    def binary_labels(self, game: Game) -> bool:
        """Return whether all its labels are ±1."""
        return True

    def announce(self, game: Game) -> Hints | None:
        """Return hints of its own, where `game.hints` is the K asked for, if any. With None, decoys make them."""
        return None

    def on_own_scale(self, hypotheses: Hypotheses, loss: Loss) -> tuple[Hypotheses, "Adversary"]:
        """Return the class and the adversary to play. Labels and predictions from files must share rows and a scale."""
        return hypotheses, self

    def units(self, game: Game) -> dict[str, Any] | None:
        """Return the `factor` that turns a loss into a `measure` of error in the units of the column `label`."""
        return None

    def facing(self, game: Game, learner: Learner) -> "Adversary":
        """Return the adversary that will play `learner`. Override this to build one that is made for that learner.

        It may play copies of the learner. This method must be quick, and must leave `self` unchanged.
        """
        return self


_ADVERSARY = Definition(Adversary)


def observes(adversary: Adversary) -> bool:
    """Return whether an adversary has an `observe` of its own."""
    return bool(_ADVERSARY.changed_in(adversary, ["observe"]))


def has_replies(adversary: Adversary) -> bool:
    """Return whether an adversary has `standing_replies` of its own."""
    return bool(_ADVERSARY.changed_in(adversary, ["standing_replies"]))
