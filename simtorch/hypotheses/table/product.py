"""A table's matrix product, with no rounding that could depend on the batch, the threads or the device."""

import functools

import numpy as np
import torch
from torch import Tensor

from simtorch.hypotheses.base import Sparse
from simtorch.randomness.trials import Constant, Trials

LIMB = 2.0**26
INT8_CELLS = 2**24 // 128  # Cells over which float32 sums int8 weights exactly.


def int8_product(trials: Trials, weights: Tensor, columns: Constant) -> Tensor:
    """Return int8 `weights` [B, A] times ±1 `columns` [A, H], exactly, as int32."""
    # Such small factors are exact in float32, and also where the user allows TF32 or bfloat16 in its place.
    parts = zip(weights.split(INT8_CELLS, 1), columns.on(trials.device, torch.float32).split(INT8_CELLS), strict=True)
    return functools.reduce(torch.add, ((left.float() @ right).int() for left, right in parts))


class Product:
    """Computes Σ_a w(a) h(a) for every row of a table.

    A BLAS library sums in an order that depends on the shapes. So the table is split into two limbs of 26 bits, and
    the weights into whole and fractional parts: each partial product is then exact in float64 while Σ|w| < 2^27.
    Beyond that the result is still right to float64 rounding.
    """

    def __init__(self, columns: np.ndarray, binary: bool) -> None:
        """`columns` is the table as [A, H]."""
        self._binary = binary
        self.values = Constant(columns.astype(np.int8)) if binary else Constant(columns)

    @functools.cached_property
    def limbs(self) -> list[Constant]:
        """The table's leading 26 bits, and the next 26 where it has more."""
        columns = self.values.array
        if self._binary:
            return [self.values]
        high = np.rint(columns * LIMB) / LIMB
        low = np.rint((columns - high) * LIMB**2) / LIMB**2
        return [Constant(high), Constant(low)] if low.any() else [Constant(high)]

    def __call__(self, trials: Trials, weights: Tensor | Sparse) -> Tensor:
        """Return the product [B, H], as int32 or as reals."""
        if isinstance(weights, Sparse) and trials.dtype != torch.float64:  # MPS lacks `embedding_bag` in torch 2.9.
            weights = trials.zeros(len(self.values.array)).scatter_add_(
                1, weights.cell, weights.weight.to(trials.dtype)
            )
        if isinstance(weights, Sparse):
            bags = functools.partial(
                torch.nn.functional.embedding_bag, mode="sum", per_sample_weights=weights.weight.to(trials.dtype)
            )
            return functools.reduce(torch.add, (bags(weights.cell, limb) for limb in self._limbs_on(trials)))
        if self._binary and weights.dtype == torch.int8:
            return int8_product(trials, weights, self.values)
        parts = [weights.to(trials.dtype)]
        if weights.is_floating_point() and not self._binary:
            parts = [parts[0].round(), parts[0] - parts[0].round()]
        return functools.reduce(torch.add, (part @ limb for part in parts for limb in self._limbs_on(trials)))

    def _limbs_on(self, trials: Trials) -> list[Tensor]:
        return [limb.on(trials.device, trials.dtype) for limb in self.limbs]
