"""The game loop."""

import contextlib
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from simtorch.errors import ContractError
from simtorch.game.columns import Columns
from simtorch.game.dealer import Dealer
from simtorch.game.faults import Faults, blamed_on, flat_state
from simtorch.game.logbook import Logbook, LogsByRound
from simtorch.game.match import Match
from simtorch.game.referee import Referee
from simtorch.game.turns import Turns
from simtorch.protocol.batch import Batch, Logger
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


class _Moves(NamedTuple):
    """A stretch that is played, and not yet scored. Each tensor is [B, C]."""

    x: Tensor
    cell: Tensor
    y: Tensor
    prediction: Tensor
    hypothesis: Tensor | None  # [B, C, ...]


def learner_batch(match: Match, trials: Trials, dealer: Dealer, logger: Logger | None = None) -> Batch:
    """Return the learner's view of `trials`."""
    decoys = dealer.decoys if match.hinted and not match.game.fixed_hints else None
    return Batch.of(trials, match.game, match.learner_oracle(trials), decoys, logger).fork("learner")


class Loop:
    """B trials in play, on one thread.

    Rounds are played in stretches, so that Python's cost is shared between them. An adversary that adapts, or logs,
    gets one round at a time, and only the scoring is shared. No result depends on where the stretches are cut.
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
        self.match, self.trials, self._kernel, self._watch = match, trials, kernel, watch
        self._keeps_hypotheses = bool(watch or match.game.hypotheses.names)
        self._is_hinted = match.hinted
        self._player = "The loss" if kernel and not match.game.loss.built_in else "The learner"  # Whose code can fail.
        self._seat(state)

    def _seat(self, state: State | None) -> None:
        match, trials = self.match, self.trials
        self.faults, self._logbook = Faults(trials), Logbook(trials, match.rounds, state and state.get("logged"))
        self._dealer = Dealer(match, trials, self.faults, state and state.get("adversary", {}), self._logbook)
        self.referee = Referee(match, trials, self.faults, state and state["referee"])
        self._batch = learner_batch(match, trials, self._dealer, self._logbook.for_learner)
        with blamed_on("The learner"):
            self._state = state.get("learner", {}) if state else match.learner.init(self._batch)
            self.state()
        self._turns = Turns(match.learner, self._batch, self._state, self._keeps_hypotheses)

    def state(self) -> dict[str, Tensor]:
        """Return all that a checkpoint must hold besides the round, by name."""
        parts = {"learner": self._state, "adversary": self._dealer.state, "referee": self.referee.state}
        return flat_state({**parts, "logged": self._logbook.state()}, self.trials.size)

    def outcomes(self) -> dict[str, np.ndarray]:
        """Return the results on the host, as a `Record` holds them."""
        return self.referee.outcomes() | self._logbook.outcomes()

    def play(self, rounds: range) -> None:
        """Play the next rounds. Nothing here waits for the device; `faults.raise_first` does."""
        with torch.no_grad(), torch.autocast(self.trials.device.type.replace("meta", "cpu"), enabled=False):
            try:
                self._play(rounds, self._watch)
            except LogsByRound:  # Its state is now ahead of its log, so start again.
                late = self._logbook.now.start
                self._seat(None)
                self._logbook.adversary_logs = True
                self._play(range(1, late), None)
                self._play(range(late, rounds.stop), self._watch)

    def _play(self, rounds: range, watch: Callable[[Played], None] | None) -> None:
        match, batch = self.match, self._batch
        follows = self._kernel and self._kernel.follows_replies and match.adversary.adaptive
        replies = self._dealer.standing_replies() if follows else None
        one_by_one = self._logbook.adversary_logs or (match.adversary.adaptive and replies is None)
        width = (match.game.hints or 1) if match.hinted else 1
        for stretch in batch.stretches(rounds, width):
            calls = batch.oracle.calls
            x, cell, y, prediction, hypothesis = (
                self._by_round(stretch) if one_by_one else self._at_once(stretch, replies)
            )
            loss = self.referee.score(stretch, cell, y, prediction, batch.oracle.calls - calls)
            if hypothesis is not None and match.game.hypotheses.names:
                self.referee.note_choices(hypothesis)
            if watch:
                watch(Played(x, y, prediction, loss, hypothesis))

    def _at_once(self, rounds: range, replies: Tensor | None) -> _Moves:
        """Deal a whole stretch, and then let the learner play it. With `replies`, the kernel gives the labels."""
        dealer, logbook = self._dealer, self._logbook
        logbook.now = rounds
        x = self._points(rounds)
        cell = self.match.game.hypotheses.cell_of(x).contiguous()
        y = dealer.labels(rounds, x).contiguous() if replies is None else self._batch.zeros(len(rounds))
        if self._kernel:
            with blamed_on(self._player, rounds.start):
                made = self._kernel.play(self._batch, self._state, Stretch(rounds, cell, y, replies))
            prediction, hypothesis = made if isinstance(made, Prediction) else (made, None)
        else:
            steps = self._turns.steps(rounds, x, cell, y)
            for c, t in enumerate(rounds):
                logbook.now = range(t, t + 1)
                with blamed_on(self._player, t):
                    steps.play(c)
            prediction, hypothesis = steps.prediction, steps.hypotheses()
        if replies is None and dealer.observes:  # It gets copies, since the referee has yet to read these.
            logbook.now = rounds
            with self._predictions_first(rounds, prediction):
                dealer.show(rounds, x.clone(), y.clone(), prediction.clone())
        return _Moves(x, cell, y, prediction, hypothesis)

    def _by_round(self, rounds: range) -> _Moves:
        """Deal and play one round after another, and show each to the adversary."""
        dealer, batch, cell_of = self._dealer, self._batch, self.match.game.hypotheses.cell_of
        x, y = batch.zeros(len(rounds), dtype=torch.int64), batch.zeros(len(rounds))
        cell = cell_of(x).contiguous()  # It is `x` itself where each point is a cell.
        if self._kernel:
            steps = self._kernel.steps(batch, self._state, Stretch(rounds, cell, y, None))
        else:
            steps = self._turns.steps(rounds, x, cell, y)
        points, cells, labels, predictions = map(Columns, (x, cell, y, steps.prediction))
        with self._predictions_first(rounds, steps.prediction):
            for c, t in enumerate(rounds):
                now, column = range(t, t + 1), slice(c, c + 1)
                self._logbook.now = now
                point = self._points(now)
                points.put(column, point)
                if cell is not x:
                    cells.put(column, cell_of(point))
                label = dealer.labels(now, point)
                labels.put(column, label)
                with blamed_on(self._player, t):
                    steps.play(c)
                if dealer.observes:
                    dealer.show(now, point, label, predictions.copy_of(column))
        return _Moves(x, cell, y, steps.prediction, steps.hypotheses())

    def _points(self, rounds: range) -> Tensor:
        x = self._dealer.points(rounds)
        if self._is_hinted:
            self._dealer.hold_to(self._batch.hints(rounds), rounds, x)
        return x

    @contextlib.contextmanager
    def _predictions_first(self, rounds: range, prediction: Tensor) -> Iterator[None]:
        """A prediction out of range can lead the adversary astray before the referee sees it. It is then the cause."""
        try:
            yield
        except ContractError:
            faults = Faults(self.trials)
            faults.flag_outside(prediction, -1, 1, rounds, "The learner's prediction")
            faults.raise_first()
            raise
