"""The CPU oracle of a table. The product needs no history, so it is taken for all rows of weights ahead of the play."""

import functools
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import torch
from torch import Tensor

from simtorch.hypotheses.examples_cpu import Charges
from simtorch.hypotheses.oracle_cpu import (
    OracleRoutine,
    Questions,
    empty_rows,
    erm,
    erm_both_labels,
    record,
    shared_array,
)
from simtorch.hypotheses.table import Table
from simtorch.hypotheses.table.product import Product
from simtorch.hypotheses.table.screen_cpu import Rough, Screen, exact_product
from simtorch.hypotheses.table.signs_cpu import SignProduct
from simtorch.kernels.functions import lane_bits
from simtorch.kernels.jit import inline, with_methods
from simtorch.kernels.lanes import aligned
from simtorch.kernels.vectors import any_lane, least_lane, lesser, load, trailing_zeros
from simtorch.randomness.trials import State, Trials
from simtorch.routines import NoKernel

__all__ = ["erm", "erm_both_labels", "oracle", "record"]

AT_ONCE = 32  # Scores in one step of the search for their least: four vectors.
ROUNDING = 1e-15
LIST_RATIO = 64  # From this many cells for each sample on, a list of them is quicker than the whole product.
_PREPARED: "WeakKeyDictionary[Product, _Prepared]" = WeakKeyDictionary()


@with_methods
class SignLosses(NamedTuple):
    """The history of a ±1 table."""

    losses: np.ndarray  # [B, H]
    columns: np.ndarray  # [A, H]

    def record(self, b: int, t: int, cell: int, y: float, charges: Charges, i: int, c: int) -> None:
        if_positive, if_negative = charges.at_signs(i, c, y)
        if_positive, if_negative = if_positive * charges.scale, if_negative * charges.scale
        losses, column = self.losses[b], self.columns[cell]
        for h in range(len(losses)):
            losses[h] += if_positive if column[h] > 0 else if_negative


@with_methods
class RealLosses(NamedTuple):
    """The history of a real table."""

    losses: np.ndarray
    columns: np.ndarray

    def record(self, b: int, t: int, cell: int, y: float, charges: Charges, i: int, c: int) -> None:
        charges.add_at_values(i, c, y, self.columns[cell], self.losses[b])


@with_methods
class ExactProducts(NamedTuple):
    """Products [N, H] that need no second look, or none at all."""

    products: np.ndarray

    def accuracy(self, row: int) -> Any:
        """Return the unit of a row's products, and the most by which they err."""
        return 1.0, 0.0

    def product_of(self, row: int, h: int) -> Any:
        """Return the exact product."""
        return np.float64(self.products[row, h]) if self.products.size else 0.0


@with_methods
class RoughProducts(NamedTuple):
    """Products from a `Screen`."""

    products: np.ndarray
    rough: Rough
    weights: np.ndarray  # [N, A]
    rows: np.ndarray  # [H, A] The table.

    def accuracy(self, row: int) -> Any:
        return self.rough.unit[row], self.rough.error[row]

    def product_of(self, row: int, h: int) -> Any:
        start, stop = self.rough.support[row, 0], self.rough.support[row, 1]
        return exact_product(self.weights[row, start:stop], self.rows[h, start:stop])


@inline
def _lesser_of_four(scores: np.ndarray, h: int) -> Any:
    """Return the lesser in each lane of the four vectors from `h` on."""
    return lesser(lesser(load(scores, h), load(scores, h + 8)), lesser(load(scores, h + 16), load(scores, h + 24)))


@inline
def _least(scores: np.ndarray) -> Any:
    least = load(scores, 0)
    for h in range(0, len(scores), AT_ONCE):
        least = lesser(least, _lesser_of_four(scores, h))
    return least_lane(least)


@inline
def _marks(scores: np.ndarray, h: int, limit: float) -> Any:
    """Return a bit for each of the AT_ONCE scores from `h` on: whether it is at most `limit`."""
    marks = np.int64(0)
    for lane in range(0, AT_ONCE, 8):
        marks |= np.int64(lane_bits(load(scores, h + lane) <= limit)) << lane
    return marks


@inline
def _shortlist(oracle: Any, b: int, row: int, reach: float) -> int:
    """Score the hypotheses, and list in `near` those that may be within `reach` of the best. Return their number."""
    losses, scores, products = oracle.history.losses[b], oracle.scores, oracle.weights.products[row]
    unit, error = oracle.weights.accuracy(row)
    for h in range(len(losses)):
        scores[h] = losses[h] - products[h] * (unit / 2) if len(products) else losses[h]
    least, count = _least(scores), 0
    limit = least + (error + reach + abs(least) * ROUNDING if error + reach else 0.0)
    for first in range(0, len(losses), AT_ONCE):
        close = _marks(scores, first, limit) if any_lane(_lesser_of_four(scores, first) <= limit) else 0
        while close and first + trailing_zeros(close) < len(losses):
            oracle.near[count], oracle.exact[count] = first + trailing_zeros(close), np.nan
            count, close = count + 1, close & close - 1
            if not error + reach:  # Ties are exact, so the first is all that counts.
                return 1
    return count


@inline
def _minimise(oracle: Any, b: int, row: int, count: int, cell: int, label: float) -> Any:
    """Return the shortlist's first minimiser and minimum, with one more example at `cell` unless `label` is 0."""
    column, least = oracle.history.columns[cell], np.inf
    for h in oracle.near[:count]:
        least = min(least, oracle.scores[h] - column[h] * (label / 2))
    limit, found, minimum = least + oracle.weights.accuracy(row)[1] + abs(least) * ROUNDING, 0, np.nan
    for place in range(count):
        h = oracle.near[place]
        if oracle.scores[h] - column[h] * (label / 2) <= limit:
            if np.isnan(oracle.exact[place]):
                oracle.exact[place] = oracle.history.losses[b, h] - oracle.weights.product_of(row, h) / 2
            score = oracle.exact[place] - column[h] * (label / 2)
            if not score >= minimum:
                found, minimum = h, score
    return found, minimum


@with_methods
class TableOracle(NamedTuple):
    """A `KernelOracle`. A question is answered as it is asked."""

    slots: int
    history: Any
    weights: Any
    scores: np.ndarray  # [≥ H] Infinite beyond H.
    near: np.ndarray  # [H] The shortlist.
    exact: np.ndarray  # [H] Its exact scores, or NaN.
    found: np.ndarray
    minimum: np.ndarray

    def ask(self, slot: int, b: int, row: int, cell: int) -> None:
        self.found[0, slot], self.minimum[slot] = _minimise(self, b, row, _shortlist(self, b, row, 0.0), cell, 0.0)

    def ask_both(self, slot: int, b: int, row: int, cell: int) -> None:
        count = _shortlist(self, b, row, 1.0)
        for side in range(2):
            self.minimum[slot + side] = _minimise(self, b, row, count, cell, 2.0 * side - 1.0)[1]

    def answer(self, count: int) -> None:
        pass

    def follow(self, slot: int, b: int, cell: int) -> float:
        return np.float64(self.history.columns[cell, self.found[0, slot]])


class _Prepared:
    """A table's `columns` [A, H] in the forms that its products take, each made on first use."""

    def __init__(self, columns: np.ndarray) -> None:
        self.columns = columns

    @functools.cached_property
    def signs(self) -> SignProduct:
        return SignProduct(self.columns)

    @functools.cached_property
    def screen(self) -> Screen:
        return Screen(self.columns)

    @functools.cached_property
    def rows(self) -> np.ndarray:
        return np.ascontiguousarray(self.columns.T)


def _space(size: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    scores = aligned((-size % AT_ONCE + size,), np.float64)
    scores[size:] = np.inf
    return scores, np.empty(size, np.int64), np.empty(size)


class _TableRoutine(OracleRoutine):
    def __init__(self, table: Table, questions: Questions) -> None:
        self._table, self._columns = table, table.product.values.array
        self._prepared = _PREPARED.setdefault(table.product, _Prepared(self._columns))
        self.row_bytes = 4 * table.size if questions.weights else 0
        self.value_count = 2 if table.binary else table.size

    def values(self, cell: Tensor) -> Tensor:
        return super().values(cell) if self._table.binary else torch.from_numpy(self._columns)[cell]

    def history(self, trials: Trials, history: State) -> Any:
        losses = shared_array(history.get("losses"), (trials.size, self._table.size))
        return (SignLosses if self._table.binary else RealLosses)(losses, self._columns)

    def ready(self, trials: Trials, history: Any, weights: np.ndarray) -> TableOracle:
        size, products = self._table.size, self._products(trials, weights)
        scores, near, exact = trials.scratch(("scores", size), lambda: _space(size))
        return TableOracle(2, history, products, scores, near, exact, np.empty((1, 2), np.int64), np.empty(2))

    def _products(self, trials: Trials, weights: np.ndarray) -> Any:
        if not weights.size:
            return ExactProducts(empty_rows(np.int16))
        if self._table.binary:
            return ExactProducts(self._prepared.signs(trials, weights))
        rough = self._prepared.screen(trials, weights)
        return RoughProducts(rough.products, rough, weights, self._prepared.rows)


def oracle(table: Table, questions: Questions) -> OracleRoutine:
    if questions.weights and questions.listed and table.cells > LIST_RATIO * (questions.largest - questions.listed):
        raise NoKernel("with so few samples the oracle sums only their columns")
    return _TableRoutine(table, questions)
