"""Playing a learner's own code, one round at a time.

On the CPU the bookkeeping avoids torch: each of its operations gives up the GIL, and may have to wait for it.
"""

import contextlib

import torch
from torch import Tensor

from simtorch.game.faults import blamed_on, expect
from simtorch.hypotheses.follower_cpu import Follower
from simtorch.protocol.answers import prediction_of, teach
from simtorch.protocol.batch import Batch
from simtorch.protocol.players import Learner, Prediction, ProperLearner, only_chooses, value_of
from simtorch.randomness.trials import State
from simtorch.routines import NoKernel


class Columns:
    """A tensor [B, C], read and written by round."""

    def __init__(self, tensor: Tensor) -> None:
        self.tensor, self._array = tensor, tensor.detach().numpy() if tensor.is_cpu else None

    def copy_of(self, c: int) -> Tensor:
        """Return a copy [B] of a column."""
        return self.tensor[:, c].clone() if self._array is None else torch.from_numpy(self._array[:, c].copy())

    def put(self, c: int, values: Tensor) -> None:
        """Write `values` [B] to a column."""
        if self._array is None or values.requires_grad or values.is_neg():
            self.tensor[:, c] = values
        else:
            self._array[:, c] = values.numpy()


class Turns:
    """A learner's turns in B trials. It gets copies, and a label only after its prediction."""

    def __init__(self, learner: Learner, batch: Batch, state: State, keeps_hypotheses: bool) -> None:
        self._learner, self._batch, self._state, self._keeps = learner, batch, state, keeps_hypotheses
        self._follower = None
        if batch.target == "cpu" and only_chooses(learner, "update") and "history" in state:
            with contextlib.suppress(NoKernel):
                self._follower = Follower(batch.game.hypotheses, batch, batch.game.loss)

    def play(self, rounds: range, x: Tensor, cell: Tensor, y: Tensor) -> tuple[Tensor, Tensor | None]:
        """Return the predictions [B, C] for `x`, and the hypotheses [B, C, ...] if they are named and kept."""
        points, labels, values = Columns(x), Columns(y), Columns(self._batch.zeros(len(rounds)))
        follow, chosen = self._follower and self._follower.through(rounds, cell, y, values.tensor), []
        learner, batch, state = self._learner, self._batch, self._state
        for c, t in enumerate(rounds):
            with blamed_on("The learner", t):
                if follow and isinstance(learner, ProperLearner):
                    hypothesis = learner.choose(batch, state, t)
                    chosen += [hypothesis.clone()] if self._keeps and isinstance(hypothesis, Tensor) else []
                    if follow(hypothesis, state.get("history"), c):
                        continue
                    point = points.copy_of(c)
                    made: Tensor | Prediction = batch.oracle.evaluate(hypothesis, point)
                else:
                    point = points.copy_of(c)
                    made = prediction_of(learner, batch, state, t, point)
                    chosen += [made.hypothesis.clone()] if self._keeps and isinstance(made, Prediction) else []
                values.put(c, expect("The learner's prediction", t, value_of(made), (batch.size,), batch))
                teach(learner, batch, state, t, point, labels.copy_of(c))
        return values.tensor, torch.stack(chosen, dim=1) if len(chosen) == len(rounds) else None
