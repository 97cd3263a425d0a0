"""A table on a GPU: the product of a block's weights, and then a scan of each round's scores."""

import weakref

import numpy as np
import triton
import triton.language as tl
from torch import Tensor

from simtorch.gpu.decay import Decay, draw_set
from simtorch.gpu.product import LONGEST, whole_product
from simtorch.hypotheses.base import Solution, Sparse, Weights
from simtorch.hypotheses.gpu import Scan, ScanNeeds, blank_tile, far, first_least, recorded, solved
from simtorch.hypotheses.linear.gpu import blank
from simtorch.hypotheses.table import Table
from simtorch.losses import Loss
from simtorch.randomness.trials import Constant, State, Trials

__all__ = ["blank", "erm", "erm_both_labels", "record", "scan", "spread"]

_rows: weakref.WeakKeyDictionary[Table, Constant | None] = weakref.WeakKeyDictionary()


def scan(table: Table, terms: ScanNeeds) -> Scan:
    columns = table.product.values.on(terms.device)
    return Scan.of(_solve, _add_example, columns, table.size, terms.entries).weighed(_sample, _sets, table.size)


def spread(table: Table, trials: Trials, weights: Tensor, grid: float | None) -> Tensor:
    """Return Σ_a w(a) h(a) [..., H] for `weights` [..., A]."""
    if not grid or not (rows := _whole_rows(table)):
        return table.product(trials, weights.flatten(0, -2)).unflatten(0, weights.shape[:-1])
    if grid == 1:
        return whole_product(weights, rows.on(weights.device))
    return whole_product((weights * grid).long(), rows.on(weights.device)).double() / grid


def record(
    table: Table, trials: Trials, history: State, rounds: range, cell: Tensor, y: Tensor, loss: Loss, scale: float = 1
) -> None:
    return recorded(scan(table, ScanNeeds(len(cell), cell.device)), history, cell, y, loss, scale, table.cells)


def erm(table: Table, trials: Trials, history: State, weights: Weights = None) -> Solution:
    if weights is None or isinstance(weights, Sparse):
        return NotImplemented
    return solved(table, history, _product(table, trials, history, weights))


def erm_both_labels(table: Table, trials: Trials, history: State, weights: Tensor, cell: Tensor) -> tuple[Tensor, ...]:
    product = _product(table, trials, history, weights)
    return tuple(solved(table, history, product, cell, label).value for label in (-1, 1))


def _product(table: Table, trials: Trials, history: State, weights: Tensor) -> Tensor:
    weights = weights.expand(len(history["losses"]), table.cells)
    return spread(table, trials, weights, None if weights.is_floating_point() else 1)


def _whole_rows(table: Table) -> Constant | None:
    """Return the table as int8 [H, A], if its values are whole numbers."""
    if table not in _rows:
        values = table.product.values.array
        is_whole = table.cells <= LONGEST and (table.binary or np.array_equal(values, np.rint(values)))
        _rows[table] = Constant(values.T.astype(np.int8)) if is_whole else None
    return _rows[table]


@triton.jit
def _solve(
    scan: Scan,
    trial: tl.tensor,
    history: tl.tensor,
    noise: tl.tensor,
    x: tl.tensor,
    EXTRA: tl.constexpr,
    out: tl.tensor,
) -> tuple[tl.tensor, tl.tensor]:
    """Here CELLS is the number of hypotheses, and `noise` is the product."""
    column, lows = _column(scan, x), far(blank_tile(scan, history))
    rows = tl.zeros(lows.shape, tl.int32)
    for first in range(0, scan.CELLS, scan.WIDTH):
        row = first + tl.arange(0, scan.WIDTH)[None, :]
        cost = 2 * tl.load(history + row, row < scan.CELLS, 0)
        if noise is not None:
            cost -= tl.load(noise + row, row < scan.CELLS, 0).to(cost.dtype)
        if EXTRA != 0:
            cost -= EXTRA * tl.load(column + row, row < scan.CELLS, 0).to(cost.dtype)
        better = (row < scan.CELLS) & (cost < lows)
        lows, rows = tl.where(better, cost, lows), tl.where(better, row, rows)
    least, best = first_least(lows, rows)
    return _played(column, best, out), least


@triton.jit
def _add_example(
    scan: Scan,
    history: tl.tensor,
    offset: tl.tensor,
    x: tl.tensor,
    y: tl.tensor,
    LOSS: tl.constexpr,
    SCALE: tl.constexpr,
) -> tl.tensor:
    column, label = _column(scan, x), tl.where(y > 0, 1, -1)
    for first in range(0, scan.CELLS, scan.WIDTH):
        row = first + tl.arange(0, scan.WIDTH)[None, :]
        losses, values = tl.load(history + row, row < scan.CELLS, 0), tl.load(column + row, row < scan.CELLS, 0)
        if losses.dtype.is_floating():
            losses += LOSS(values.to(tl.float64), y) * SCALE
        else:
            losses += (values != label).to(losses.dtype)
        tl.debug_barrier()
        tl.store(history + row, losses, row < scan.CELLS)
    tl.debug_barrier()
    return offset


@triton.jit
def _sample(scan: Scan, history: tl.tensor, x: tl.tensor, u: tl.tensor, decay: Decay, out: tl.tensor) -> tl.tensor:
    return _played(_column(scan, x), draw_set(scan, history, x, u, decay), out)


@triton.jit
def _sets(scan: Scan, history: tl.tensor, x: tl.tensor, row: tl.tensor, carried: tl.tensor) -> tuple[tl.tensor, ...]:
    return tl.load(history + row, row < scan.CELLS, 0), tl.load(_column(scan, x) + row, row < scan.CELLS, 0), carried


@triton.jit
def _column(scan: Scan, x: tl.tensor) -> tl.tensor:
    return scan.tables + x.to(tl.int64) * scan.CELLS


@triton.jit
def _played(column: tl.tensor, row: tl.tensor, out: tl.tensor) -> tl.tensor:
    if out is not None:
        tl.store(out, row)
    return tl.load(column + row)
