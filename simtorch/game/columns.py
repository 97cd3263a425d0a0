"""Moving single rounds in and out of a stretch.

On the CPU it avoids torch: each of its operations gives up the GIL, and may have to wait for it.
"""

import torch
from torch import Tensor


class Columns:
    """A tensor [B, C], read and written by round: at a column for [B], or at a slice of one for [B, 1]."""

    def __init__(self, tensor: Tensor) -> None:
        self.tensor, self._array = tensor, tensor.detach().numpy() if tensor.is_cpu else None

    def copy_of(self, c: int | slice) -> Tensor:
        """Return a copy of a column."""
        return self.tensor[:, c].clone() if self._array is None else torch.from_numpy(self._array[:, c].copy())

    def put(self, c: int | slice, values: Tensor) -> None:
        """Write `values` to a column."""
        if self._array is None or values.requires_grad or values.is_neg():
            self.tensor[:, c] = values
        else:
            self._array[:, c] = values.numpy()
