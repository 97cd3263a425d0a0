"""Keeping the score: each trial's exact regret at the recorded rounds."""

import bisect

import numpy as np
import torch
from torch import Tensor

from simtorch.game.faults import Faults, blamed_on, expect
from simtorch.game.match import Match
from simtorch.losses import ROUNDING
from simtorch.randomness.trials import State, Trials, add_in_order
from simtorch.routines import accelerated


class Referee:
    """Measures the learner against the best hypothesis on rounds 1..t, with a history and an oracle of its own."""

    def __init__(self, match: Match, trials: Trials, faults: Faults, state: State | None = None) -> None:
        self.game, self.recorded, self._trials, self.faults = match.game, match.rounds.tolist(), trials, faults
        self.state = state or self._init()

    def _init(self) -> State:
        trials, hypotheses = self._trials, self.game.hypotheses
        outcomes = {
            "regret": trials.zeros(len(self.recorded)),
            "best_loss": trials.zeros(),
            "oracle_calls": trials.zeros(dtype=torch.int64),
        }
        if hypotheses.names:
            outcomes["best_model"] = trials.zeros(dtype=torch.int64)
            outcomes["followed"] = trials.zeros(len(hypotheses.names), dtype=torch.int32)
        return {"history": hypotheses.history(trials, self.game.horizon), "loss": trials.zeros(), "outcomes": outcomes}

    def score(self, rounds: range, cell: Tensor, y: Tensor, prediction: Tensor, oracle_calls: int) -> Tensor:
        """Score some rounds, and return the learner's losses. Each tensor is [B, C]."""
        game, trials, outcomes = self.game, self._trials, self.state["outcomes"]
        self.faults.flag_outside(prediction, -1, 1, rounds, "The learner's prediction")
        with blamed_on("The loss", rounds.start):
            losses = game.loss(prediction, y)
        if not game.loss.built_in:
            losses = expect("The loss", rounds.start, losses, y.shape, trials)
            self.faults.flag_outside(losses, 0, 1, rounds, "The loss", ROUNDING)
        outcomes["oracle_calls"] += oracle_calls
        keep_score(trials, self, rounds, cell, y, losses)
        return losses

    def check_value(self, value: Tensor, t: int) -> None:
        """Note where the oracle's `value` [B] after round `t` is not finite."""
        self.faults.flag(~value.isfinite()[:, None], range(t, t + 1), "The oracle's value was NaN or infinite {when}.")

    def note_choices(self, hypothesis: Tensor) -> None:
        """Count which named models [B, C] the learner played."""
        followed = self.state["outcomes"]["followed"]
        followed.scatter_add_(1, hypothesis, followed.new_ones(()).expand(hypothesis.shape))

    def outcomes(self) -> dict[str, np.ndarray]:
        """Return the results on the host, as a `Record` holds them."""
        tensors = {"trial": self._trials.trial, **self.state["outcomes"]}
        return {name: (t.cpu().double() if t.is_floating_point() else t.cpu()).numpy() for name, t in tensors.items()}


@accelerated()
def keep_score(trials: Trials, referee: Referee, rounds: range, cell: Tensor, y: Tensor, losses: Tensor) -> None:
    """Add the learner's `losses` and the examples, each [B, C], to the referee's state, and record the regret."""
    game, state, recorded = referee.game, referee.state, referee.recorded
    index, done = bisect.bisect_left(recorded, rounds.start), 0
    while done < len(rounds):  # Up to each recorded round in turn.
        part = slice(done, min(len(rounds), recorded[index] - rounds.start + 1))
        add_in_order(state["loss"], losses[:, part])
        with blamed_on("The oracle", rounds[part][-1]):
            game.hypotheses.record(trials, state["history"], rounds[part], cell[:, part], y[:, part], game.loss)
            if rounds[part][-1] == recorded[index]:
                _record_regret(trials, referee, index)
        index, done = index + 1, part.stop


def _record_regret(trials: Trials, referee: Referee, index: int) -> None:
    t, hypotheses, outcomes = referee.recorded[index], referee.game.hypotheses, referee.state["outcomes"]
    best = hypotheses.erm(trials, referee.state["history"])
    value = expect("The oracle's value", t, best.value, (trials.size,), trials)
    referee.check_value(value, t)
    outcomes["regret"][:, index], outcomes["best_loss"] = referee.state["loss"] - value, value
    if hypotheses.names:
        outcomes["best_model"] = best.hypothesis
