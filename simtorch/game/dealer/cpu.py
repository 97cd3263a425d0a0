"""Dealing single rounds on the CPU. A broken rule is left to the definition, which reports it."""

from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch.game.dealer import ROUNDING, Dealer
from simtorch.hypotheses.oracle_cpu import as_array
from simtorch.kernels.jit import lean_kernel
from simtorch.kernels.threefry import integer, uniform
from simtorch.randomness.trials import Trials


def from_window(trials: Trials, dealer: Dealer, start: Tensor, stop: Tensor, rounds: range) -> Any:
    if len(rounds) > 1 or dealer.game.measure.digest:
        return NotImplemented
    x, ends = np.empty((trials.size, 1), np.int64), (as_array(start), as_array(stop))
    is_fair = _deal_window(_keys(trials), rounds.start, *ends, dealer.game.measure.size, dealer.narrowest, x)
    return torch.from_numpy(x) if is_fair else NotImplemented


def from_probabilities(trials: Trials, dealer: Dealer, values: Tensor, rounds: range) -> Any:
    if len(rounds) > 1:
        return NotImplemented
    x, cumulative = np.empty((trials.size, 1), np.int64), np.empty(values.shape[1])
    tables = as_array(values), as_array(dealer.ceiling), cumulative
    is_fair = _deal_probabilities(_keys(trials), rounds.start, *tables, x)
    return torch.from_numpy(x) if is_fair else NotImplemented


def check_labels(trials: Trials, dealer: Dealer, y: Tensor, rounds: range) -> Any:
    is_fair = not y.is_neg() and _are_labels(as_array(y), 1.0 if dealer.game.binary_labels else 0.0)
    return None if is_fair else NotImplemented


def _keys(trials: Trials) -> np.ndarray:
    """Return the keys as [2, B], so that a vector of trials loads at once."""
    return trials.once(_keys, lambda: trials.stream("points").keys.numpy().T.astype(np.uint32, order="C"))


@lean_kernel
def _deal_window(
    keys: np.ndarray, t: int, starts: np.ndarray, stops: np.ndarray, size: int, narrowest: int, x: np.ndarray
) -> bool:
    """`starts` and `stops` are [B, 1] or [1, 1]. Returns whether every window is in the domain, and wide enough."""
    for b in range(len(x)):  # In a loop of their own the draws are vectorised.
        x.flat[b] = integer(keys[0, b], keys[1, b], t, 0)
    for b in range(len(x)):
        start, stop = starts[min(b, len(starts) - 1), 0], stops[min(b, len(stops) - 1), 0]
        if not (0 <= start < stop <= size and stop - start >= narrowest):
            return False
        x[b, 0] = start + np.int64(np.uint64(x[b, 0]) % np.uint64(stop - start))
    return True


@lean_kernel
def _deal_probabilities(
    keys: np.ndarray, t: int, values: np.ndarray, ceiling: np.ndarray, cumulative: np.ndarray, x: np.ndarray
) -> bool:
    """`values` are [B, X] or [1, X], and `ceiling` is [X]. Returns whether every row is a smooth distribution."""
    for b in range(len(x)):
        if b < len(values):
            total, is_fair = 0.0, True
            for point, value in enumerate(values[b]):
                total += value
                cumulative[point] = total
                is_fair &= (value >= 0) & (value <= ceiling[point])
            if not (is_fair and abs(total - 1) <= 100 * ROUNDING):
                return False
        target = uniform(keys[0, b], keys[1, b], t, 0) * cumulative[-1]
        low, high = 0, len(cumulative) - 1
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if cumulative[middle] > target else (middle + 1, high)
        x[b, 0] = low
    return True


@lean_kernel
def _are_labels(y: np.ndarray, least: float) -> bool:
    """Return whether the size of every label [B, C] lies between `least` and 1."""
    is_fair = True
    for label in y.flat:
        is_fair &= (least <= abs(label)) & (abs(label) <= 1)
    return is_fair
