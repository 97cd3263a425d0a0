"""Many rounds of exponential weights in one call, on the CPU. `hypotheses/linear/weights_cpu.py` has the class's part."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch.hypotheses.linear.weights import TIE
from simtorch.hypotheses.linear.weights_cpu import Decay, Draw, Terms
from simtorch.hypotheses.table import Table
from simtorch.hypotheses.table.weights_cpu import COMPILED_LOSSES, columns_of, listed
from simtorch.kernels.jit import lean_kernel
from simtorch.kernels.labels import reveal
from simtorch.kernels.threefry import uniform
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Kernel, Stretch
from simtorch.protocol.players import Prediction
from simtorch.randomness.trials import State
from simtorch.routines import require_inherited, routine
from simtorch.rules.weights import LISTING_METHODS, ExponentialWeights, cell_table, fixed_rates

LONGEST_TABLE = 2**22  # Of weights at whole losses.
UNDERFLOW = 746  # exp(-746) is 0 in float64.
FLATTEST, STEEPEST = 1e-200, 1e200  # They stand for rates of 0 and infinity, whose products can be NaN.


def join(learner: ExponentialWeights, game: Game, device: torch.device) -> Kernel:
    """Return the kernel of this learner on the game's class."""
    hypotheses, terms = game.hypotheses, Terms(game.loss, game.horizon, learner.adapts)
    require_inherited(hypotheses, *LISTING_METHODS, "_column", "_hypothesis", "_gains_by_feature")
    experts_of = routine(hypotheses, "weights_cpu", "experts")
    if (pool := learner.expert_pool(game)) is None:
        make = experts_of(hypotheses, terms)
        values = hypotheses.product.values.array if isinstance(hypotheses, Table) else None
    else:
        values = cell_table(game).array.astype(np.int8 if hypotheses.binary else float, copy=False)[pool].T.copy()
        make = listed(hypotheses, terms, columns_of(values, game.loss), pool)
    player = _Player(learner, game, make, pool, None if hypotheses.binary or game.loss in COMPILED_LOSSES else values)
    # With replies a label is not known ahead, so the losses are worked out for both.
    return Kernel("exponential weights", player.play, follows_replies=game.binary_labels)


@dataclass(frozen=True)
class _Player:
    learner: ExponentialWeights
    game: Game
    make: Any  # Returns the class's tuple for some trials.
    pool: np.ndarray | None
    priced: np.ndarray | None  # [A, M] The listed rows of a real table, where torch must work out their losses.

    def play(self, batch: Batch, state: State, stretch: Stretch) -> Tensor | Prediction:
        game, history, (rounds, cell, y, replies) = self.game, state["history"], stretch
        members = () if self.pool is None else (self.learner.experts_in(state),)
        experts = self.make(batch, history, *members)
        rates = fixed_rates(self.learner, batch, state)[:, 0].clamp(FLATTEST, STEEPEST).numpy()
        gap = state["gap"].numpy() if self.learner.adapts else None
        out, rows = torch.empty_like(y), cell.new_empty(cell.shape if game.hypotheses.names else (0, 0))
        sequence = cell.numpy(), y.numpy(), (batch.zeros(0) if replies is None else replies).numpy()
        settings = batch.stream("choice").keys.numpy(), rates, gap, self._decay_table(batch, state)
        for part in [rounds] if self.priced is None else batch.stretches(rounds, self.priced.shape[1]):
            start, stop = part.start - rounds.start, part.stop - rounds.start
            costs = self._costs(cell[:, start:stop], y[:, start:stop] if replies is None else None)
            play_rounds(experts, *sequence, costs, *settings, rounds.start, start, stop, out.numpy(), rows.numpy())
        if self.pool is not None and isinstance(game.hypotheses, Table):
            game.hypotheses.record(batch, history, rounds, cell, y, game.loss)
        if not game.hypotheses.names:
            return out
        return Prediction(out, rows if self.pool is None else torch.from_numpy(self.pool)[rows])

    def _costs(self, cell: Tensor, y: Tensor | None) -> np.ndarray:
        """Return the losses [B or 1, C or 1, labels, predictions]: of the labels `y` [B, C], or else of -1 and +1."""
        signs = torch.tensor([-1.0, 1.0], dtype=torch.float64, device="cpu")

        def losses(predictions: Tensor, y: Tensor | None) -> np.ndarray:
            labels = signs.view(1, 1, 2, 1) if y is None else y[:, :, None, None]
            shape = torch.broadcast_shapes(predictions.shape, labels.shape)
            return self.game.loss(predictions, labels).double().expand(shape).contiguous().numpy()

        if self.priced is not None:
            return losses(torch.from_numpy(self.priced)[cell][:, :, None], y)
        if self.game.hypotheses.binary and not self.game.binary_labels:
            return losses(signs, y)
        return self.game.once("losses of signs", lambda: losses(signs, None))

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
def play_rounds(
    experts: Any, cell: np.ndarray, y: np.ndarray, replies: np.ndarray, costs: np.ndarray,
    keys: np.ndarray, rates: np.ndarray, gap: np.ndarray | None, table: np.ndarray,
    first_round: int, start: int, stop: int, out: np.ndarray, rows: np.ndarray,
) -> None:  # fmt: skip
    """Play columns `start` to `stop` of a stretch. Fill in its predictions `out`, and its `rows` unless it is empty."""
    by_trial, by_round, by_label = costs.shape[0] > 1, costs.shape[1] > 1, costs.shape[2] > 1
    for b in range(len(cell)):
        k0, k1, decay = keys[b, 0], keys[b, 1], Decay(rates[b], 0.0, table)
        draws = out[b, start:stop]
        for c in range(len(draws)):  # In a loop of their own, the draws are vectorised.
            draws[c] = uniform(k0, k1, first_round + start + c, 0)
        experts.enter(b, decay)
        for c in range(start, stop):
            if gap is not None:
                decay = Decay(rates[b] / gap[b, 0], 0.0, table) if gap[b, 0] > TIE else Decay(STEEPEST, TIE, table)
            x = cell[b, c]
            out[b, c], row = experts.guess(b, x, decay, Draw(out[b, c], k0, k1, first_round + c))
            if len(rows):
                rows[b, c] = row
            label = reveal(y, replies, b, c, x, out[b, c])
            own_costs = costs[b * by_trial, (c - start) * by_round, np.int64(by_label & (label > 0))]
            gained = experts.charge(b, x, label, own_costs, decay, gap is not None)
            if gap is not None:
                gap[b, 0] += max(gained, 0.0)
        experts.leave(b)
