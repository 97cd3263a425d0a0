"""Exponential weights on blocks, on the CPU. See `linear/weights_cpu.py`."""

from typing import NamedTuple

import numpy as np

from simtorch.hypotheses.blocks import Blocks
from simtorch.hypotheses.linear.weights import ONE_DRAW
from simtorch.hypotheses.linear.weights_cpu import (
    Decay,
    Draw,
    Example,
    Experts,
    NetLabels,
    WeighingNeeds,
    add_example,
    gap_of_signs,
    net_at,
    net_history,
    uniform_at,
    weight,
)
from simtorch.kernels.jit import inline, with_methods


def experts(blocks: Blocks, terms: WeighingNeeds) -> Experts:
    return lambda trials, history: BlockWeights(net_history(history, terms), blocks.dim, blocks.size <= ONE_DRAW)


@with_methods
class BlockWeights(NamedTuple):
    """A round looks at its own block, and with one draw for them all, at the blocks before it."""

    history: NetLabels
    blocks: int
    one_draw: bool

    def enter(self, b: int, decay: Decay) -> None:
        pass

    def guess(self, b: int, x: int, decay: Decay, draw: Draw) -> tuple[float, int]:
        if x == self.blocks:
            return 1.0, 0
        u, first = (draw.first, 0) if self.one_draw else (uniform_at(draw, x), x)
        low, width, positive = 0.0, 1.0, 0.0  # Products with `positive` spare a branch that no CPU could predict.
        for block in range(first, x + 1):
            chance = _chance_of_negative(decay, net_at(self.history, b, block))
            positive = np.float64(u >= low + width * chance)
            low, width = low + width * chance * positive, width * abs(positive - chance)
        return 2 * positive - 1, 0

    def mean(self, b: int, x: int, decay: Decay) -> float:
        return 1.0 if x == self.blocks else 1 - 2 * _chance_of_negative(decay, net_at(self.history, b, x))

    def charge(self, example: Example, decay: Decay, measured: bool) -> float:
        b, x = example.b, example.x
        net = net_at(self.history, b, x)
        add_example(self.history, example)
        return gap_of_signs(decay, (net, 1.0), (0.0, 1.0), example) if measured and x < self.blocks else 0.0

    def leave(self, b: int) -> None:
        pass


@inline
def _chance_of_negative(decay: Decay, net: float) -> float:
    behind = weight(decay, abs(net))
    return max(behind, np.float64(net <= 0)) / (1 + behind)
