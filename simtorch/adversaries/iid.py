"""Independent examples from one window, labelled by one target."""

from dataclasses import dataclass

from torch import Tensor

from simtorch import checks
from simtorch.adversaries.shared import flip, random_start
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Window
from simtorch.protocol.players import Adversary
from simtorch.randomness.trials import State


@dataclass(frozen=True)
class IID(Adversary):
    """Each trial draws its points from one random σ-window, and labels them by one random hypothesis, the target.

    A label is flipped with probability `noise`.
    With `whole_domain` the points come from μ itself, which is σ-smooth for every σ: case I of Appendix F.

    >>> from simtorch import hypotheses, learners, simulate
    >>> simulate(hypotheses.Blocks(), learners.FTL(), IID(noise=0), horizon=9, trials=4).summary["best_loss"]["mean"]
    0.0
    """

    noise: float = 0.0
    whole_domain: bool = False
    adaptive = False
    threadsafe = True

    def __post_init__(self) -> None:
        checks.assign(self, noise=checks.number("adversary.noise", self.noise, 0, 1))
        checks.flag("adversary.whole_domain", self.whole_domain)

    def init(self, batch: Batch) -> State:
        return {"target": batch.game.hypotheses.draw(batch, batch.stream("target")), "start": random_start(batch)}

    def distribution(self, batch: Batch, state: State, rounds: range) -> Window:
        measure = batch.game.measure
        return Window(0, measure.size) if self.whole_domain else measure.window(state["start"], batch.game.sigma)

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        return flip(batch, rounds, batch.oracle.evaluate(state["target"], x), self.noise)

    def binary_labels(self, game: Game) -> bool:
        return game.hypotheses.binary


@dataclass(frozen=True)
class Regression(IID):
    """As `IID`, but a label is the target's value plus Gaussian noise of deviation `noise`, cut to [-1, 1].

    >>> from simtorch import hypotheses, learners, simulate
    >>> game = hypotheses.Ramps(16, 4), learners.FTL(), Regression(noise=0)
    >>> simulate(*game, loss="squared", horizon=9, trials=4).summary["best_loss"]["mean"]
    0.0
    """

    noise: float = 0.25
    threadsafe = True

    def __post_init__(self) -> None:
        checks.assign(self, noise=checks.number("adversary.noise", self.noise))
        checks.flag("adversary.whole_domain", self.whole_domain)

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        noise = self.noise * batch.stream("noise").normal(rounds)
        return (batch.oracle.evaluate(state["target"], x) + noise).clamp(-1, 1)

    def binary_labels(self, game: Game) -> bool:
        return game.hypotheses.binary and not self.noise
