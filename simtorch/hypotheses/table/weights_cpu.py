"""Exponential weights over a list of hypotheses, on the CPU. See `linear/weights_cpu.py`.

A class gives the list its columns, as a `with_methods` tuple. `entry(x, row)` is one value on cell x, and
`price(x, label, costs, prices)` writes the round's loss of every row.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from numba import uint64
from torch import Tensor

from simtorch import losses as built_in
from simtorch.hypotheses.base import Hypotheses
from simtorch.hypotheses.linear import Linear
from simtorch.hypotheses.linear.weights import FAR
from simtorch.hypotheses.linear.weights_cpu import (
    Decay,
    Draw,
    Experts,
    NetHistory,
    Terms,
    add_example,
    mixability_gap,
    net_history,
)
from simtorch.hypotheses.table import Table
from simtorch.kernels.functions import exp
from simtorch.kernels.jit import helper, inline, with_methods
from simtorch.kernels.vectors import BYTES, any_lane, full_like, greater, least_lane, lesser, load, select, store
from simtorch.losses import LOSSES, Loss
from simtorch.randomness.trials import State, Trials

LANES = BYTES // 8
NEGLIGIBLE = 55.0  # 2^24 weights below e^-55 of the leader's are together lost in the rounding of its own.
COMPILED_LOSSES = tuple(LOSSES[name] for name in ("zero_one", "absolute", "squared"))
_zero_one, _absolute, _squared = map(inline, (built_in.zero_one, built_in.absolute, built_in.squared))


def experts(table: Table, terms: Terms) -> Experts:
    return listed(table, terms, columns_of(table.product.values.array, terms.loss))


def columns_of(values: np.ndarray, loss: Loss) -> Any:
    """Return the columns of a matrix [A, M], which is int8 if its values are ±1."""
    if values.dtype == np.int8:
        return SignColumns(values)
    return RealColumns(values, COMPILED_LOSSES.index(loss) if loss in COMPILED_LOSSES else -1)


def listed(hypotheses: Hypotheses, terms: Terms, columns: Any, pool: np.ndarray | None = None) -> Experts:
    """Return the experts of a table or a `Linear` class, with those `columns`.

    With a `pool` [M], only those rows are listed, and `make` is told which of them each trial has. A table's history is
    then left to the caller.
    """
    # Net labels are rounded to a grid on which every sum of them is exact, so that it does not matter in what order.
    grid = 2.0 ** (terms.horizon.bit_length() - 49)

    def make(trials: Trials, history: State, members: Tensor | None = None) -> Listed:
        if isinstance(hypotheses, Linear):
            on_grid = (history["net"] / grid).round_().mul_(grid)
            start, nets = (hypotheses.gains(trials, on_grid) / -2).contiguous(), history
        else:
            start, nets = history["losses"], {"net": trials.zeros(0), "offset": trials.zeros()}
        if pool is not None and members is not None:
            start = torch.where(members[:, pool], start[:, pool], FAR).contiguous()
        working = np.zeros((4, -(-start.shape[1] // LANES) * LANES))
        working[0] = FAR
        return Listed(columns, start.numpy(), net_history(nets), grid, *working, *np.zeros((2, 2)))

    return make


@with_methods
class SignColumns(NamedTuple):
    """A matrix of ±1."""

    values: np.ndarray  # [A, M]

    def entry(self, x: int, row: int) -> Any:
        return np.float64(self.values[x, row])

    def price(self, x: int, label: float, costs: np.ndarray, prices: np.ndarray) -> None:
        if_negative, if_positive, column = costs[0], costs[1], self.values[x]
        for row in range(len(column)):
            prices[row] = if_positive if column[row] > 0 else if_negative


@with_methods
class RealColumns(NamedTuple):
    """A real matrix. Under a loss that is not compiled, `costs` are the losses of all its rows."""

    values: np.ndarray  # [A, M]
    loss: int  # Its place in COMPILED_LOSSES, or -1.

    def entry(self, x: int, row: int) -> Any:
        return self.values[x, row]

    def price(self, x: int, label: float, costs: np.ndarray, prices: np.ndarray) -> None:
        column, loss = self.values[x], self.loss
        if loss < 0:
            _copy(costs, prices, len(column))
            return
        for row in range(len(column)):
            value = column[row]
            either = _zero_one(value, label) if loss == 0 else _absolute(value, label)
            prices[row] = _squared(value, label) if loss == 2 else either


@with_methods
class Listed(NamedTuple):
    """One loss for each row. The working arrays are padded to whole vectors."""

    columns: Any
    start: np.ndarray  # [B, M] The losses before the stretch, and afterwards those after it.
    history: NetHistory  # With no cells, where the class is a table.
    grid: float
    losses: np.ndarray
    prices: np.ndarray
    weights: np.ndarray
    running: np.ndarray  # Each lane's running sum of the weights.
    whole: np.ndarray  # [2] The least loss, and the sum of the weights.
    steps: np.ndarray  # [2] The round's costs on the grid, up to a constant.

    def enter(self, b: int, decay: Decay) -> None:
        _copy(self.start[b], self.losses, self.start.shape[1])
        least = load(self.losses, 0)
        for at in range(LANES, len(self.losses), LANES):
            least = lesser(least, load(self.losses, at))
        self.whole[0] = least_lane(least)

    def guess(self, b: int, x: int, decay: Decay, draw: Draw) -> Any:
        self.whole[1] = _weigh(self.losses, self.whole[0], decay, self.weights, self.running)
        row = min(_first_beyond(self.weights, self.running, draw.first * self.whole[1]), self.start.shape[1] - 1)
        return self.columns.entry(x, row), row

    def charge(self, b: int, x: int, label: float, costs: np.ndarray, decay: Decay, measured: bool) -> Any:
        net, before = self.history.net, (self.whole[0], self.whole[1])
        if net.shape[1]:
            earlier = np.rint(net[b, x] / self.grid)
            add_example(self.history, b, x, costs)
            self.steps[0] = (np.rint(net[b, x] / self.grid) - earlier) * self.grid
        self.columns.price(x, label, self.steps if net.shape[1] else costs, self.prices)
        least = full_like(load(self.losses, 0), FAR)
        paid = full_like(least, 0.0)
        for at in range(0, len(self.losses), LANES):
            price = load(self.prices, at)
            losses = load(self.losses, at) + price
            store(self.losses, at, losses)
            least = lesser(least, losses)
            if measured:
                paid += price * load(self.weights, at)
        self.whole[0] = least_lane(least)
        if not measured:
            return 0.0
        after = self.whole[0], _weigh(self.losses, self.whole[0], decay, self.weights, self.running)
        return mixability_gap(decay, _lane_sum(paid) / before[1], before, after)

    def leave(self, b: int) -> None:
        _copy(self.losses, self.start[b], self.start.shape[1])


@inline
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for at in range(count):
        target[at] = source[at]


@inline
def _lane_sum(v: Any) -> Any:
    return ((v[0] + v[1]) + (v[2] + v[3])) + ((v[4] + v[5]) + (v[6] + v[7]))


@helper
def _weigh(losses: np.ndarray, least: float, decay: Decay, weights: np.ndarray, running: np.ndarray) -> Any:
    """Fill in the weights and their running sums, and return their total."""
    reach, total = NEGLIGIBLE / decay.rate, full_like(load(losses, 0), 0.0)
    for at in range(0, len(losses), LANES):
        excess = load(losses, at) - least - decay.slack
        near, own = excess <= reach, full_like(total, 0.0)
        if any_lane(near):
            own = select(near, exp(lesser(greater(excess, 0.0), reach) * -decay.rate), 0.0)
            total += own
        store(weights, at, own)
        store(running, at, total)
    return _lane_sum(total)


@inline
def _first_beyond(weights: np.ndarray, running: np.ndarray, target: float) -> Any:
    """Return the first row at which the sum of the weights exceeds `target`."""
    low, count, below = 0, len(weights) // LANES, 0.0
    while count > 1:
        half = count >> 1
        before = _lane_sum(load(running, (low + half - 1) * LANES))
        low, count, below = (low + half, count - half, before) if before <= target else (low, half, below)
    row = low * LANES
    for at in range(low * LANES, (low + 1) * LANES):
        row = at if (below <= target) & (weights[uint64(at)] > 0) else row
        below += weights[uint64(at)]
    return row
