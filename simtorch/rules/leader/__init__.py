"""Follow the perturbed leader."""

from abc import abstractmethod

from torch import Tensor

from simtorch.errors import ContractError
from simtorch.noise.base import Noise
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import ProperLearner
from simtorch.randomness.trials import State
from simtorch.routines import has_routines
from simtorch.rules import on_demand


@has_routines
class PerturbedLeader(ProperLearner):
    """Calls the oracle once a round, on the history and a draw of a noise. A subclass only names the noise.

    The laws are `NormalNoise`, `LaplaceNoise`, `UniformNoise`, `PoissonNoise` and `FiniteNoise`. With any of them, the
    learner is compiled as ours are.

    >>> from simtorch import adversaries, hypotheses, learners, simulate
    >>> class Anytime(PerturbedLeader):
    ...     def noise_for(self, game):
    ...         return learners.LaplaceNoise(lambda t: t**0.5)
    >>> result = simulate(hypotheses.Blocks(dim=1), Anytime(), adversaries.Alternating(), horizon=400, trials=4096)
    >>> round(result.summary["regret"]["mean"])  # The plain leader's is 200.
    9
    """

    threadsafe = True

    @abstractmethod
    def noise_for(self, game: Game) -> Noise | None:
        """Return the perturbation, or None for the plain leader. It is asked for once a game."""

    def init(self, batch: Batch) -> State:
        if batch.game.perturbation == "on_demand":
            return on_demand.init(batch)
        noise = noise_of(self, batch.game)
        if noise is None:
            return {"history": batch.oracle.history(short=True)}
        return {"history": batch.oracle.history(short=noise.sparse)} | noise.init(batch)

    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        noise = noise_of(self, batch.game)
        if tree := on_demand.demanded(noise, batch.game):
            return on_demand.leader(batch, tree, state["history"], t).hypothesis
        return batch.oracle(state["history"], noise.draw(batch, t, state) if noise else None).hypothesis

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        super().update(batch, state, t, x, y)
        if noise := noise_of(self, batch.game):
            noise.observe(batch, state, x)

    def check(self, game: Game) -> None:
        self.width(game)  # It makes the noise, which refuses a game that it cannot play.

    def corrections(self, game: Game) -> list[str]:
        noise = noise_of(self, game)
        return noise.corrections(game) if noise else []

    def _inner_parts(self, game: Game) -> list[Noise]:
        noise = noise_of(self, game)
        return [noise] if noise else []

    def width(self, game: Game) -> int:
        if game.perturbation == "on_demand":
            return on_demand.width(game)
        noise = noise_of(self, game)
        return game.hypotheses.width(game.horizon) + (noise.width(game) if noise else 0)

    def largest_sum(self, game: Game) -> float:
        noise = noise_of(self, game)
        if noise is None:
            return game.horizon
        return game.horizon + noise.largest(game) * (1 if noise.sparse else game.hypotheses.cells)


def noise_of(learner: PerturbedLeader, game: Game) -> Noise | None:
    """Return the learner's noise in this game."""
    noise = game.once_for(learner, learner.noise_for)
    if noise is not None and not isinstance(noise, Noise):
        raise ContractError(
            "`noise_for` must return None or a law, such as `learners.NormalNoise(1.0)` or `learners.FiniteNoise`, but "
            f"gave {type(noise).__name__}. To draw the weights yourself, derive from `learners.ProperLearner` and "
            "write `choose`."
        )
    return noise
