"""Backward induction over all the states of a game."""

import collections
import functools
import itertools
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from simtorch.exact.policies import Policy
from simtorch.exact.states import States
from simtorch.exact.strategy import Strategy, in_units
from simtorch.pulse import pulse
from simtorch.randomness.trials import Constant

CHANCE_GRID = 2.0**40  # Chances are rounded to it, so that the last bits of `exp` or of a transform decide no tie.


class Induction:
    """The worst case of one policy. Making it refuses a game that is too large; the work is done on first use.

    Two experts who disagree, over two rounds:

    >>> from simtorch.exact.moves import Moves
    >>> from simtorch.exact.policies import Leader
    >>> states = States(Moves.of(np.array([[1], [-1]]), np.ones(1)), horizon=2)
    >>> Induction(states, 1.0, None).value, Induction(states, 1.0, Leader()).value
    (0.5, 1.0)
    """

    def __init__(self, states: States, sigma: float, policy: Policy) -> None:
        if policy:
            policy.check(states)
        self.states, self._policy = states, policy
        self._caps = states.moves.masses.clip(max=sigma) / sigma  # [M] The most probability that a move may get.
        varies = bool(policy and policy.varies)
        # Unless it pays to wait for a round, the idle move is never the only best one, so its cap does not matter.
        self._unconstrained = bool((self._caps[~states.moves.idle | varies] == 1).all())
        self._starts = [0, *itertools.accumulate(states.counts)]
        self._chance_starts = self._starts if varies else [0] * states.horizon

    @functools.cached_property
    def value(self) -> float:
        """The worst-case expected regret."""
        return float(collections.deque(self.values(), maxlen=1)[0])

    def strategy(self) -> Strategy:
        """Return the tables by which the game is played."""
        starts, chances = self._starts, self._chances
        table = np.empty(starts[-1], dtype=np.int64)
        for start, values in zip(starts[-2::-1], self.values(), strict=True):
            table[start : start + len(values)] = in_units(values)
        saved = None if chances is None else Constant(in_units(chances))
        caps, links = Constant(self._caps), Constant(self.states.links.numpy())
        moves = self.states.moves
        return Strategy(float(values), moves, caps, links, Constant(table), starts, saved, self._chance_starts)

    def values(self) -> Iterator[Tensor]:
        """Yield the value [N] of each state after T, T - 1, ..., 0 rounds: its regret, less what was saved before."""
        states, chances, (moves, hypotheses) = self.states, self._chances, self.states.moves.differs.shape
        values = torch.cat([states.leads(part).amax(dim=1) for part in states.parts(-1, hypotheses)])
        yield values
        for t in reversed(range(states.horizon)):
            pulse("solving the game", states.horizon - 1 - t, states.horizon)
            later, values = values, values.new_empty(states.counts[t])
            for part in states.parts(t, moves):
                links = states.links[:, :, part]
                up, down = later.index_select(0, links.flatten()).view(links.shape)
                if chances is None:
                    gains = up.add_(down).div_(2)
                else:
                    saved = chances[:, self._chance_starts[t] :][:, part]
                    gains = torch.maximum(up.sub_(saved), down.add_(saved))
                values[part] = self._best_smooth_mean(gains)
            yield values

    @functools.cached_property
    def _chances(self) -> Tensor | None:
        if self._policy is None:
            return None
        return self._policy.chances(self.states).mul_(CHANCE_GRID).round_().div_(CHANCE_GRID)

    def _best_smooth_mean(self, gains: Tensor) -> Tensor:
        """Return the largest mean [N] of `gains` [M, N] under a σ-smooth distribution.

        By duality it is the least of λ + Σ cap × (gain - λ)⁺, and one of the gains is a best λ. That needs no sort.
        """
        if self._unconstrained:
            return gains.amax(dim=0)
        bounds = gains.clone()
        for gain, cap in zip(gains, self._caps.tolist(), strict=True):
            bounds += (gain - gains).clamp_(min=0).mul_(cap)
        return bounds.amin(dim=0)
