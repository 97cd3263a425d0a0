"""Exponential weights on the class of Hazan and Koren, on the CPU. See `linear/weights_cpu.py`."""

from typing import NamedTuple

import numpy as np

from simtorch.hypotheses.hazan_koren import HazanKoren
from simtorch.hypotheses.linear.weights import FAR
from simtorch.hypotheses.linear.weights_cpu import (
    Decay,
    Draw,
    Example,
    Experts,
    NetLabels,
    Pair,
    WeighingNeeds,
    add_example,
    gap_of_signs,
    mean_of_signs,
    net_at,
    net_history,
    share,
    uniform_at,
    union,
)
from simtorch.kernels.jit import inline, with_methods
from simtorch.randomness.trials import State, Trials


def experts(hypotheses: HazanKoren, terms: WeighingNeeds) -> Experts:
    def make(trials: Trials, history: State) -> LevelWeights:
        plain, hidden, secret = (part.contiguous().numpy() for part in hypotheses.secrets(trials))
        return LevelWeights(net_history(history, terms), hypotheses.groups, plain, hidden, secret)

    return make


@with_methods
class LevelWeights(NamedTuple):
    """The hypotheses differ only on hidden points, so only there are the levels of the point's part weighed."""

    history: NetLabels
    groups: int
    plain: np.ndarray
    hidden: np.ndarray
    secret: np.ndarray

    def enter(self, b: int, decay: Decay) -> None:
        pass

    def guess(self, b: int, x: int, decay: Decay, draw: Draw) -> tuple[float, int]:
        if not _is_disputed(self, b, x):
            return self.plain[b, x], 0
        hiding, showing = _sides(self, b, x, decay)
        hides = uniform_at(draw, x // self.groups**2) < share(decay, hiding, union(decay, hiding, showing))
        return self.plain[b, x] if hides else -self.plain[b, x], 0

    def mean(self, b: int, x: int, decay: Decay) -> float:
        if not _is_disputed(self, b, x):
            return self.plain[b, x]
        hiding, showing = _sides(self, b, x, decay)
        return self.plain[b, x] * mean_of_signs(decay, showing, hiding)

    def charge(self, example: Example, decay: Decay, measured: bool) -> float:
        b, x = example.b, example.x
        gap = 0.0
        if measured and _is_disputed(self, b, x):
            hiding, showing = _sides(self, b, x, decay)
            negative, positive = (hiding, showing) if self.plain[b, x] < 0 else (showing, hiding)
            gap = gap_of_signs(decay, negative, positive, example)
        add_example(self.history, example)
        return gap

    def leave(self, b: int) -> None:
        pass


@inline
def _is_disputed(levels: LevelWeights, b: int, x: int) -> bool:
    group = x // levels.groups
    return levels.hidden[b, group] == x and levels.secret[b, group] != levels.plain[b, x]


@inline
def _sides(levels: LevelWeights, b: int, x: int, decay: Decay) -> tuple[Pair, Pair]:
    """Return the weights of the levels that hide the secret of x's group, and of those that show it."""
    own = x // levels.groups
    first = own - own % levels.groups
    loss, hiding, showing = 0.0, (0.0, 1.0), (FAR, 0.0)
    for group in range(first, first + levels.groups):
        point = levels.hidden[b, group]
        loss += net_at(levels.history, b, point) * (levels.plain[b, point] - levels.secret[b, group]) / 2
        if group < own:
            hiding = union(decay, hiding, (loss, 1.0))
        else:
            showing = union(decay, showing, (loss, 1.0))
    return hiding, showing
