"""A table's matrix product, with no rounding that could depend on the batch, the threads or the device."""

import functools

import numpy as np
import torch
from torch import Tensor

from simtorch.hypotheses.base import Sparse
from simtorch.kernels import tables
from simtorch.randomness.trials import Constant, Trials

LIMB = 2.0**26
INT8_CELLS = 2**24 // tables.LEVELS**2  # Cells over which float32 sums int8 products exactly.


@functools.cache
def _has_int8_product() -> bool:
    """Whether torch's int8 product is fast on this CPU. Without VNNI it is a plain loop."""
    vnni = getattr(torch.cpu, "_is_vnni_supported", None)
    return bool(vnni and vnni() and torch.backends.mkldnn.is_available())


def int8_product(trials: Trials, weights: Tensor, columns: Constant) -> Tensor:
    """Return int8 `weights` [B, A] times int8 `columns` [A, H], exactly, as int32."""
    if trials.compiled and _has_int8_product() and min(columns.array.shape) > 1 and weights.shape[1] < 2**17:
        return torch._int_mm(weights, columns.on(trials.device))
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
        high = columns if binary else np.rint(columns * LIMB) / LIMB
        self._limbs = [Constant(high)]
        if not binary and (high != columns).any():
            self._limbs.append(Constant(np.rint((columns - high) * LIMB**2) / LIMB**2))
        self.values = Constant(columns.astype(np.int8)) if binary else Constant(columns)

    def __call__(self, trials: Trials, weights: Tensor | Sparse) -> Tensor:
        """Return the product [B, H], as int32 or as reals."""
        if isinstance(weights, Sparse):
            bags = functools.partial(
                torch.nn.functional.embedding_bag, mode="sum", per_sample_weights=weights.weight.to(trials.dtype)
            )
            return functools.reduce(torch.add, (bags(weights.cell, limb) for limb in self._limbs_on(trials)))
        if self._binary and weights.dtype == torch.int8:
            return int8_product(trials, weights, self.values)
        if self._binary and trials.compiled and not weights.is_floating_point() and weights.abs().max() < 2**14:
            high, low = (int8_product(trials, part.char(), self.values) for part in (weights >> 7, weights & 127))
            return low.add_(high, alpha=128) if weights.shape[1] < 2**17 else low + high.double() * 128
        parts = [weights.to(trials.dtype)]
        if weights.is_floating_point() and not self._binary:
            parts = [parts[0].round(), parts[0] - parts[0].round()]
        return functools.reduce(torch.add, (part @ limb for part in parts for limb in self._limbs_on(trials)))

    def _limbs_on(self, trials: Trials) -> list[Tensor]:
        return [limb.on(trials.device, trials.dtype) for limb in self._limbs]

    @functools.cached_property
    def _screen(self) -> tuple[Constant, float, float, np.ndarray]:
        """The table in int8, the largest norm of a row and of a row's rounding error, and the limbs by row."""
        columns = self.values.array.astype(np.float64)
        rounded = np.rint(columns * tables.LEVELS)
        norms = (float(np.linalg.norm(part, axis=0).max()) for part in (columns, columns - rounded / tables.LEVELS))
        rows = np.ascontiguousarray(np.stack([limb.array.T for limb in self._limbs], axis=1))
        return Constant(rounded.astype(np.int8)), next(norms), next(norms), rows

    def screened_minima(self, trials: Trials, losses: Tensor, weights: Tensor, cell: Tensor) -> tuple[Tensor, Tensor]:
        """The CPU's way to `erm_both_labels`, for int64 weights: screen in int8, then settle the candidates exactly."""
        columns, row_norm, error_norm, rows = self._screen
        whole = weights.contiguous().numpy()
        rounded, sizes = torch.empty_like(weights, dtype=torch.int8).contiguous(), np.empty((trials.size, 3))
        tables.quantise(whole, rounded.numpy(), sizes)
        product, out = int8_product(trials, rounded, columns).numpy(), losses.new_empty(2, trials.size)
        arguments = (whole, rows, self.values.array, cell.contiguous().numpy(), out.numpy())
        tables.settle(losses.numpy(), product, sizes, row_norm, error_norm, *arguments)
        return out[0], out[1]
