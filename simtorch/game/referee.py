"""Keeping the score: each trial's exact regret at the recorded rounds."""

import bisect

import numpy as np
import torch
from torch import Tensor

from simtorch.game.faults import Faults, blamed_on, expect
from simtorch.game.match import Match
from simtorch.randomness.trials import State, Trials, add_in_order


class Referee:
    """Measures the learner against the best hypothesis on rounds 1..t, with a history and an oracle of its own."""

    def __init__(self, match: Match, trials: Trials, faults: Faults, state: State | None = None) -> None:
        self._game, self._recorded, self._trials, self._faults = match.game, match.rounds.tolist(), trials, faults
        self.state = state or self._init()

    def _init(self) -> State:
        trials, hypotheses = self._trials, self._game.hypotheses
        outcomes = {
            "regret": trials.zeros(len(self._recorded)),
            "best_loss": trials.zeros(),
            "oracle_calls": trials.zeros(dtype=torch.int64),
        }
        if hypotheses.names:
            outcomes["best_model"] = trials.zeros(dtype=torch.int64)
            outcomes["followed"] = trials.zeros(len(hypotheses.names), dtype=torch.int32)
        return {"history": hypotheses.history(trials, self._game.horizon), "loss": trials.zeros(), "outcomes": outcomes}

    def score(self, rounds: range, cell: Tensor, y: Tensor, prediction: Tensor, oracle_calls: int) -> Tensor:
        """Score some rounds, and return the learner's losses. Each tensor is [B, C]."""
        game, trials, state, outcomes = self._game, self._trials, self.state, self.state["outcomes"]
        self._faults.flag_outside(prediction, -1, 1, rounds, "The learner's prediction")
        with blamed_on("The loss", rounds.start):
            losses = game.loss(prediction, y)
        if not game.loss.built_in:
            losses = expect("The loss", rounds.start, losses, y.shape, trials)
            self._faults.flag_outside(losses, 0, 1, rounds, "The loss")
        outcomes["oracle_calls"] += oracle_calls
        index, done = bisect.bisect_left(self._recorded, rounds.start), 0
        while done < len(rounds):  # Up to each recorded round in turn.
            part = slice(done, min(len(rounds), self._recorded[index] - rounds.start + 1))
            add_in_order(state["loss"], losses[:, part])
            with blamed_on("The oracle", rounds[part][-1]):
                game.hypotheses.record(trials, state["history"], rounds[part], cell[:, part], y[:, part], game.loss)
                if rounds[part][-1] == self._recorded[index]:
                    self._record_regret(index)
            index, done = index + 1, part.stop
        return losses

    def _record_regret(self, index: int) -> None:
        t, hypotheses, outcomes = self._recorded[index], self._game.hypotheses, self.state["outcomes"]
        best = hypotheses.erm(self._trials, self.state["history"])
        value = expect("The oracle's value", t, best.value, (self._trials.size,), self._trials)
        self._faults.flag(~value.isfinite()[:, None], range(t, t + 1), "The oracle's value was NaN or infinite {when}.")
        outcomes["regret"][:, index], outcomes["best_loss"] = self.state["loss"] - value, value
        if hypotheses.names:
            outcomes["best_model"] = best.hypothesis

    def note_choices(self, hypothesis: Tensor) -> None:
        """Count which named models [B, C] the learner played."""
        followed = self.state["outcomes"]["followed"]
        followed.scatter_add_(1, hypothesis, followed.new_ones(()).expand(hypothesis.shape))

    def outcomes(self) -> dict[str, np.ndarray]:
        """Return the results on the host, as a `Record` holds them."""
        tensors = {"trial": self._trials.trial, **self.state["outcomes"]}
        return {name: (t.cpu().double() if t.is_floating_point() else t.cpu()).numpy() for name, t in tensors.items()}
