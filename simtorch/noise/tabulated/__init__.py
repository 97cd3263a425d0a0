"""Noises with finitely many values, drawn from a table of their law."""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import SimtorchError, UnsuitedError
from simtorch.hypotheses.base import Sparse
from simtorch.noise.base import Noise
from simtorch.noise.points import Points
from simtorch.noise.schedule import Schedule
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.laws import LARGEST_RATE, Laws, poisson_total, skellam
from simtorch.randomness.stream import NO_FLOAT64, Stream
from simtorch.randomness.trials import Constant, State
from simtorch.routines import accelerated, has_routines

SPARSE_RATIO = 32  # Where cells outnumber samples by this much, and there are SPARSE_CELLS, a list is the cheaper.
SPARSE_CELLS = 4096


class Rounding(NamedTuple):
    """In each of C rounds, an integer k stands for the real weight round(k × `gain`) × `step`."""

    gain: np.ndarray  # [C]
    step: np.ndarray  # [C] A power of two.


@has_routines
class Tabulated(Noise):
    """Independent integers from a table. A cell gets one, or the sum of its points', which `rounding` may make real."""

    stream = "perturbation"
    fresh = True  # False gives every round the draws of round 1.
    per = "cell"
    schedule = Schedule("The scale", 1.0)
    threadsafe = True

    def _settle(self, fresh: bool, per: str, stream: str) -> None:
        """Check the keywords that all laws take. Defaults stay the class's, so stored runs know a noise again."""
        name = type(self).__name__
        if not isinstance(stream, str):
            raise SimtorchError(f"{name}'s stream must be a name, but is {stream!r}.")
        self.stream = stream
        if not checks.flag(f"{name}'s fresh", fresh):
            self.fresh = False
        if checks.choice(f"{name}'s per", per, ("cell", "point")) == "point":
            self.per = per

    def laws_for(self, game: Game) -> Laws:
        """Return the laws of a round's `draws`."""
        raise NotImplementedError

    def values_for(self, game: Game) -> Constant | None:
        """Return the integers into which the laws draw indices, or None where they draw the integers themselves."""
        return None

    def points_for(self, game: Game) -> Points | None:
        """Return the points whose draws a cell sums, or None where it has one draw."""
        return Points() if self.per == "point" and game.hypotheses.cells < game.hypotheses.domain_size else None

    def draws(self, game: Game) -> int:
        """Return how many draws a round takes."""
        points = self.points_for(game)
        return points.draws(game) if points else game.hypotheses.cells

    def rounding(self, game: Game, scale: np.ndarray) -> Rounding | None:
        """Return what makes the integers real in rounds with that `scale` [C], or None where they are the weights."""
        return None

    def factors(self, batch: Batch) -> Tensor | None:
        """Return what multiplies a real noise's integers before their rounding: [1, A] or [B, 1]."""
        return None

    def largest_factor(self, game: Game) -> float:
        """Return a bound on the `factors`."""
        return 1

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor | Sparse:
        """Return round `t`'s weights, [trials, cells]."""
        rounding = self.rounding(batch.game, np.array([self.schedule.at(t)]))
        if rounding and batch.dtype != torch.float64:
            raise UnsuitedError(NO_FLOAT64)
        return weights(batch, self, t if self.fresh else 1, rounding)

    def largest_integer(self, game: Game) -> int:
        """Return a bound on the size of one draw."""
        values = self.values_for(game)
        return self.laws_for(game).largest if values is None else int(np.abs(values.array).max())

    def largest(self, game: Game) -> float:
        if self.rounding(game, np.ones(1)):
            return math.inf
        points = self.points_for(game)
        return self.largest_integer(game) * (points.fullest(game) if points else 1)

    def width(self, game: Game) -> int:
        points = self.points_for(game)
        return game.hypotheses.cells + (2 * points.draws(game) if points else 0)


@accelerated()
def weights(batch: Batch, noise: Tabulated, t: int, rounding: Rounding | None) -> Tensor:
    """Return the weights [B, A] that round `t`'s random numbers give, as reals."""
    drawn = noise.laws_for(batch.game).draw(batch.stream(noise.stream), t)
    sums = cell_sums(batch, noise, drawn[:, None])
    if rounding:
        sums = made_real(sums, noise.factors(batch), rounding.gain.item(), rounding.step.item())
    return sums[:, 0].to(batch.dtype)


def cell_sums(batch: Batch, noise: Tabulated, drawn: Tensor) -> Tensor:
    """Return each cell's integer [B, C, A], from what the laws have `drawn` [B, C, N]."""
    values, points = noise.values_for(batch.game), noise.points_for(batch.game)
    integers = drawn if values is None else values.on(batch.device)[drawn.long()]
    return points.sums(batch, integers) if points else integers


def made_real(sums: Tensor, factors: Tensor | None, gain: Tensor | float, step: Tensor | float) -> Tensor:
    """Return the weights that the integers `sums` [B, C, A] stand for."""
    reals = sums.double() if factors is None else sums * factors[:, None]
    return (reals * gain).round_() * step


def distinct_masses(game: Game) -> tuple[np.ndarray, np.ndarray]:
    """Return the cells' distinct masses [L] in order, and each cell's index among them: [A], or [1] where L is 1."""

    def find() -> tuple[np.ndarray, np.ndarray]:
        masses, law = np.unique(game.measure.of_cells(game.hypotheses), return_inverse=True)
        return masses, law if len(masses) > 1 else law[:1]

    return game.once(distinct_masses, find)


def net_label_laws(game: Game, n: float, name: str = "learner.n") -> Laws:
    """Return the cells' laws under Poi(`n`) samples with fair labels. `name` is what a message calls n."""
    masses, law = distinct_masses(game)
    if n * masses[-1] / 2 > LARGEST_RATE:
        raise SimtorchError(f"{name} is {n:.3g}. On this class it must be at most {2 * LARGEST_RATE / masses[-1]:.3g}.")
    return Laws(skellam(n * masses / 2), law, game.hypotheses.cells)


@has_routines
class PoissonSamples(Tabulated):
    """Poi(n) samples from μ with fair labels: a cell of mass m gets the net label Poi(nm/2) - Poi(nm/2)."""

    sample_streams = "perturbed points", "perturbed labels"
    threadsafe = True

    def __init__(self, game: Game, n: float) -> None:
        self.n = n
        self.sparse = game.hypotheses.cells >= max(SPARSE_CELLS, SPARSE_RATIO * n)
        self.laws = poisson_total(n) if self.sparse else net_label_laws(game, n)

    def laws_for(self, game: Game) -> Laws:
        return self.laws

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor | Sparse:
        """Return round `t`'s net labels: [B, A], or a list of the samples where they are few."""
        t = t if self.fresh else 1
        drawn = self.laws.draw(batch.stream(self.stream), t)
        if not self.sparse:
            return drawn
        points, labels = map(batch.stream, self.sample_streams)
        cell, weight = self.samples(batch, points, labels, range(t, t + 1), drawn[:, None])
        return Sparse(cell[:, 0], weight[:, 0])

    def samples(self, batch: Batch, points: Stream, labels: Stream, rounds: range, totals: Tensor) -> Sparse:
        """Return the cells and labels [B, C, M] of those rounds' samples. Labels beyond `totals` [B, C, 1] are 0."""
        game, most = batch.game, max(1, self.laws.largest)
        signs = batch.signs(labels.coins(0.5, rounds, most))
        x = game.measure.sample(points, rounds, most)
        return Sparse(game.hypotheses.cell_of(x), signs * (batch.arange(most) < totals))

    def width(self, game: Game) -> int:
        return 2 * self.laws.largest if self.sparse else self.laws.cells
