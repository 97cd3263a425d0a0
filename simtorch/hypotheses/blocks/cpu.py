"""The CPU oracle of blocks: the sign of each block's weight."""

from typing import NamedTuple

import numpy as np

from simtorch.hypotheses.blocks import Blocks
from simtorch.hypotheses.linear.cpu import Lanes, LinearRoutine, NetWeights, turn
from simtorch.hypotheses.oracle_cpu import Questions
from simtorch.kernels.jit import with_methods
from simtorch.kernels.vectors import full_like, lane_count, load, select, store
from simtorch.randomness.trials import Trials

SLOTS = 16


@with_methods
class SignScan(NamedTuple):
    """A `LaneScan`."""

    blocks: int

    def maximise(self, lanes: Lanes, count: int) -> None:
        turn(lanes)
        gain = full_like(load(lanes.turned, 0), 0)
        one = gain + 1
        for a in range(lanes.cells):
            weight = load(lanes.turned, a * lane_count(gain))
            sign = select(weight > 0, one, -1) if a < self.blocks else one
            store(lanes.found, a * lane_count(gain), sign)
            gain += sign * weight
        store(lanes.gain, 0, gain)

    def value(self, found: np.ndarray, slot: int, b: int, cell: int) -> float:
        return np.float64(found[cell, slot])


@with_methods
class OwnBlockOracle(NamedTuple):
    """Blocks are free of each other, so the answer at a cell needs only that cell's weight. Minima omit the rest."""

    slots: int
    history: NetWeights
    weights: np.ndarray  # [N, 1]
    blocks: int
    found: np.ndarray
    minimum: np.ndarray

    def ask(self, slot: int, b: int, row: int, cell: int) -> None:
        weight = self.history.net[b, cell] + (self.weights[row, 0] if self.weights.size else 0)
        self.found[0, slot] = 2.0 * ((weight > 0) | (cell >= self.blocks)) - 1.0

    def ask_both(self, slot: int, b: int, row: int, cell: int) -> None:
        for side in range(2):
            weight = self.history.net[b, cell] + (self.weights[row, 0] + (2 * side - 1))
            self.minimum[slot + side] = -(abs(weight) if cell < self.blocks else weight) / 2

    def answer(self, count: int) -> None:
        pass

    def follow(self, slot: int, b: int, cell: int) -> float:
        return self.found[0, slot]


class _OwnBlockRoutine(LinearRoutine):
    local = True
    blocks: int

    def ready(self, trials: Trials, history: NetWeights, weights: np.ndarray) -> OwnBlockOracle:
        return OwnBlockOracle(SLOTS, history, weights, self.blocks, np.empty((1, SLOTS)), np.empty(SLOTS))


def oracle(hypotheses: Blocks, questions: Questions) -> LinearRoutine:
    scan = SignScan(hypotheses.dim)
    if not questions.own_cell:
        return LinearRoutine(hypotheses, questions, lambda _: scan, ((hypotheses.cells,), np.float64))
    found = _OwnBlockRoutine(hypotheses, questions, lambda _: scan)
    found.blocks = hypotheses.dim
    return found
