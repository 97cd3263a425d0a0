"""Tells the exact solver how our learners play. A subclass counts only if it changes no more than their settings."""

import inspect

from simtorch.exact.limits import OutOfReachError
from simtorch.exact.policies import ANY_LEARNER, Hedged, Leader, Policy, policy_of
from simtorch.learners.ftl import FTL
from simtorch.learners.ftpl import FTPL
from simtorch.learners.hedge import Hedge
from simtorch.learners.minimax import Minimax
from simtorch.protocol.game import Game
from simtorch.protocol.players import Learner
from simtorch.routines import Definition

# The methods that cannot change a learner's play, or do so only through a number that the solver reads too.
HARMLESS = {
    *("bound", "check", "logarithms", "notes", "parameters", "rates"),
    *("largest_sum", "set_up_cost", "width", "corrections", "threadsafe", "reads_hints", "default_hints"),
    *("eta", "sample_size", "told"),
}
PLAIN: dict[type, Definition] = {kind: Definition(kind) for kind in (FTL, FTPL, Hedge, Minimax)}


@policy_of.register
def _ftl(learner: FTL, game: Game) -> Policy:
    _require_plain(learner, FTL)
    return Leader()


@policy_of.register
def _ftpl(learner: FTPL, game: Game) -> Policy:
    _require_plain(learner, FTPL)
    if not learner.fresh:
        raise OutOfReachError(
            "The exact worst case is not known for learner.fresh=false, as an adversary can learn the noise.",
            ANY_LEARNER,
        )
    return Leader(float(learner.sample_size(game)))


@policy_of.register
def _hedge(learner: Hedge, game: Game) -> Policy:
    _require_plain(learner, Hedge)
    return Hedged(float(learner.eta(game)))


@policy_of.register
def _minimax(learner: Minimax, game: Game) -> Policy:
    _require_plain(learner, Minimax)
    return None


def _require_plain(learner: Learner, plain: type[Learner]) -> None:
    """Refuse a learner that has replaced any member of `plain` that might change its play."""
    definition, settings = PLAIN[plain], inspect.signature(plain).parameters
    if changed := definition.changed_in(learner, sorted(definition.members.keys() - HARMLESS - settings.keys())):
        raise OutOfReachError(
            f"{type(learner).__name__} overrides `{changed[0]}`, so it may not play as {plain.__name__} does, and its "
            "exact worst case is not known.",
            ANY_LEARNER,
        )
