"""Exponential weights over a list of hypotheses, on the CPU. See `linear/weights_cpu.py`."""

import math
from typing import NamedTuple, Protocol

import numpy as np
import torch
from torch import Tensor

from simtorch.hypotheses.base import Hypotheses
from simtorch.hypotheses.linear import Linear
from simtorch.hypotheses.linear.weights import FAR, grid_for, on_grid
from simtorch.hypotheses.linear.weights_cpu import (
    Decay,
    Draw,
    Example,
    Experts,
    NetLabels,
    WeighingNeeds,
    add_example,
    costs_of,
    mixability_gap,
    net_at,
    net_history,
)
from simtorch.hypotheses.table import Table
from simtorch.kernels.jit import inline, with_methods
from simtorch.kernels.lanes import aligned
from simtorch.kernels.softmin import LANES, first_beyond, least_of, tabulate, weigh, weighted_excess
from simtorch.randomness.trials import State, Trials

NEGLIGIBLE = 55.0  # 2^24 weights below e^-55 of the leader's are together lost in the rounding of its own.
LEAST_KEPT = 0.01  # Where a round leaves less of the weight, a difference would lose too many digits of it.
FIXED_POWERS = 2**14  # The length of a table of powers that is filled once.
LEAST, MASS, EXCESS, TABULATED = range(4)


class Columns(Protocol):
    """What a class gives the list, as a `with_methods` tuple."""

    def entry(self, x: int, row: int) -> float:
        """Return one row's value on cell x."""

    def price(self, example: Example, if_positive: float, if_negative: float, losses: np.ndarray) -> None:
        """Add the round's loss to every row. Real columns work it out from the example."""

    def add_column(self, x: int, totals: np.ndarray) -> None:
        """Add every row's value on cell x to its total."""


def experts(table: Table, terms: WeighingNeeds) -> Experts:
    return listed(table, terms, columns_of(table.product.values.array))


def columns_of(values: np.ndarray) -> Columns:
    """Return the columns of a matrix [A, M], which is int8 if its values are ±1."""
    return SignColumns(values) if values.dtype == np.int8 else RealColumns(values)


def listed(hypotheses: Hypotheses, terms: WeighingNeeds, columns: Columns, pool: np.ndarray | None = None) -> Experts:
    """Return the experts of a table or a `Linear` class, with those `columns`.

    With a `pool` [M], only those rows are listed, and `make` is told which of them each trial has. A table's history is
    then left to the caller.
    """

    def make(trials: Trials, history: State, members: Tensor | None = None) -> Listed:
        if isinstance(hypotheses, Linear):
            net = on_grid(history["net"], grid_for(terms.horizon))
            start, nets = (hypotheses.gains(trials, net) / -2).contiguous(), history
        else:
            start, nets = history["losses"], {"net": trials.zeros(0), "offset": trials.zeros()}
        if pool is not None and members is not None:
            start = torch.where(members[:, pool], start[:, pool], FAR).contiguous()
        length = -(-start.shape[1] // LANES) * LANES
        losses, weights, running = aligned((3, length), np.float64)
        losses[:] = FAR
        # A table that follows the rate must be quicker to fill than the weights themselves.
        powers = np.empty((2 * length if terms.adapts else FIXED_POWERS) * terms.whole)
        working = losses, weights, running, powers, np.full(4, np.nan)
        fixed = columns, hypotheses.binary, terms.horizon + 1.0
        return Listed(*fixed, start.numpy(), net_history(nets, terms), *working)

    return make


@with_methods
class SignColumns(NamedTuple):
    """A matrix of ±1."""

    values: np.ndarray  # [A, M]

    def entry(self, x: int, row: int) -> float:
        return np.float64(self.values[x, row])

    def price(self, example: Example, if_positive: float, if_negative: float, losses: np.ndarray) -> None:
        column = self.values[example.x]
        for row in range(len(column)):
            losses[row] += if_positive if column[row] > 0 else if_negative

    def add_column(self, x: int, totals: np.ndarray) -> None:
        _add(self.values[x], totals)


@with_methods
class RealColumns(NamedTuple):
    """A real matrix."""

    values: np.ndarray  # [A, M]

    def entry(self, x: int, row: int) -> float:
        return self.values[x, row]

    def price(self, example: Example, if_positive: float, if_negative: float, losses: np.ndarray) -> None:
        column = self.values[example.x]
        example.charges.add_at_values(example.i, example.c, example.y, column, losses[: len(column)])

    def add_column(self, x: int, totals: np.ndarray) -> None:
        _add(self.values[x], totals)


@with_methods
class Listed(NamedTuple):
    """One loss for each row. The working arrays are padded to whole vectors."""

    columns: Columns
    binary: bool
    farthest: float  # More than any loss can lie above another.
    start: np.ndarray  # [B, M] The losses before the stretch, and afterwards those after it.
    history: NetLabels  # With no cells, where the class is a table.
    losses: np.ndarray
    weights: np.ndarray
    running: np.ndarray
    powers: np.ndarray  # Empty, unless losses are whole.
    held: np.ndarray  # The LEAST loss, the weights' MASS and weighted EXCESS, and the rate that is TABULATED.

    def enter(self, b: int, decay: Decay) -> None:
        _copy(self.start[b], self.losses, self.start.shape[1])
        self.held[LEAST] = least_of(self.losses)

    def guess(self, b: int, x: int, decay: Decay, draw: Draw) -> tuple[float, int]:
        _reweigh(self, decay)
        row = min(first_beyond(self.weights, self.running, draw.first * self.held[MASS]), self.start.shape[1] - 1)
        return self.columns.entry(x, row), row

    def mean(self, b: int, x: int, decay: Decay) -> float:
        _reweigh(self, decay)
        values = self.running  # Only a draw needs the running sums.
        for at in range(len(values)):
            values[at] = 0.0
        self.columns.add_column(x, values)
        return weighted_excess(values, 0.0, self.weights) / self.held[MASS]

    def charge(self, example: Example, decay: Decay, measured: bool) -> float:
        history, held, before = self.history, self.held, (self.held[LEAST], self.held[MASS])
        if_positive, if_negative = costs_of(example) if self.binary else (0.0, 0.0)
        if history.exact.net.shape[1]:
            earlier = net_at(history, example.b, example.x)
            add_example(history, example)
            if_positive, if_negative = 0.0, net_at(history, example.b, example.x) - earlier
        self.columns.price(example, if_positive, if_negative, self.losses)
        held[LEAST] = least_of(self.losses)
        if not measured or (self.binary and if_positive == if_negative):
            return 0.0
        mean_loss = (weighted_excess(self.losses, before[0], self.weights) - held[EXCESS]) / before[1]
        if self.binary and not decay.slack:  # A loss with two values is known from its mean.
            step, mean_step = abs(if_positive - if_negative), mean_loss - min(if_positive, if_negative)
            lost = mean_step / step * math.expm1(-decay.rate * step)
            if lost > LEAST_KEPT - 1:
                return mean_step + math.log1p(lost) / decay.rate
        _reweigh(self, decay)
        return mixability_gap(decay, mean_loss, before, (held[LEAST], held[MASS]))

    def leave(self, b: int) -> None:
        _copy(self.losses, self.start[b], self.start.shape[1])


@inline
def _add(column: np.ndarray, totals: np.ndarray) -> None:
    for row in range(len(column)):
        totals[row] += column[row]


@inline
def _copy(source: np.ndarray, target: np.ndarray, count: int) -> None:
    for at in range(count):
        target[at] = source[at]


@inline
def _reweigh(rows: Listed, decay: Decay) -> None:
    # With a slack, the leaders weigh 1 and the rest nothing.
    rate, reach = (0.0, decay.slack) if decay.slack else (decay.rate, min(NEGLIGIBLE / decay.rate, rows.farthest))
    held = rows.held
    if reach < len(rows.powers) and rate != held[TABULATED]:
        tabulate(rate, reach, rows.powers)
        held[TABULATED] = rate
    held[MASS], held[EXCESS] = weigh(rows.losses, held[LEAST], rate, reach, rows.powers, rows.weights, rows.running)
