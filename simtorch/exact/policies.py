"""The learners that can be solved, each as its mean play in every state."""

import functools
from dataclasses import dataclass

import torch
from torch import Tensor

from simtorch.exact import limits
from simtorch.exact.perturbed import box_sides, perturbed_chances
from simtorch.exact.states import States
from simtorch.protocol.game import Game
from simtorch.protocol.players import Learner

ANY_LEARNER = "Use adversary=exploiter, which seeks the worst case of any learner."


@dataclass(frozen=True)
class Leader:
    """Follow the first of the hypotheses that lead, after Poi(`n`) more examples with fair labels."""

    n: float = 0.0

    def check(self, states: States) -> None:
        """Refuse noise that reaches too many states."""
        if self.n:
            box_sides(states, self.n)

    def chances(self, states: States) -> Tensor:
        """Return the chance [M, N] of differing from the first hypothesis, in each state before the last round."""
        if self.n:
            return perturbed_chances(states, self.n)
        differs = torch.from_numpy(states.moves.differs)
        leaders = [states.leads(part).argmax(dim=1) for part in states.parts(-2, differs.shape[1])]
        return differs[:, torch.cat(leaders)].double()


@dataclass(frozen=True)
class Hedged:
    """Follow a hypothesis with a chance in proportion to exp(`rate` × its lead)."""

    rate: float

    def check(self, states: States) -> None:
        """Every game that has room for its states will do."""

    def chances(self, states: States) -> Tensor:
        """Return the chance [M, N] of differing from the first hypothesis, in each state before the last round."""
        differs, parts = torch.from_numpy(states.moves.differs).double(), []
        for part in states.parts(-2, differs.shape[1]):
            leads = states.leads(part)
            parts.append(differs @ ((leads - leads.amax(dim=1, keepdim=True)) * self.rate).softmax(dim=1).T)
        return torch.cat(parts, dim=1)


Policy = Leader | Hedged | None  # None is the minimax learner, whose play follows from the values themselves.


@functools.singledispatch
def policy_of(learner: Learner, game: Game) -> Policy:
    """Return how a learner plays, or raise `OutOfReachError`. `simtorch.learners.solvable` registers the known ones."""
    raise limits.OutOfReachError(
        f"The exact worst case is known for ftl, hedge, ftpl and minimax, and not for {type(learner).__name__}.",
        ANY_LEARNER,
    )
