"""Playing a learner's own code, one round at a time."""

import contextlib
from typing import cast

import torch
from torch import Tensor

from simtorch.game.columns import Columns
from simtorch.game.faults import expect
from simtorch.hypotheses.follower_cpu import Follower
from simtorch.protocol.answers import prediction_of, teach
from simtorch.protocol.batch import Batch
from simtorch.protocol.kernel import Steps
from simtorch.protocol.players import Learner, Prediction, ProperLearner, only_chooses, value_of
from simtorch.randomness.trials import State
from simtorch.routines import NoKernel


class Turns:
    """A learner's turns in B trials. It gets copies, and a label only after its prediction."""

    def __init__(self, learner: Learner, batch: Batch, state: State, keeps_hypotheses: bool) -> None:
        self._learner, self._batch, self._state, self._keeps = learner, batch, state, keeps_hypotheses
        self._follower = None
        if batch.target == "cpu" and only_chooses(learner, "update") and "history" in state:
            with contextlib.suppress(NoKernel):
                self._follower = Follower(batch.game.hypotheses, batch, batch.game.loss)

    def steps(self, rounds: range, x: Tensor, cell: Tensor, y: Tensor) -> Steps:
        """Prepare to play the examples [B, C] round by round. Hypotheses are kept if they are named and wanted."""
        points, labels, values = Columns(x), Columns(y), Columns(self._batch.zeros(len(rounds)))
        follow = self._follower and self._follower.through(rounds, cell, y, values.tensor)
        learner, batch, state = self._learner, self._batch, self._state
        chosen: list[Tensor] = []

        def keep(hypothesis: object) -> None:
            if self._keeps and isinstance(hypothesis, Tensor):
                chosen.append(hypothesis.clone())

        def play(c: int) -> None:
            t = rounds[c]
            if follow:
                hypothesis = cast(ProperLearner, learner).choose(batch, state, t)
                keep(hypothesis)
                if follow(hypothesis, state.get("history"), c):
                    return
                point = points.copy_of(c)
                made: Tensor | Prediction = batch.oracle.evaluate(hypothesis, point)
            else:
                point = points.copy_of(c)
                made = prediction_of(learner, batch, state, t, point)
                keep(made.hypothesis if isinstance(made, Prediction) else None)
            values.put(c, expect("The learner's prediction", t, value_of(made), (batch.size,), batch))
            teach(learner, batch, state, t, point, labels.copy_of(c))

        return Steps(play, values.tensor, lambda: torch.stack(chosen, dim=1) if len(chosen) == len(rounds) else None)
