"""The game loop."""

from collections.abc import Callable
from typing import NamedTuple

import torch
from torch import Tensor

from simtorch.game.dealer import Dealer
from simtorch.game.faults import Faults, blamed_on, flat_state
from simtorch.game.match import Match
from simtorch.game.referee import Referee
from simtorch.game.turns import Turns
from simtorch.protocol.batch import Batch
from simtorch.protocol.kernel import Kernel, Stretch
from simtorch.protocol.players import Prediction
from simtorch.randomness.trials import State, Trials


class Played(NamedTuple):
    """How a stretch of rounds went. Each tensor is [B, C]."""

    x: Tensor
    y: Tensor
    prediction: Tensor
    loss: Tensor
    hypothesis: Tensor | None  # [B, C, ...], where the learner names one and it was asked for.


def learner_batch(match: Match, trials: Trials, dealer: Dealer) -> Batch:
    """Return the learner's view of `trials`."""
    decoys = dealer.decoys if match.hinted and not match.game.fixed_hints else None
    return Batch.of(trials, match.game, match.learner_oracle(trials), decoys).fork("learner")


class Loop:
    """B trials in play, on one thread.

    Rounds are played in stretches, so that Python's cost is shared between them. An adaptive adversary gets one
    round at a time. No result depends on where the stretches are cut.
    """

    def __init__(
        self,
        match: Match,
        trials: Trials,
        kernel: Kernel | None = None,
        state: State | None = None,
        watch: Callable[[Played], None] | None = None,
    ) -> None:
        """Start before round 1, or carry on from a saved `state`."""
        self.match, self.trials, self.faults = match, trials, Faults(trials)
        self._kernel, self._watch = kernel, watch
        self._dealer = Dealer(match, trials, self.faults, state and state.get("adversary", {}))
        self.referee = Referee(match, trials, self.faults, state and state["referee"])
        self._batch = learner_batch(match, trials, self._dealer)
        with blamed_on("The learner"):
            self._state = state.get("learner", {}) if state else match.learner.init(self._batch)
            self.state()
        self._turns = Turns(match.learner, self._batch, self._state, bool(watch or match.game.hypotheses.names))

    def state(self) -> dict[str, Tensor]:
        """Return all that a checkpoint must hold besides the round, by name."""
        parts = {"learner": self._state, "adversary": self._dealer.state, "referee": self.referee.state}
        return flat_state(parts, self.trials.size)

    def play(self, rounds: range) -> None:
        """Play the next rounds. Nothing here waits for the device; `faults.raise_first` does."""
        match = self.match
        follows = self._kernel and self._kernel.follows_replies and match.adversary.adaptive
        replies = self._dealer.standing_replies() if follows else None
        one_by_one = match.adversary.adaptive and replies is None
        width = (match.game.hints or 1) if match.hinted else 1
        stretches = (range(t, t + 1) for t in rounds) if one_by_one else self._batch.stretches(rounds, width)
        with torch.no_grad(), torch.autocast(self.trials.device.type.replace("meta", "cpu"), enabled=False):
            for stretch in stretches:
                self._play_stretch(stretch, replies)

    def _play_stretch(self, rounds: range, replies: Tensor | None) -> None:
        dealer, batch, calls = self._dealer, self._batch, self._batch.oracle.calls
        x = dealer.points(rounds)
        if self.match.hinted:
            dealer.hold_to(batch.hints(rounds), rounds, x)
        cell, hypothesis = self.match.game.hypotheses.cell_of(x), None
        y = dealer.labels(rounds, x) if replies is None else batch.zeros(len(rounds))
        if self._kernel:
            y = y.contiguous()
            with blamed_on("The learner" if self.match.game.loss.built_in else "The loss", rounds.start):
                made = self._kernel.play(batch, self._state, Stretch(rounds, cell.contiguous(), y, replies))
            prediction, hypothesis = made if isinstance(made, Prediction) else (made, None)
        else:
            prediction, hypothesis = self._turns.play(rounds, x, cell, y)
        loss = self.referee.score(rounds, cell, y, prediction, batch.oracle.calls - calls)
        if hypothesis is not None and self.match.game.hypotheses.names:
            self.referee.note_choices(hypothesis)
        if self._watch:
            self._watch(Played(x, y, prediction, loss, hypothesis))
        if replies is None:
            dealer.show(rounds, x, y, prediction)
