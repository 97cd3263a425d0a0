"""From a game and a policy to the way of solving it, or to the reason why there is none."""

import numpy as np
import torch

from simtorch.exact import limits
from simtorch.exact.blocks import Division, block_ends
from simtorch.exact.induction import Induction
from simtorch.exact.laws import CellWeights
from simtorch.exact.limits import OutOfReachError
from simtorch.exact.moves import Moves
from simtorch.exact.policies import ANY_LEARNER, Leader, Policy
from simtorch.exact.states import States
from simtorch.losses import LOSSES
from simtorch.protocol.game import Game
from simtorch.randomness.trials import Trials

ANY_GAME = "Use adversary=exploiter, which seeks the worst case in any game."
PROBES = 256  # Random weights on which an oracle must break ties as the solver does.


def worst_case(game: Game, policy: Policy) -> Induction | Division:
    """Return the policy's worst case, unsolved as yet, or raise `OutOfReachError`. Both players get the same one."""
    if game.oracle_slack:
        raise OutOfReachError("The exact worst case is not known under oracle_slack.", ANY_LEARNER)
    if policy is None:
        return minimax(game)

    def prepare() -> Induction | Division:
        _require_mistakes(game)
        if not policy.varies and (ends := block_ends(game)) is not None:
            return Division(game, policy, ends)
        on_cells = isinstance(policy, Leader) and any(isinstance(law, CellWeights) for law in policy.laws)
        induction = Induction(_states(game, massless=on_cells and not game.cell_masses().all()), game.sigma, policy)
        if isinstance(policy, Leader):
            _require_first_leader(game)
        return induction

    return game.once(("worst case", policy), prepare)


def minimax(game: Game) -> Induction:
    """Return the minimax game of mistakes, unsolved as yet, or raise `OutOfReachError`."""

    def prepare() -> Induction:
        _require_mistakes(game)
        return Induction(_states(game), game.sigma, None)

    return game.once("minimax", prepare)


def has_linear_loss(game: Game) -> bool:
    """Return whether a prediction in [-1, 1] loses what a coin with that mean would, against labels of ±1."""
    return game.loss in (LOSSES["zero_one"], LOSSES["absolute"])


def _require_mistakes(game: Game) -> None:
    for holds, need in (
        (game.hypotheses.binary, "a class with values of ±1, and this one is real-valued"),
        (game.binary_labels, "labels of ±1, and this adversary's are real-valued"),
        (game.loss.counts_mistakes, "a loss that counts mistakes, such as zero_one"),
        (game.hypotheses.exact, "an exact oracle"),
    ):
        if not holds:
            raise OutOfReachError(f"An exact solution needs {need}.", ANY_GAME)


def _states(game: Game, massless: bool = False) -> States:
    """Return the game's states, which policies share. With `massless`, they follow the cells without mass too."""
    hypotheses = game.hypotheses
    if hypotheses.size:
        limits.require(hypotheses.size * hypotheses.cells, limits.TABLE, "entries in the table of its class")
    if not hypotheses.listable or not hypotheses.size:
        raise OutOfReachError("An exact solution needs a class that can be listed, and this one cannot be.", ANY_GAME)

    def find() -> States:
        table = hypotheses.table(by_cell=True).numpy()
        return States(Moves.of(table, game.cell_masses(), massless), game.horizon)

    return game.once(("states", massless), find)


def _require_first_leader(game: Game) -> None:
    """A class of the user's may break ties in its own way, and the worst case depends on that."""
    hypotheses, table = game.hypotheses, game.hypotheses.table(by_cell=True)
    trials = Trials(0, torch.arange(PROBES, device="cpu"), accelerated=False)
    weights = torch.from_numpy(np.random.default_rng(0).integers(-1, 2, (PROBES, hypotheses.cells))).double()
    weights[0] = 0
    chosen = hypotheses.erm(trials, hypotheses.history(trials), weights).hypothesis
    found = hypotheses.evaluate(trials, chosen, trials.arange(hypotheses.cells).expand(PROBES, -1))
    if (found != table[(weights @ table.T).argmax(dim=1)]).any():
        raise OutOfReachError(
            "An exact solution needs an oracle that gives a tie to the first row of its table, and this one does not.",
            ANY_GAME,
        )
