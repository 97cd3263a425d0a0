"""Exponential weights."""

import math
from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np
import torch
from torch import Tensor

from simtorch.hypotheses.base import Hypotheses
from simtorch.hypotheses.linear import Linear, row_sums
from simtorch.hypotheses.linear.weights import BALANCED, TIE, Sampler, Splitter, Weight, grid_for, log_decay, on_grid
from simtorch.hypotheses.table import Table
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Prediction, ProperLearner
from simtorch.randomness.trials import Constant, State
from simtorch.routines import NoKernel, has_routines, require_inherited, routine

LISTING_METHODS = ("history", "record", "scores", "gains", "member", "_net", "_add")


@has_routines
class ExponentialWeights(ProperLearner):
    """Draws a hypothesis with weight exp(-ηL), by one uniform number of the stream "choice".

    Attributes:
        adapts: Whether η is `rate_for` over the mixability gap so far, `state["gap"]` [B, 1]. While that is 0, η is
            infinite, and the leaders share the weight.
        average: Whether it predicts the weighted mean of the hypotheses' values, and draws nothing.
    """

    adapts: ClassVar[bool] = False
    average: bool | None = None
    threadsafe = True

    @abstractmethod
    def rate_for(self, batch: Batch, state: State) -> float | Tensor:
        """Return η, as a number or [B, 1]. It is the same in every round."""

    def known_rate(self, game: Game) -> float | None:
        """Return η, where `rate_for` gives one number that the game alone decides."""
        return None

    def chosen_experts(self, batch: Batch) -> State:
        """Return the entries of the state that `experts_in` reads."""
        return {}

    def experts_in(self, state: State) -> Tensor | None:
        """Return which rows of the class have a weight, [B, H], or None for all. They are the same in every round."""
        return None

    def expert_pool(self, game: Game) -> np.ndarray | None:
        """Return rising rows [M] that hold every trial's `experts_in`, or None where that is None."""
        return None

    def init(self, batch: Batch) -> State:
        return super().init(batch) | self.chosen_experts(batch) | ({"gap": batch.zeros(1)} if self.adapts else {})

    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        hypotheses, stream, rate = batch.game.hypotheses, batch.stream("choice"), _rate_now(self, batch, state)
        if self.experts_in(state) is None and (structure := structure_of(hypotheses)):
            return structure.sample(hypotheses, batch, _net_labels(batch, state["history"]), rate, stream, t)
        losses = _listed_losses(self, batch, state)
        if not self.adapts:
            return hypotheses.member(batch, sample_expert(batch, t, losses, rate))
        return hypotheses.member(batch, stream.categorical(_relative_weights(losses, rate), t))

    def predict(self, batch: Batch, state: State, t: int, x: Tensor) -> Tensor | Prediction:  # type: ignore[override]
        if self.average:
            return weighted_mean(self, batch, state, batch.game.hypotheses.cell_of(x))
        return super().predict(batch, state, t, x)

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        if not self.adapts:
            return super().update(batch, state, t, x, y)
        hypotheses, history, rate = batch.game.hypotheses, state["history"], _rate_now(self, batch, state)
        if structure := structure_of(hypotheses):
            sets, values = structure.split(hypotheses, batch, history["net"], rate, hypotheses.cell_of(x))
            super().update(batch, state, t, x, y)
            losses = batch.game.loss(values, y[:, None])
        else:
            sets = Weight.of(hypotheses.scores(batch, history).clone())
            super().update(batch, state, t, x, y)
            losses = hypotheses.scores(batch, history) - sets.least
        state["gap"] += mixability_gap(sets, losses, rate)
        return None

    def width(self, game: Game) -> int:
        hypotheses = game.hypotheses
        if structure_of(hypotheses):
            return 4 * hypotheses.width(game.horizon)
        return hypotheses.cells + (1 + self.adapts + bool(self.average)) * (hypotheses.size or 1)


class Structure(NamedTuple):
    """A class's way to be weighed without being listed."""

    sample: Sampler
    split: Splitter


def structure_of(hypotheses: Hypotheses) -> Structure | None:
    """Return the functions of the class's `weights.py`. A subclass that lists itself in its own way has none."""
    try:
        require_inherited(hypotheses, *LISTING_METHODS)
        return Structure(*(routine(hypotheses, "weights", name) for name in Structure._fields))
    except NoKernel:
        return None


def cell_table(game: Game) -> Constant:
    """Return the class as a matrix [H, A]."""
    return game.once("table by cell", lambda: Constant(game.hypotheses.table(by_cell=True).numpy()))


def fixed_rates(learner: ExponentialWeights, batch: Batch, state: State) -> Tensor:
    """Return the learner's `rate_for` as [B, 1]."""
    return batch.zeros(1) + learner.rate_for(batch, state)


def _rate_now(learner: ExponentialWeights, batch: Batch, state: State) -> Tensor:
    rate = fixed_rates(learner, batch, state)
    return torch.where(state["gap"] > TIE, rate / state["gap"], torch.inf) if learner.adapts else rate


def _net_labels(batch: Batch, history: State) -> Tensor:
    """Return a `Linear` history's net labels [B, A] as they are weighed."""
    return history["net"] if batch.game.counts_mistakes else on_grid(history["net"], grid_for(batch.game.horizon))


def _listed_losses(learner: ExponentialWeights, batch: Batch, state: State) -> Tensor:
    """Return every hypothesis's loss so far, [B, H]. It is infinite for those that have no weight."""
    hypotheses, history, experts = batch.game.hypotheses, state["history"], learner.experts_in(state)
    if isinstance(hypotheses, Linear) and "net" in history:
        history = {**history, "net": _net_labels(batch, history)}
    losses = hypotheses.scores(batch, history)
    return losses if experts is None else losses.masked_fill(~experts, torch.inf)


def _relative_weights(losses: Tensor, rate: Tensor) -> Tensor:
    return log_decay(losses - losses.amin(dim=1, keepdim=True), rate).exp()


def listed_weights(learner: ExponentialWeights, batch: Batch, state: State) -> Tensor:
    """Return the weights [B, H] of a listable class for the coming round. Each trial's add up to 1."""
    weights = _relative_weights(_listed_losses(learner, batch, state), _rate_now(learner, batch, state))
    return weights / row_sums(weights)[:, None]


def weighted_mean(learner: ExponentialWeights, batch: Batch, state: State, cell: Tensor) -> Tensor:
    """Return the weighted mean [B] of the hypotheses' values at `cell` [B]."""
    hypotheses = batch.game.hypotheses
    if learner.experts_in(state) is None and (structure := structure_of(hypotheses)):
        rate = _rate_now(learner, batch, state)
        sets, values = structure.split(hypotheses, batch, _net_labels(batch, state["history"]), rate, cell)
        weights = sets.share_of(sets.total(rate), rate)
    else:
        weights, values = listed_weights(learner, batch, state), _values_at(hypotheses, batch, cell)
    mean = row_sums(weights * values).clamp(-1, 1)
    return mean.masked_fill(mean.abs() < BALANCED, 0)


def _values_at(hypotheses: Hypotheses, batch: Batch, cell: Tensor) -> Tensor:
    """Return every hypothesis's value [B, H] at `cell` [B]. With a unit weight there, its score is -h(x)/2."""
    if isinstance(hypotheses, Table):
        return hypotheses._column(batch, cell)
    unit = batch.zeros(hypotheses.cells).scatter_(1, cell[:, None], 1.0)
    return -2 * hypotheses.scores(batch, hypotheses.history(batch), unit)


def mixability_gap(sets: Weight, losses: Tensor, rate: Tensor) -> Tensor:
    """Return E ℓ + ln(E exp(-ηℓ)) / η [B, 1], for a round's `losses` ℓ of the `sets`, both [B, G]."""
    before, after = sets.total(rate), sets.charged(losses).total(rate)
    mean_loss = row_sums(sets.share_of(before, rate) * losses)[:, None]
    mix_loss = after.least - before.least - (after.log_mass - before.log_mass) / rate
    return (mean_loss - mix_loss).clamp(min=0)


def sample_expert(batch: Batch, t: int, losses: Tensor, rate: float | Tensor) -> Tensor:
    """Return an index [B], drawn with weight exp(-ηL) from `losses` [B, N]."""
    return batch.stream("choice").categorical(((losses.amin(dim=1, keepdim=True) - losses) * rate).exp(), t)


def tuned_rate(experts: int, horizon: int) -> float:
    """Return η = √(8 ln N / T)."""
    return math.sqrt(8 * math.log(experts) / horizon)


def tuned_bound(experts: int, horizon: int) -> float:
    """Return √(T ln N / 2), the bound at that rate."""
    return math.sqrt(horizon * math.log(experts) / 2)
