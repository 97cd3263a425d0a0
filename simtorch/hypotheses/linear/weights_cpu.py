"""What the classes' routines for exponential weights share on the CPU.

A class's `weights_cpu.py` has `experts(hypotheses, terms)`, which returns the `Experts` that make its `Weigher`.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from numba import uint64

from simtorch.hypotheses.examples_cpu import Charges
from simtorch.hypotheses.linear.cpu import NetWeights
from simtorch.hypotheses.linear.weights import grid_for
from simtorch.kernels.jit import inline
from simtorch.kernels.threefry import uniform
from simtorch.randomness.trials import State, Trials

Pair = tuple[float, float]  # The least loss in a set of hypotheses, and its weight where that loss weighs 1.


class WeighingNeeds(NamedTuple):
    """What a class's routine needs to know of the game and the learner."""

    horizon: int
    whole: bool  # Whether every loss is 0 or 1.
    adapts: bool  # Whether the rate changes from round to round.
    stepped: bool = False  # Whether the trials take turns round by round, so that each is taken up many times.


class Decay(NamedTuple):
    """exp(-η × excess), where an excess up to `slack` counts as none."""

    rate: float
    slack: float
    table: np.ndarray  # Empty, or the values at 0, 1, ... where every excess is whole. The last stands for the rest.


class Draw(NamedTuple):
    """A round's randomness: the uniform number at position 0, and the way to the others."""

    first: float
    k0: int
    k1: int
    t: int


class Example(NamedTuple):
    """Trial b's cell x and label y in a round, which is (i, c) of the `charges`."""

    b: int
    x: int
    y: float
    charges: Charges
    i: int
    c: int


class Weigher(Protocol):
    """A class's weights inside the rule's loop, as a `with_methods` tuple. Each round has one `guess` or one `mean`.

    All that it keeps between rounds is a function of the history alone, so no cut between stretches changes a bit.
    """

    def enter(self, b: int, decay: Decay) -> None:
        """Take up trial b."""

    def guess(self, b: int, x: int, decay: Decay, draw: Draw) -> tuple[float, int]:
        """Draw a hypothesis by weight. Return its value on cell x, and its row if it has a name."""

    def mean(self, b: int, x: int, decay: Decay) -> float:
        """Return the weighted mean of the hypotheses' values on cell x."""

    def charge(self, example: Example, decay: Decay, measured: bool) -> float:
        """Add the round to the history. If `measured`, return its mixability gap."""

    def leave(self, b: int) -> None:
        """Put down trial b."""


Experts = Callable[[Trials, State], Weigher]  # Takes some trials and their history.


class NetLabels(NamedTuple):
    """A `Linear` class's history, which is read on the grid of `grid_for`."""

    exact: NetWeights
    rounder: float  # Its last binary digit is the grid's step, so adding it and taking it away rounds to the grid.


def net_history(history: State, terms: WeighingNeeds) -> NetLabels:
    """Return views of a `Linear` class's history."""
    exact = NetWeights(history["net"].numpy(), history["offset"].numpy())
    return NetLabels(exact, 1.5 * 2**52 * grid_for(terms.horizon))


@inline
def net_at(history: NetLabels, b: int, x: int) -> float:
    """Return trial b's net label on cell x."""
    return (history.exact.net[b, uint64(x)] + history.rounder) - history.rounder


@inline
def add_example(history: NetLabels, example: Example) -> None:
    """Add an example to a history that is not a list, and so needs no round."""
    history.exact.record(example.b, 0, uint64(example.x), example.y, example.charges, example.i, example.c)


@inline
def costs_of(example: Example) -> tuple[float, float]:
    """Return the losses of +1 and of -1."""
    return example.charges.at_signs(example.i, example.c, example.y)


@inline
def uniform_at(draw: Draw, position: int) -> float:
    """Return the round's uniform number at that position."""
    return uniform(draw.k0, draw.k1, draw.t, position)


@inline
def weight(decay: Decay, excess: float) -> float:
    """Return the weight of a hypothesis whose loss exceeds that of weight 1 by `excess`."""
    if len(decay.table):
        last = len(decay.table) - 1.0
        return decay.table[uint64(np.int64(excess if excess < last else last))]
    return math.exp(-decay.rate * excess) if excess > decay.slack else 1.0


@inline
def union(decay: Decay, one: Pair, other: Pair) -> Pair:
    """Return the weight of two sets together."""
    least = min(one[0], other[0])
    return least, one[1] * weight(decay, one[0] - least) + other[1] * weight(decay, other[0] - least)


@inline
def share(decay: Decay, part: Pair, whole: Pair) -> float:
    """Return the share that a set has of the weight of one that holds it."""
    return part[1] * weight(decay, part[0] - whole[0]) / whole[1]


@inline
def mean_of_signs(decay: Decay, negative: Pair, positive: Pair) -> float:
    """Return the weighted mean value, from the weights of those that say -1 and +1."""
    return 2 * share(decay, positive, union(decay, negative, positive)) - 1


@inline
def mixability_gap(decay: Decay, mean_loss: float, before: Pair, after: Pair) -> float:
    """Return a round's mean loss less its mix loss, from the whole class's weight before and after it."""
    return mean_loss - (after[0] - before[0]) + math.log(after[1] / before[1]) / decay.rate


@inline
def gap_of_signs(decay: Decay, negative: Pair, positive: Pair, example: Example) -> float:
    """Return the mixability gap of a round, from the weights before it of those that say -1 and +1."""
    (if_positive, if_negative), before = costs_of(example), union(decay, negative, positive)
    after = union(decay, (negative[0] + if_negative, negative[1]), (positive[0] + if_positive, positive[1]))
    mean_loss = if_positive + share(decay, negative, before) * (if_negative - if_positive)
    return mixability_gap(decay, mean_loss, before, after)
