"""Algorithm 2's examples, with an n that may change from round to round.

A fixed n has fixed tables. Otherwise a round builds its own where they are small beside the number of cells that share
them, and draws two Poisson counts for each cell where they are not. That choice follows from the game and n alone.
"""

import dataclasses
import functools
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from simtorch.errors import SimtorchError
from simtorch.hypotheses.base import Sparse
from simtorch.noise.base import Chances
from simtorch.noise.schedule import Schedule, Size
from simtorch.noise.tabulated import Tabulated, distinct_masses, net_label_laws
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.binomial import poisson_counts
from simtorch.randomness.laws import LARGEST_RATE, Laws, reach_of, skellam, skellam_reach, uniforms
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import State
from simtorch.routines import accelerated, has_routines

REACH_A_CELL, LONGEST_REACH = 8, 2**14  # A round's tables may reach so far for each cell, and each so far at most.
KEPT_LAWS = 8  # A learner may make a new noise, with a new n, in every round.


@has_routines
class PoissonNoise(Tabulated):
    """Algorithm 2's perturbation: Poi(n) examples from the base measure, with fair labels.

    A cell of mass m gets their net label, Poi(nm/2) - Poi(nm/2). A weight is within 10^-7 of that law in total
    variation.

    Args:
        n: The mean number of examples: a number, or a function that gives one for the round t = 1, 2, ...
        fresh: False uses round 1's random numbers in every round, so that the weights change only when n does.
        per: It makes no difference: the examples fall on points either way, and a cell gets their sum.
        stream: The name of its randomness. Two noises of one learner need two names.

    >>> from simtorch import adversaries, hypotheses, learners, simulate
    >>> class Anytime(learners.PerturbedLeader):
    ...     def noise_for(self, game):
    ...         return PoissonNoise(lambda t: 4 * t)
    >>> result = simulate(hypotheses.Blocks(dim=1), Anytime(), adversaries.Alternating(), horizon=400, trials=4096)
    >>> round(result.summary["regret"]["mean"])  # The plain leader's is 200.
    4
    """

    threadsafe = True

    def __init__(self, n: Size, *, fresh: bool = True, per: str = "cell", stream: str = "perturbation") -> None:
        self._settle(fresh, per, stream)
        self.schedule = Schedule("PoissonNoise's n", n)

    def points_for(self, game: Game) -> None:
        return None

    def laws_for(self, game: Game) -> Laws:
        """Return the cells' laws, where n is a number."""
        kept = game.once(PoissonNoise, lambda: functools.lru_cache(KEPT_LAWS)(functools.partial(net_label_laws, game)))
        return kept(self.schedule.at(1), self.schedule.name)

    def draw(self, batch: Batch, t: int, state: State | None = None) -> Tensor | Sparse:
        """Return round `t`'s weights, [trials, cells]."""
        if not self.schedule.varies:
            return super().draw(batch, t)
        return net_labels(batch, self, range(t, t + 1), np.array([self.schedule.at(t)]))[:, 0].to(batch.dtype)

    def rates(self, game: Game, n: np.ndarray) -> np.ndarray:
        """Return nm/2 [C, L] for some rounds' `n` [C], and each distinct mass m of a cell."""
        masses, _ = distinct_masses(game)
        if n.max() * masses[-1] / 2 > LARGEST_RATE:
            most = 2 * LARGEST_RATE / masses[-1]
            raise SimtorchError(f"{self.schedule.name} reaches {n.max():.3g}. On this class the limit is {most:.3g}.")
        return n[:, None] * masses / 2

    def chances(self, game: Game, t: int) -> list[Chances]:
        rates = self.rates(game, np.array([self.schedule.at(t)]))[0]
        laws = [(low, masses / masses.sum()) for low, masses in skellam(rates)]
        return [laws[index] for index in np.broadcast_to(distinct_masses(game)[1], game.hypotheses.cells)]

    def largest(self, game: Game) -> float:
        if not self.schedule.varies:
            return super().largest(game)
        rates = self.rates(game, np.array([self.schedule.largest(game)]))
        return reach_of(2 * rates.max())

    def width(self, game: Game) -> int:
        return (4 if self.schedule.varies else 1) * game.hypotheses.cells


class Piece(NamedTuple):
    """Consecutive rounds that are drawn in one way."""

    columns: slice
    rates: np.ndarray  # [C, L]
    is_tabulated: bool


def pieces(noise: PoissonNoise, game: Game, n: np.ndarray) -> Iterator[Piece]:
    """Cut some rounds, with their `n` [C], where the way to draw them changes."""
    rates = noise.rates(game, n)
    small = _are_small(game, rates)
    cuts = [0, *(np.flatnonzero(np.diff(small)) + 1).tolist(), len(n)]
    for start, stop in itertools.pairwise(cuts):
        yield Piece(slice(start, stop), rates[start:stop], bool(small[start]))


def _are_small(game: Game, rates: np.ndarray) -> np.ndarray:
    """Return whether each round [C] builds tables."""
    reach = skellam_reach(rates[:, -1])
    return (reach * rates.shape[1] <= REACH_A_CELL * game.hypotheses.cells) & (reach <= LONGEST_REACH)


@accelerated()
def net_labels(batch: Batch, noise: PoissonNoise, rounds: range, n: np.ndarray) -> Tensor:
    """Return the weights [B, C, A] of some rounds with their `n` [C], as integers."""
    stream, parts = batch.stream(noise.stream), []
    for piece in pieces(noise, batch.game, n):
        draw = _from_tables if piece.is_tabulated else _from_counts
        parts.append(draw(batch, stream, rounds[piece.columns] if noise.fresh else None, piece.rates))
    return torch.cat(parts, dim=1)


def _law_of_cell(batch: Batch) -> Tensor:
    game = batch.game
    law = distinct_masses(game)[1]
    return batch.once(_law_of_cell, lambda: torch.from_numpy(law).to(batch.device).expand(game.hypotheses.cells))


def _from_tables(batch: Batch, stream: Stream, rounds: range | None, rates: np.ndarray) -> Tensor:
    """Without `rounds`, all use the random numbers of round 1."""
    cells, (count, kinds) = batch.game.hypotheses.cells, rates.shape
    law = batch.arange(count)[:, None] * kinds + _law_of_cell(batch)
    u = uniforms(stream, rounds or range(1, 2), cells).expand(-1, count, -1)
    return Laws(skellam(rates.ravel()), np.zeros(1), cells).invert(u, law)


def _from_counts(batch: Batch, stream: Stream, rounds: range | None, rates: np.ndarray) -> Tensor:
    """The examples labelled +1 take the positions 0..A - 1, and those labelled -1 the next A."""
    both = torch.from_numpy(rates).to(batch.device)[:, _law_of_cell(batch).repeat(2)].expand(batch.size, -1, -1)
    if rounds:
        counts = poisson_counts(stream, rounds, both)
    else:  # Each round of a trial counts as a trial of its own, with the same key.
        stream = dataclasses.replace(stream, keys=stream.keys[:, None].expand(-1, len(rates), -1).flatten(0, 1))
        counts = poisson_counts(stream, range(1, 2), both.flatten(0, 1)[:, None]).reshape(both.shape)
    positive, negative = counts.chunk(2, dim=2)
    return positive - negative
