"""Labels that depend on the rounds before them."""

from typing import Any

import numpy as np

from simtorch.kernels.jit import inline, kernel


@kernel
def alternate(upcoming: np.ndarray, cell: np.ndarray, y: np.ndarray) -> None:
    """Fill `y` [B, C] from each cell's `upcoming` [B, A] label, which flips whenever it is used."""
    for b in range(len(cell)):
        for c in range(cell.shape[1]):
            y[b, c] = upcoming[b, cell[b, c]]
            upcoming[b, cell[b, c]] *= -1


def reply_to(prediction: Any) -> Any:
    """Return the label that opposes a prediction, or +1 after 0: for a tensor, or in a kernel for a number."""
    return 2.0 * (prediction <= 0) - 1.0


compiled_reply_to = inline(reply_to)


@inline
def reveal(y: np.ndarray, replies: np.ndarray, b: int, c: int, cell: int, prediction: float) -> Any:
    """Return round c's label, once the prediction is made.

    It stands in `y` [B, C], unless the adversary keeps `replies` [B, A]: the label is then the reply that stood
    before this prediction, whose opposite sign replaces it.
    """
    if replies.shape[1]:
        y[b, c] = replies[b, cell]
        replies[b, cell] = compiled_reply_to(prediction)
    return y[b, c]
