"""Appendix C: Hedge over copies of a learner, each told another σ."""

import copy
import dataclasses
import inspect
import math
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.learners.ftpl import FTPL
from simtorch.learners.relaxation import Relaxation
from simtorch.protocol.answers import bound_of
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound, Learner
from simtorch.rules.mixture import Expert, Mixture
from simtorch.rules.weights import tuned_bound, tuned_rate

NAMED = ("ftpl", "relaxation")


@dataclass(frozen=True)
class UnknownSigma(Mixture):
    """Hedge over copies of a learner, for when σ is not known. This is the paper's Appendix C.

    Copy i is told σ = 2^i σ_min, and has randomness of its own.

    Attributes:
        base: "ftpl", "relaxation", any learner, a function from σ to a learner, or the import path of either. Each
            copy of your own finds its σ in `game.sigma`, and in its attribute `sigma` if it has one.
        sigma_min: Default: 1/|X|, for which every adversary is smooth.
        sigma_max: The last copy's σ.
        hint_factor, copies: Passed on to `Relaxation`, if `base` is "relaxation".

    >>> from simtorch import adversaries, hypotheses, learners, simulate
    >>> learner = UnknownSigma(learners.GaussianFTPL(), sigma_min=0.25)
    >>> simulate(hypotheses.Blocks(), learner, adversaries.IID(), horizon=9, trials=2).summary["parameters"]["sigmas"]
    [0.25, 0.5, 1.0]
    """

    base: str | Learner | Callable[..., Learner] = "ftpl"
    sigma_min: float | None = None
    sigma_max: float = 1.0
    hint_factor: float = 100.0
    copies: int = 2
    threadsafe = True

    def __post_init__(self) -> None:
        checks.optional(self, "learner", sigma_min=checks.share)
        checks.assign(self, base=_checked_base(self.base), sigma_max=checks.share("learner.sigma_max", self.sigma_max))
        Relaxation(self.hint_factor, copies=self.copies)
        if self.sigma_min and self.sigma_min > self.sigma_max:
            raise SimtorchError(f"learner.sigma_min must be at most learner.sigma_max, which is {self.sigma_max:g}.")
        last = self._told(self.sigma_max)
        if last.reads_hints:
            checks.assign(self, reads_hints=True, default_hints=last.default_hints)

    def _told(self, sigma: float) -> Learner:
        """Return the base learner for that σ."""
        base = self.base
        if isinstance(base, str):
            return FTPL(sigma=sigma) if base == "ftpl" else Relaxation(self.hint_factor, None, self.copies, sigma)
        if isinstance(base, type):
            base = base(sigma=sigma) if "sigma" in inspect.signature(base).parameters else base()
        elif not isinstance(base, Learner):
            base = base(sigma)
        elif dataclasses.is_dataclass(base) and "sigma" in inspect.signature(type(base)).parameters:
            base = dataclasses.replace(base, sigma=sigma)
        else:
            base = copy.copy(base)
            checks.assign(base, **({"sigma": sigma} if hasattr(base, "sigma") else {}))
        if not isinstance(base, Learner):
            raise SimtorchError(f"learner.base must make a learner from σ, but gave {type(base).__name__}.")
        return base

    def _sigmas(self, game: Game) -> list[float]:
        low = self.sigma_min or min(game.measure.least, self.sigma_max)
        doublings = checks.ceil(math.log2(self.sigma_max) - math.log2(low) - 1e-12)
        return [min(low * 2**i, self.sigma_max) for i in range(doublings + 1)]

    def experts(self, game: Game) -> list[Learner]:
        """Return the experts, in rising order of σ."""
        return [self._told(sigma) for sigma in self._sigmas(game)]

    def panel(self, game: Game) -> list[Expert]:
        return game.once_for(self, self._seat)

    def _seat(self, game: Game) -> list[Expert]:
        learners = self.experts(game)
        told = [game] * len(learners)
        if self.base not in NAMED:
            told = [dataclasses.replace(game, sigma=sigma) for sigma in self._sigmas(game)]
        return [Expert(str(i), *pair) for i, pair in enumerate(zip(learners, told, strict=True))]

    def bound(self, batch: Batch) -> Bound | str:
        """An expert's bound, plus Hedge's on the experts."""
        game, panel, sigmas = batch.game, self.panel(batch.game), self._sigmas(batch.game)
        valid = [i for i, sigma in enumerate(sigmas[: len(panel)]) if sigma <= max(game.sigma, game.measure.least)]
        if isinstance(panel[0].learner, FTPL):  # Lemma 4.8 holds for every n, and is least at the smallest σ.
            valid = [0]
        if not valid:
            return f"The learner was told σ = {sigmas[0]:g}, but the adversary is only {game.sigma:g}-smooth."
        best = panel[valid[-1]]
        inner = bound_of(best.learner, dataclasses.replace(batch, game=best.game))
        if isinstance(inner, str):
            return inner
        source = f"Appendix C, with {inner.source} at σ = {sigmas[valid[-1]]:g}"
        return Bound(inner.value + tuned_bound(len(panel), game.horizon), source)

    def parameters(self, game: Game) -> dict[str, Any]:
        panel = self.panel(game)
        found = {"experts": len(panel), "sigmas": self._sigmas(game), "rate": tuned_rate(len(panel), game.horizon)}
        inputs = [expert.learner.parameters(expert.game).get("oracle_inputs_per_round") for expert in panel]
        return found if None in inputs else found | {"oracle_inputs_per_round": sum(filter(None, inputs))}

    def notes(self, game: Game) -> list[str]:
        last = self.panel(game)[-1]
        return last.learner.notes(last.game)

    def rates(self, game: Game) -> dict[str, float]:
        if self.base in NAMED:
            return {"horizon": 0.5, "hypotheses.dim": 0.5, "sigma": -0.25 if self.base == "ftpl" else -0.5}
        return (self.base if isinstance(self.base, Learner) else self._told(game.sigma)).rates(game)

    def logarithms(self, game: Game) -> float:
        return self.panel(game)[-1].learner.logarithms(game)


def _checked_base(base: Any) -> Any:
    if isinstance(base, str) and "." in base:
        try:
            base = pkgutil.resolve_name(base)
        except (ImportError, AttributeError, ValueError) as error:
            raise SimtorchError(f"learner.base is {base!r}, which cannot be imported: {error}.") from None
    return base if isinstance(base, Learner) or callable(base) else checks.choice("learner.base", base, NAMED)
