"""The CPU loop of exponential weights. `hypotheses/linear/weights_cpu.py` describes the class's part."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np
import torch
from numba import uint64
from torch import Tensor

from simtorch.hypotheses.examples_cpu import Charges, Span, both_signs, charges_for, is_compiled, spans
from simtorch.hypotheses.linear.weights import BALANCED, TIE
from simtorch.hypotheses.linear.weights_cpu import Decay, Draw, Example, Weigher, WeighingNeeds
from simtorch.hypotheses.table import Table
from simtorch.hypotheses.table.weights_cpu import columns_of, listed
from simtorch.kernels.jit import lean_kernel, with_methods
from simtorch.kernels.labels import reveal
from simtorch.kernels.repeated import Repeated
from simtorch.kernels.threefry import uniform
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Kernel, Steps, Stretch
from simtorch.protocol.players import Prediction
from simtorch.randomness.trials import State
from simtorch.routines import require_inherited, routine
from simtorch.rules.weights import LISTING_METHODS, ExponentialWeights, cell_table, fixed_rates

LONGEST_TABLE = 2**22  # Of weights at whole losses.
UNDERFLOW = 746  # exp(-746) is 0 in float64.
FLATTEST, STEEPEST = 1e-200, 1e200  # They stand for rates of 0 and infinity, whose products can be NaN.


def join(learner: ExponentialWeights, game: Game, device: torch.device) -> Kernel:
    """Return the kernel of this learner on the game's class."""
    hypotheses, terms = game.hypotheses, WeighingNeeds(game.horizon, game.counts_mistakes, learner.adapts)
    require_inherited(hypotheses, *LISTING_METHODS, "_column", "_hypothesis")
    experts_of = routine(hypotheses, "weights_cpu", "experts")
    values = hypotheses.product.values.array if isinstance(hypotheses, Table) else None
    if (pool := learner.expert_pool(game)) is None:
        require_inherited(learner, "experts_in")
        make, for_steps = experts_of(hypotheses, terms), experts_of(hypotheses, terms._replace(stepped=True))
    else:
        if values is None:
            values = cell_table(game).array.T.astype(np.int8)
        values = values.take(pool, axis=1) if len(pool) < values.shape[1] else np.ascontiguousarray(values)
        make = for_steps = listed(hypotheses, terms, columns_of(values), pool)
    joined = _Joined(learner, game, make, for_steps, pool, None if hypotheses.binary else values)
    name = "exponential weights, averaged" if learner.average else "exponential weights"
    # A reply is not known ahead, so torch works out a user's loss for the labels -1 and +1.
    follows_replies = game.binary_labels or is_compiled(game.loss)
    return Kernel(name, joined.play, follows_replies, own_steps=joined.steps)


class _Weighing(NamedTuple):
    """A stretch as the kernel takes it."""

    start: int
    cell: np.ndarray  # [B, C]
    y: np.ndarray  # [B, C]
    replies: np.ndarray  # [B, A], or empty
    prediction: np.ndarray  # [B, C]
    played: np.ndarray  # [B, C] Places in the list, or empty
    rates: np.ndarray  # [B]
    table: np.ndarray  # See `Decay`.


class _Forecast(Protocol):
    """How the weights become a prediction."""

    def draw_ahead(self, b: int, first: int, out: np.ndarray) -> None:
        """Write the first uniform number of each round from `first` on, if it needs one."""

    def forecast(self, experts: Weigher, b: int, t: int, x: int, decay: Decay, drawn: float) -> tuple[float, int]:
        """Return round t's prediction, and the row that made it."""


@with_methods
class DrawnForecast(NamedTuple):
    """One hypothesis, drawn by weight."""

    keys: np.ndarray  # [B, 2]

    def draw_ahead(self, b: int, first: int, out: np.ndarray) -> None:
        k0, k1 = self.keys[b, 0], self.keys[b, 1]
        for c in range(len(out)):  # In a loop of their own the draws are vectorised.
            out[c] = uniform(k0, k1, first + c, 0)

    def forecast(self, experts: Weigher, b: int, t: int, x: int, decay: Decay, drawn: float) -> tuple[float, int]:
        return experts.guess(b, x, decay, Draw(drawn, self.keys[b, 0], self.keys[b, 1], t))


@with_methods
class MeanForecast(NamedTuple):
    """The weighted mean."""

    balanced: float

    def draw_ahead(self, b: int, first: int, out: np.ndarray) -> None:
        pass

    def forecast(self, experts: Weigher, b: int, t: int, x: int, decay: Decay, drawn: float) -> tuple[float, int]:
        mean = min(max(experts.mean(b, x, decay), -1.0), 1.0)
        return 0.0 if abs(mean) < self.balanced else mean, 0


@dataclass(frozen=True)
class _Joined:
    learner: ExponentialWeights
    game: Game
    make: Callable[..., Weigher]
    make_for_steps: Callable[..., Weigher]
    pool: np.ndarray | None
    reals: np.ndarray | None  # [A, M] The listed rows of a real table.

    def play(self, batch: Batch, state: State, stretch: Stretch) -> Tensor | Prediction:
        """Play a whole stretch."""
        play, prediction, rows = self._bind(batch, state, stretch, self.make, _play)
        play(slice(0, len(stretch.rounds)))
        played = rows()
        return prediction if played is None else Prediction(prediction, played)

    def steps(self, batch: Batch, state: State, stretch: Stretch) -> Steps:
        """Prepare to play a stretch round by round."""
        play, prediction, rows = self._bind(batch, state, stretch, self.make_for_steps, Repeated(_play))
        return Steps(lambda c: play(slice(c, c + 1)), prediction, rows)

    def _bind(
        self, batch: Batch, state: State, stretch: Stretch, make: Callable[..., Weigher], kernel: Callable[..., None]
    ) -> tuple[Callable[[slice], None], Tensor, Callable[[], Tensor | None]]:
        """Return a function that plays some columns, the predictions that it fills in, and a reader of the rows."""
        learner, hypotheses, loss = self.learner, self.game.hypotheses, self.game.loss
        rounds, cell, y, replies = stretch
        members = () if self.pool is None else (learner.experts_in(state),)
        experts, gap = make(batch, state["history"], *members), state["gap"].numpy() if learner.adapts else None
        rule = MeanForecast(BALANCED) if learner.average else DrawnForecast(batch.stream("choice").keys.numpy())
        names_rows = bool(hypotheses.names) and not learner.average
        prediction, played = torch.zeros_like(y), cell.new_zeros(cell.shape if names_rows else (0, 0))
        rates = fixed_rates(learner, batch, state)[:, 0].clamp(FLATTEST, STEEPEST)
        standing = batch.zeros(0) if replies is None else replies
        arrays = [tensor.numpy() for tensor in (cell, y, standing, prediction, played, rates)]
        weighing = _Weighing._make([rounds.start, *arrays, self._decay_table(batch, state)])
        records_apart = self.pool is not None and isinstance(hypotheses, Table)

        def play(columns: slice) -> None:
            for span in self._spans(batch.size, columns):
                charges = charges_for(loss, 1.0, span, cell, y if replies is None else None, self._values)
                kernel(experts, rule, charges, span, weighing, gap)
            if records_apart:
                hypotheses.record(batch, state["history"], rounds[columns], cell[:, columns], y[:, columns], loss)

        def rows() -> Tensor | None:
            if not names_rows:
                return None
            return played if self.pool is None else torch.from_numpy(self.pool)[played]

        return play, prediction, rows

    def _spans(self, trials: int, columns: slice) -> list[Span]:
        count = columns.stop - columns.start
        if is_compiled(self.game.loss):
            return [Span(0, trials, columns.start, count)]
        blocks = spans(trials, count, 16 * (2 if self.reals is None else self.reals.shape[1]))
        return [span._replace(column=columns.start + span.column) for span in blocks]

    def _values(self, cell: Tensor) -> Tensor:
        return both_signs(cell) if self.reals is None else torch.from_numpy(self.reals)[cell]

    def _decay_table(self, batch: Batch, state: State) -> np.ndarray:
        """Return exp(-ηk) for k = 0, 1, ..., where the rate never changes and losses are whole. Otherwise nothing."""
        if self.learner.adapts or self.pool is not None or not self.game.counts_mistakes:
            return np.empty(0)
        rate = max(float(self.learner.rate_for(batch, state)), FLATTEST)
        length = int(min(self.game.horizon, UNDERFLOW / rate)) + 1
        if length > LONGEST_TABLE:
            return np.empty(0)
        return self.game.once(("decay", rate), lambda: np.append(np.exp(-rate * np.arange(length)), 0.0))


@lean_kernel
def _play(
    experts: Weigher, rule: _Forecast, charges: Charges, span: Span, rounds: _Weighing, gap: np.ndarray | None
) -> None:
    """Play a block. `gap` [B, 1] is there where the rate adapts."""
    first, table = rounds.start + span.column, rounds.table
    for i in range(span.trials):
        b = span.trial + i
        rate = rounds.rates[b]
        decay, out = Decay(rate, 0.0, table), rounds.prediction[b, span.column : span.column + span.columns]
        rule.draw_ahead(b, first, out)  # Predictions take the place of the draws.
        experts.enter(b, decay)
        for c in range(len(out)):
            if gap is not None:
                decay = Decay(rate / gap[b, 0], 0.0, table) if gap[b, 0] > TIE else Decay(STEEPEST, TIE, table)
            column = uint64(span.column + c)
            x = rounds.cell[b, column]
            out[c], row = rule.forecast(experts, b, first + c, x, decay, out[c])
            if len(rounds.played):
                rounds.played[b, column] = row
            example = Example(b, x, reveal(rounds.y, rounds.replies, b, column, x, out[c]), charges, i, c)
            gained = experts.charge(example, decay, gap is not None)
            if gap is not None:
                gap[b, 0] += max(gained, 0.0)
        experts.leave(b)
