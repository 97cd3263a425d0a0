"""The CPU oracle of Hazan and Koren's class. Each trial has a class of its own, so questions are taken in turn."""

from typing import NamedTuple

import numpy as np

from simtorch.hypotheses.hazan_koren import HazanKoren
from simtorch.hypotheses.linear.cpu import Lanes, LinearRoutine
from simtorch.hypotheses.oracle_cpu import Questions, shared_array
from simtorch.kernels.jit import with_methods
from simtorch.randomness.trials import Trials
from simtorch.routines import require_inherited


@with_methods
class LevelScan(NamedTuple):
    """A `LaneScan`. See `HazanKoren.secrets` for the arrays."""

    groups: int
    plain: np.ndarray
    hidden: np.ndarray
    secret: np.ndarray

    def maximise(self, lanes: Lanes, count: int) -> None:
        for slot in range(count):
            b, weights, of_plain, of_secrets = lanes.trial[slot], lanes.rows[slot], 0.0, 0.0
            for cell in range(lanes.cells):
                of_plain += weights[cell] * self.plain[b, cell]
            for part in range(len(lanes.found)):
                shown, best, level = 0.0, 0.0, 0
                for step in range(self.groups):
                    group = part * self.groups + step
                    cell = self.hidden[b, group]
                    shown += weights[cell] * (self.secret[b, group] - self.plain[b, cell])
                    level, best = step + 1 if shown > best else level, max(best, shown)
                lanes.found[part, slot] = level
                of_secrets += best
            lanes.gain[slot] = of_plain + of_secrets

    def value(self, found: np.ndarray, slot: int, b: int, cell: int) -> float:
        group = cell // self.groups
        is_shown = self.hidden[b, group] == cell and group % self.groups < found[group // self.groups, slot]
        return self.secret[b, group] if is_shown else self.plain[b, cell]


def oracle(hypotheses: HazanKoren, questions: Questions) -> LinearRoutine:
    require_inherited(hypotheses, "secrets")

    def scan(trials: Trials) -> LevelScan:
        return LevelScan(hypotheses.groups, *(shared_array(s, s.shape, s.dtype) for s in hypotheses.secrets(trials)))

    return LinearRoutine(hypotheses, questions, scan, ((hypotheses.dim,), np.int64))
