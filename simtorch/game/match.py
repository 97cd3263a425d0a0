"""A learner and an adversary, seated at a game."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from torch import Tensor

from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.oracle import InexactOracle, Oracle
from simtorch.protocol.players import Adversary, Learner
from simtorch.randomness.trials import Trials


@dataclass(frozen=True, eq=False)
class Match:
    """Everything that decides a trial, except its number."""

    game: Game
    learner: Learner
    adversary: Adversary  # As `facing` returned it, which may not be the object that the user gave.
    seed: int
    oracle_slack: float
    rounds: np.ndarray  # [R] The rounds at which regret is recorded.

    @property
    def hinted(self) -> bool:
        """Whether hints are announced and enforced. They are only where the learner reads them."""
        return self.learner.reads_hints and self.game.hints is not None

    @property
    def width(self) -> int:
        """Roughly the numbers that the players and the hints take for one trial."""
        return self.learner.width(self.game) + self.adversary.width(self.game) + (self.game.hints or 0) * self.hinted

    def learner_oracle(self, trials: Trials) -> Oracle:
        """Return the oracle that the learner gets."""
        return InexactOracle(self.game, trials, self.oracle_slack) if self.oracle_slack else Oracle(self.game, trials)

    def adversary_batch(self, trials: Trials, decoys: Callable[[range], Tensor] | None = None) -> Batch:
        """Return the adversary's view of `trials`. `decoys` gives hints that differ between trials."""
        return Batch.of(trials, self.game, Oracle(self.game, trials), decoys).fork("adversary")
