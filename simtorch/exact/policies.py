"""The learners that can be solved, each as its mean play in every state."""

import functools
from dataclasses import dataclass

import torch
from torch import Tensor

from simtorch.exact import limits
from simtorch.exact.laws import Law
from simtorch.exact.perturbed import blurring_work, perturbed_chances
from simtorch.exact.states import States
from simtorch.protocol.game import Game
from simtorch.protocol.players import Learner

ANY_LEARNER = "Use adversary=exploiter, which seeks the worst case of any learner."


@dataclass(frozen=True)
class Leader:
    """Follow the first of the hypotheses that lead, once a fresh noise is added.

    There are no `laws` for the plain leader, one for a noise that is alike in every round, and otherwise one a round.
    """

    laws: tuple[Law, ...] = ()

    @property
    def varies(self) -> bool:
        """Whether its play in a state depends on the round."""
        return len(self.laws) > 1

    def check(self, states: States) -> None:
        """Refuse noise that reaches too many states."""
        if self.varies:
            entries = sum(states.counts[:-1]) * len(states.moves.masses)
            limits.require(entries, limits.CHANCES, "chances of a prediction, for a noise that changes with the round")
        work = sum(blurring_work(states, law, t) for law, t in self._rounds(states))
        limits.require(work, 2 * limits.WORK, "operations for FTPL's noise")

    def _rounds(self, states: States) -> list[tuple[Law, int]]:
        """Return each law, with the most rounds that are over when it is drawn."""
        return [(law, t if self.varies else states.horizon - 1) for t, law in enumerate(self.laws)]

    def chances(self, states: States) -> Tensor:
        """Return the chance [M, N] of differing from the first hypothesis, in each state before the last round.

        Where it `varies`, the states before each round follow one another.
        """
        if self.laws:
            parts = [perturbed_chances(states, law, t) for law, t in self._rounds(states)]
            return torch.cat(parts, dim=1) if self.varies else parts[0]
        differs = torch.from_numpy(states.moves.differs)
        leaders = [states.leads(part).argmax(dim=1) for part in states.parts(-2, differs.shape[1])]
        return differs[:, torch.cat(leaders)].double()


@dataclass(frozen=True)
class Hedged:
    """Follow a hypothesis with a chance in proportion to exp(`rate` × its lead)."""

    rate: float
    varies = False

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
        "The exact worst case is known for hedge, minimax, ftl, ftpl and any PerturbedLeader with a fresh integer "
        f"noise, and not for {type(learner).__name__}.",
        ANY_LEARNER,
    )
