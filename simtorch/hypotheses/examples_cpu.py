"""How a CPU kernel learns the losses on a block of examples, whatever the loss."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from simtorch import losses
from simtorch.kernels.jit import inline, with_methods
from simtorch.losses import Loss

ZERO_ONE, ABSOLUTE, SQUARED, GIVEN = range(4)
FORMULAS = {"zero_one": ZERO_ONE, "absolute": ABSOLUTE, "squared": SQUARED}
BLOCK_BYTES = 2**21  # Of a block's arrays: enough to hide Python, and still in the cache.
_zero_one, _absolute, _squared = inline(losses.zero_one), inline(losses.absolute), inline(losses.squared)
_NOTHING = np.empty((0, 0, 0, 0))


class Span(NamedTuple):
    """A block's place in a stretch: b trials from `trial` on, and c rounds from `column` on."""

    trial: int
    trials: int
    column: int
    columns: int

    def slices(self) -> tuple[slice, slice]:
        """Return the block's index into an array [B, C]."""
        return slice(self.trial, self.trial + self.trials), slice(self.column, self.column + self.columns)


def spans(trials: int, columns: int, example_bytes: int, abreast: int = 1) -> Iterator[Span]:
    """Cut [B, C] into blocks, each of at least `abreast` trials where there are so many."""
    examples = max(abreast, 32, BLOCK_BYTES // max(1, example_bytes) // 32 * 32)
    width = min(columns, examples // min(abreast, trials))
    height = max(abreast, examples // width // abreast * abreast)
    for trial in range(0, trials, height):
        for column in range(0, columns, width):
            yield Span(trial, min(height, trials - trial), column, min(width, columns - column))


@with_methods
class Charges(NamedTuple):
    """A loss, for the examples of a block. Example (i, c) is the block's round c of its trial i."""

    formula: int
    scale: float
    given: np.ndarray  # [b, c, 1 or 2, V] A user's losses of V values: at the label, or at -1 and at +1.

    def at_signs(self, i: int, c: int, y: float) -> Any:
        """Return the losses of +1 and of -1, without the scale."""
        if self.formula == GIVEN:
            label = min(int(y > 0), self.given.shape[2] - 1)
            return self.given[i, c, label, 0], self.given[i, c, label, 1]
        if self.formula == SQUARED:
            return _squared(1.0, y), _squared(-1.0, y)
        if self.formula == ABSOLUTE:
            return _absolute(1.0, y), _absolute(-1.0, y)
        return _zero_one(1.0, y), _zero_one(-1.0, y)

    def add_at_values(self, i: int, c: int, y: float, values: np.ndarray, totals: np.ndarray) -> None:
        """Add the scaled loss of each of `values` [V] to `totals` [V]."""
        if self.formula == GIVEN:
            given = self.given[i, c, min(int(y > 0), self.given.shape[2] - 1)]
            for v in range(len(totals)):
                totals[v] += given[v] * self.scale
        elif self.formula == SQUARED:
            for v in range(len(totals)):
                totals[v] += _squared(values[v], y) * self.scale
        elif self.formula == ABSOLUTE:
            for v in range(len(totals)):
                totals[v] += _absolute(values[v], y) * self.scale
        else:
            for v in range(len(totals)):
                totals[v] += _zero_one(values[v], y) * self.scale


def is_compiled(loss: Loss) -> bool:
    """Return whether kernels know the loss's formula."""
    return loss.built_in and loss.name in FORMULAS


def both_signs(_cell: Tensor) -> Tensor:
    """Return the values that a ±1 class takes, in the order of `Charges.at_signs`."""
    return torch.tensor([1.0, -1.0], dtype=torch.float64, device="cpu")


def charges_for(
    loss: Loss, scale: float, span: Span, cell: Tensor, y: Tensor | None, values: Callable[[Tensor], Tensor]
) -> Charges:
    """Return the charges of a block of `cell` and `y` [B, C]. Without `y`, the labels are yet to be chosen from ±1.

    `values` takes cells [b, c, 1] to what the class can say there, which broadcasts to [b, c, 1, V].
    """
    if is_compiled(loss):
        return Charges(FORMULAS[loss.name], float(scale), _NOTHING)
    predictions = values(cell[span.slices()][:, :, None])
    labels = -both_signs(cell)[:, None] if y is None else y[span.slices()][:, :, None, None]
    shape = span.trials, span.columns, labels.shape[-2], predictions.shape[-1]
    return Charges(GIVEN, float(scale), loss(predictions, labels).detach().double().expand(shape).contiguous().numpy())
