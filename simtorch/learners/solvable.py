"""Tells the exact solver how learners play. A subclass counts only if it changes no more than settings or the noise."""

import inspect

from simtorch.exact import limits
from simtorch.exact.laws import CellWeights, FairExamples, Law
from simtorch.exact.limits import OutOfReachError
from simtorch.exact.policies import ANY_LEARNER, Hedged, Leader, Policy, policy_of
from simtorch.exact.solver import has_linear_loss
from simtorch.learners.ftpl import FTPL
from simtorch.learners.hedge import Hedge
from simtorch.learners.minimax import Minimax
from simtorch.noise.base import Noise
from simtorch.noise.finite import FiniteNoise
from simtorch.noise.poisson import PoissonNoise
from simtorch.protocol.game import Game
from simtorch.protocol.players import Learner
from simtorch.routines import Definition
from simtorch.rules.leader import PerturbedLeader, noise_of

# The members that cannot change a learner's play, or do so only through what the solver reads too.
HARMLESS = {
    *("bound", "check", "logarithms", "notes", "parameters", "rates"),
    *("largest_sum", "set_up_cost", "width", "corrections", "threadsafe", "reads_hints", "default_hints"),
    *("eta", "noise_for", "fresh", "per", "stream", "values", "schedule"),
}
KNOWN = (PerturbedLeader, FTPL, Hedge, Minimax, FiniteNoise, PoissonNoise)
PLAIN: dict[type, Definition] = {kind: Definition(kind) for kind in KNOWN}


@policy_of.register
def _leader(learner: PerturbedLeader, game: Game) -> Policy:
    _require_plain(learner, PerturbedLeader)
    if isinstance(learner, FTPL) and not PLAIN[FTPL].changed_in(learner, ("noise_for", "examples")):
        _require_fresh(learner.fresh, "learner.fresh=false")
        return Leader((FairExamples(float(learner.sample_size(game))),))
    noise = noise_of(learner, game)
    return Leader(_laws(noise, type(learner).__name__, game) if noise else ())


def _laws(noise: Noise, owner: str, game: Game) -> tuple[Law, ...]:
    """Return the one law of every round, or else each round's."""
    if isinstance(noise, PoissonNoise | FiniteNoise):
        _require_plain(noise, PoissonNoise if isinstance(noise, PoissonNoise) else FiniteNoise)
        _require_fresh(noise.fresh, "a noise with fresh=False")
    if isinstance(noise, PoissonNoise):
        limits.require(game.horizon, limits.ROUNDS, "rounds")
        laws = tuple(map(FairExamples, noise.schedule.whole(game).tolist()))
        return laws if len(set(laws)) > 1 else laws[:1]
    if isinstance(noise, FiniteNoise):
        limits.require(game.hypotheses.cells, limits.LAWS, "laws of the noise, one for each cell")
        if chances := noise.chances(game, 1):
            listed = {id(masses): tuple(masses.tolist()) for _, masses in chances}  # Many cells share one.
            return (CellWeights(tuple((low, listed[id(masses)]) for low, masses in chances)),)
    raise OutOfReachError(
        "The exact worst case of a perturbed leader is known for a PoissonNoise, and for a FiniteNoise that gives each "
        f"cell a small integer. {owner} has another noise.",
        ANY_LEARNER,
    )


def _require_fresh(fresh: bool, setting: str) -> None:
    if not fresh:
        raise OutOfReachError(
            f"The exact worst case is not known for {setting}, as an adversary can learn the noise.", ANY_LEARNER
        )


@policy_of.register
def _hedge(learner: Hedge, game: Game) -> Policy:
    _require_plain(learner, Hedge)
    if learner.average and not has_linear_loss(game):
        raise OutOfReachError(
            "The exact worst case of learner.average=true is known only under loss=zero_one or absolute.", ANY_LEARNER
        )
    return Hedged(float(learner.eta(game)))


@policy_of.register
def _minimax(learner: Minimax, game: Game) -> Policy:
    _require_plain(learner, Minimax)
    return None


def _require_plain(part: Learner | Noise, plain: type) -> None:
    """Refuse a learner or a noise that has replaced any member of `plain` that might change its play."""
    definition, settings = PLAIN[plain], inspect.signature(plain).parameters
    if changed := definition.changed_in(part, sorted(definition.members.keys() - HARMLESS - settings.keys())):
        raise OutOfReachError(
            f"{type(part).__name__} overrides `{changed[0]}`, so it may not play as {plain.__name__} does, and the "
            "exact worst case is not known.",
            ANY_LEARNER,
        )
