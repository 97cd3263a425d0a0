"""The rest of a proper learner's round in one call: evaluate the hypothesis that it chose, and record the example."""

from collections.abc import Callable

import numpy as np
from torch import Tensor

from simtorch.hypotheses.base import Hypotheses
from simtorch.hypotheses.examples_cpu import BLOCK_BYTES, Charges, Span, charges_for
from simtorch.hypotheses.oracle_cpu import Questions, as_array, oracle_routine
from simtorch.hypotheses.slots_cpu import KernelOracle, index
from simtorch.kernels.jit import lean_kernel
from simtorch.losses import Loss
from simtorch.randomness.trials import Trials
from simtorch.routines import NoKernel

Follow = Callable[[object, object, int], bool]


class Follower:
    """Does that for B trials. It raises `NoKernel` where the class has no routine."""

    def __init__(self, hypotheses: Hypotheses, trials: Trials, loss: Loss) -> None:
        self._routine, self._trials, self._loss = oracle_routine(hypotheses, Questions()), trials, loss
        shape, self._dtype = self._routine.form
        self._shape, self._rows = (trials.size, *shape), 0 if shape else hypotheses.size or 0
        if self._routine.example_bytes(loss) * trials.size > 16 * BLOCK_BYTES:
            raise NoKernel("a round's losses are too many to hold")

    def through(self, rounds: range, cell: Tensor, y: Tensor, predictions: Tensor) -> Follow:
        """Return the function for a stretch, whose tensors are [B, C].

        It takes the hypotheses, the history and the column. If either is not in the class's own form, it does nothing
        and returns False.
        """
        routine, trials, arrays = self._routine, self._trials, (as_array(cell), as_array(y), predictions.numpy())
        follow_all, no_weights = routine.repeated(_follow), routine.no_weights()

        def follow(hypothesis: object, history: object, c: int) -> bool:
            if type(hypothesis) is not Tensor or hypothesis.shape != self._shape or not isinstance(history, dict):
                return False
            try:
                chosen = as_array(hypothesis)
                oracle = routine.ready(trials, routine.kept_history(trials, history), no_weights)
            except (NoKernel, TypeError):
                return False
            if chosen.dtype != self._dtype:
                return False
            charges = charges_for(self._loss, 1.0, Span(0, trials.size, c, 1), cell, y, routine.values)
            return follow_all(oracle, chosen.reshape(trials.size, -1), self._rows, charges, rounds[c], c, *arrays)

        return follow


@lean_kernel
def _follow(
    oracle: KernelOracle,
    chosen: np.ndarray,
    rows: int,
    charges: Charges,
    t: int,
    c: int,
    cell: np.ndarray,
    y: np.ndarray,
    predictions: np.ndarray,
) -> bool:
    """`chosen` is [B, F]. Where a hypothesis is an index, it must be below `rows`."""
    for b in range(len(chosen) if rows else 0):
        if not 0 <= chosen[b, 0] < rows:
            return False
    first = index(0)
    for b in range(len(chosen)):
        for f in range(chosen.shape[1]):
            oracle.found[f, first] = chosen[b, f]
        predictions[b, c] = oracle.follow(first, b, cell[b, c])
        oracle.history.record(b, t, cell[b, c], y[b, c], charges, b, first)
    return True
