"""How well a class fits pure noise: the term of every bound that has to be estimated."""

from torch import Tensor

from simtorch.hypotheses.base import Sparse
from simtorch.protocol.batch import Batch


def best_fit(batch: Batch, noise: Tensor | Sparse) -> Tensor:
    """Return a draw [B] whose mean is E max_h ½ Σ_a r(a) h(a), for a draw r of a symmetric `noise`.

    It averages r and -r. Cells on which all hypotheses agree then cancel, and add nothing to the variance.
    """
    opposite = Sparse(noise.cell, -noise.weight) if isinstance(noise, Sparse) else -noise
    empty = batch.oracle.history(short=isinstance(noise, Sparse))
    return -(batch.oracle(empty, noise).value + batch.oracle(empty, opposite).value) / 2
