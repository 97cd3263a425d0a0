"""`solve`: the exact minimax value of a small game, and the exact worst case of a learner."""

from dataclasses import dataclass, field
from typing import Any

from simtorch import checks
from simtorch.adversaries.iid import IID
from simtorch.api.progress import is_watched, showing_set_ups
from simtorch.exact import solver
from simtorch.exact.limits import OutOfReachError
from simtorch.exact.policies import policy_of
from simtorch.game.seating import make_match
from simtorch.hypotheses.base import Hypotheses
from simtorch.learners.ftl import FTL
from simtorch.losses import Loss
from simtorch.protocol.game import Game
from simtorch.protocol.players import Learner
from simtorch.settings import Settings


@dataclass(frozen=True)
class Solution:
    """Expected regrets at the horizon, against the worst of all adaptive σ-smooth adversaries with labels of ±1.

    Attributes:
        worst_case: The learner's, or None.
        minimax: The least worst case that any learner can have, or None.
        reasons: Why, under the name of each value that is None.
    """

    worst_case: float | None
    minimax: float | None
    reasons: dict[str, str] = field(default_factory=dict)


def solve(
    hypotheses: Hypotheses,
    learner: Learner | None = None,
    *,
    horizon: int,
    sigma: float,
    loss: str | Loss = "zero_one",
    measure: Any = None,
    oracle_slack: float = 0.0,
    perturbation: str | None = None,
) -> Solution:
    """Solve a small game on a binary class exactly, to 10^-6. The keywords are those of `simulate`.

    The worst case is known for `FTL`, `Hedge`, `FTPL` and `Minimax`, and for your own `PerturbedLeader` if its noise is
    a fresh `PoissonNoise`, or a fresh `FiniteNoise` of integers. A value that is out of reach is None. Where both are,
    `SimtorchError` says why at once.

    >>> from simtorch import hypotheses, learners
    >>> solution = solve(hypotheses.Thresholds(3), learners.Hedge(), horizon=48, sigma=1 / 2)
    >>> round(solution.worst_case, 4), round(solution.minimax, 4)
    (5.4798, 4.0619)
    """
    horizon = checks.count("horizon", horizon)
    settings = Settings(horizon=horizon, sigma=sigma, oracle_slack=oracle_slack, perturbation=perturbation)
    # These stand-ins suit every game, so the terms are checked as a run's are, and none is changed.
    game = make_match(hypotheses, FTL() if learner is None else learner, IID(), loss, measure, settings).game
    with showing_set_ups(is_watched(), bar=True):
        return solve_game(game, learner)


def solve_game(game: Game, learner: Learner | None) -> Solution:
    """Solve a game whose terms are checked."""
    values: dict[str, float] = {}
    refusals: dict[str, OutOfReachError] = {}
    for name, find in (("worst_case", lambda: _worst_case(game, learner)), ("minimax", lambda: _minimax(game))):
        try:
            values[name] = find()
        except OutOfReachError as refusal:
            refusals[name] = refusal
    if not values:
        causes = [refusals["minimax"]] if learner is None else [refusals["minimax"], refusals["worst_case"]]
        raise OutOfReachError(" ".join(dict.fromkeys(cause.reason for cause in causes)), causes[-1].instead)
    return Solution(values.get("worst_case"), values.get("minimax"), {name: str(r) for name, r in refusals.items()})


def _worst_case(game: Game, learner: Learner | None) -> float:
    if learner is None:
        raise OutOfReachError("No learner was given.", "Give one to find its worst case.")
    return solver.worst_case(game, policy_of(learner, game)).value


def _minimax(game: Game) -> float:
    solution = solver.minimax(game)
    if not solver.has_linear_loss(game):
        raise OutOfReachError("The minimax value is known only under a linear loss.", "Use loss=zero_one.")
    if game.hints:
        raise OutOfReachError("The minimax value is not known for a game with hints.", "Leave hints=null.")
    return solution.value
