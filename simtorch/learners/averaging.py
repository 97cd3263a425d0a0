"""What Hedge and its relatives share about `average`, which predicts the weighted mean in place of a draw."""

from dataclasses import dataclass, field

from simtorch import checks
from simtorch.errors import ContractError, SimtorchError
from simtorch.protocol.game import Game
from simtorch.routines import overridden
from simtorch.rules.weights import ExponentialWeights

NOT_CONVEX = (
    "The loss is not convex, so the weighted mean can lose more than a drawn hypothesis does on average, and Hedge's "
    "bound does not hold for it. Without learner.average, the bound holds for every loss."
)


@dataclass(frozen=True)
class Averaging(ExponentialWeights):
    """Exponential weights with the setting `average`. By Jensen's inequality a convex loss keeps every bound."""

    average: bool | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        checks.optional(self, "learner", average=checks.flag)

    def check(self, game: Game) -> None:
        if self.average and overridden(self, ["choose"]):
            raise SimtorchError(
                f"learner.average=true never draws a hypothesis, so the `choose` of {type(self).__name__} would not be "
                "called. Leave out learner.average, or write `predict`."
            )
        if self.average and game.loss.convex:
            try:
                game.loss.check(True, not game.binary_labels, improper=True)
            except ContractError as error:
                raise ContractError(
                    "learner.average=true predicts any value from -1 to 1, and its bound needs a loss that is convex "
                    f"there. {error}"
                ) from error


def lacks_convexity(learner: Averaging, game: Game) -> bool:
    """Return whether the learner averages under a loss for which that has no bound."""
    return bool(learner.average) and not game.loss.convex
