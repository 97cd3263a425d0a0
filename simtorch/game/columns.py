"""Reading and writing a stretch one round at a time."""

import torch
from torch import Tensor


class Columns:
    """A tensor [B, C]. On the CPU it goes through NumPy: each torch operation gives up the GIL, and may wait for it."""

    def __init__(self, tensor: Tensor) -> None:
        self.tensor, self._array = tensor, tensor.detach().numpy() if tensor.is_cpu else None

    def copy_of(self, c: int) -> Tensor:
        """Return a copy [B] of a column."""
        return self.tensor[:, c].clone() if self._array is None else torch.from_numpy(self._array[:, c].copy())

    def put(self, c: int, values: Tensor) -> None:
        """Write `values` [B] to a column."""
        if self._array is None or values.requires_grad or values.is_neg():
            self.tensor[:, c] = values
        else:
            self._array[:, c] = values.numpy()
