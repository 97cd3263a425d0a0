"""A class given as a matrix."""

import functools
import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from torch import Tensor

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.hypotheses.base import Hypotheses, Scale, Solution, Weights
from simtorch.hypotheses.table.dimension import dimension, unique_rows
from simtorch.hypotheses.table.product import Product
from simtorch.losses import Loss
from simtorch.randomness.trials import Constant, State, Trials
from simtorch.routines import accelerated, has_routines


@has_routines
class Table(Hypotheses):
    """Any matrix with values in [-1, 1]: one hypothesis a row, one point a column. The oracle is a matrix product.

    Args:
        values: [H, X] The matrix.
        names: One for each row. Results then say which row was best, and which the learner followed.
        dim: d, if known. Otherwise the VC dimension where that is quick, else log2 of the number of distinct rows.

    >>> experts = Table([[1, 1, 1], [1, -1, -1]], names=["optimist", "sceptic"])
    >>> experts.size, experts.domain_size, experts.cells  # The last two points are one cell.
    (2, 3, 2)
    """

    threadsafe = True

    def __init__(self, values: Any, names: Sequence[str] | None = None, dim: int | None = None) -> None:
        rows = checks.array("The table", values.detach().cpu() if isinstance(values, Tensor) else values, 2, -1, 1)
        if names is not None and len(names) != len(rows):
            raise SimtorchError(f"The table has {len(rows)} rows but {len(names)} names. Give one name a row.")
        self.names = None if names is None else tuple(map(str, names))
        self.binary = bool((np.abs(rows) == 1).all())
        self.domain_size = rows.shape[1]
        kept, cell = unique_rows(rows.T)
        self._cell, self._columns = Constant(cell), rows.T[kept]
        self.product = Product(self._columns, self.binary)
        if dim is None:
            self.dim, self.dim_source = dimension(self._columns.T, self.binary)
        else:
            self.dim, self.dim_source = checks.count("hypotheses.dim", dim), "given"

    @functools.cached_property
    def digest(self) -> str:
        """Tells tables apart in results."""
        return hashlib.sha256(self._columns.tobytes() + self._cell.array.tobytes()).hexdigest()

    @property
    def cells(self) -> int:
        return self._columns.shape[0]

    @property
    def size(self) -> int:
        return self._columns.shape[1]

    @property
    def listable(self) -> bool:
        return True

    @property
    def cost(self) -> int:
        return self.cells + self.size + self.cells * self.size // 16

    def width(self, rounds: int) -> int:
        return self.cells + self.size

    def cell_of(self, x: Tensor) -> Tensor:
        return x if self.cells == self.domain_size else self._cell.on(x.device)[x]

    def history(self, trials: Trials, rounds: int | None = None) -> State:
        return {"losses": trials.zeros(self.size)}

    @accelerated()
    def record(
        self, trials: Trials, history: State, rounds: range, cell: Tensor, y: Tensor, loss: Loss, scale: Scale = 1.0
    ) -> None:
        for c in range(len(rounds)):
            history["losses"] += loss(self._column(trials, cell[:, c]), y[:, c, None]) * scale

    def _column(self, trials: Trials, cell: Tensor) -> Tensor:
        """Return every hypothesis's value [B, H] at `cell` [B]."""
        return self.product.values.on(trials.device)[cell].to(trials.dtype)

    def scores(self, trials: Trials, history: State, weights: Weights = None) -> Tensor:
        if weights is None:
            return history["losses"]
        return history["losses"] - self.product(trials, weights).to(trials.dtype) / 2

    @accelerated("scores")
    def erm(self, trials: Trials, history: State, weights: Weights = None) -> Solution:
        value, index = self.scores(trials, history, weights).min(dim=1)
        return Solution(index, value)

    @accelerated("scores")
    def erm_both_labels(self, trials: Trials, history: State, weights: Tensor, cell: Tensor) -> tuple[Tensor, Tensor]:
        scores, half = self.scores(trials, history, weights), self._column(trials, cell) / 2
        return (scores + half).amin(dim=1), (scores - half).amin(dim=1)

    @accelerated()
    def evaluate(self, trials: Trials, hypothesis: Tensor, cell: Tensor) -> Tensor:
        return self.product.values.on(trials.device)[cell, hypothesis[:, None]].to(trials.dtype)
