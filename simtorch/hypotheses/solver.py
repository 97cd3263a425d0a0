"""A class that is known only through the user's own solver."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import ContractError, SimtorchError, UnsuitedError
from simtorch.hypotheses.linear import Linear, row_sums
from simtorch.losses import Loss
from simtorch.randomness.trials import Trials


class Solver(Linear):
    """The class of whatever `solve` returns. That is enough for every learner that needs only the oracle.

    Args:
        solve: Takes NumPy weights [X] to the predictions [X] of a hypothesis that maximises Σ_x w(x) h(x). It is
            called once for each trial, from one thread, and must give the same answer to the same weights.
        domain_size: |X|.
        dim: The dimension d, which the learners use to set their constants.
        exact: Whether `solve` always finds a maximiser. If not, regret is against what it found, with no bound.
        binary: Whether predictions are ±1. Others must lie in [-1, 1], and need the loss `zero_one`.

    >>> import numpy as np
    >>> from simtorch import adversaries, learners, simulate
    >>> every_labelling = Solver(lambda w: np.where(w > 0, 1, -1), domain_size=5, dim=5, exact=True)
    >>> simulate(every_labelling, learners.FTL(), adversaries.IID(), horizon=9, trials=4).summary["best_loss"]["mean"]
    0.0
    """

    dim_source = "given"

    def __init__(
        self, solve: Callable[[np.ndarray], Any], domain_size: int, dim: float, exact: bool = False, binary: bool = True
    ) -> None:
        if not callable(solve):
            raise SimtorchError(f"hypotheses.solve must be a function from weights to predictions, but is {solve!r}.")
        self._solve = solve
        self.domain_size = checks.count("hypotheses.domain_size", domain_size, 1, 2**30)
        self.dim = checks.positive("hypotheses.dim", dim)
        self.exact, self.binary = checks.flag("hypotheses.exact", exact), checks.flag("hypotheses.binary", binary)

    @property
    def cost(self) -> int:
        return 2**16 + 16 * self.cells  # A call into Python costs as much as this many plain operations.

    def check(self, loss: Loss) -> None:
        if not self.binary and not (loss.built_in and loss.name == "zero_one"):
            raise UnsuitedError(
                "A solver maximises a linear form, and on real values only loss=zero_one is linear. "
                "Use that loss, or give the class as a table."
            )

    def maximise(self, trials: Trials, weights: Tensor) -> tuple[Tensor, Tensor]:
        # The solver gets copies: one that works in place must not change the history.
        found = np.stack([self._checked(self._solve(row.astype(np.float64))) for row in weights.cpu().numpy()])
        hypothesis = torch.from_numpy(found).to(weights.dtype).to(weights.device)
        return hypothesis, row_sums(weights * hypothesis)

    def _checked(self, returned: Any) -> np.ndarray:
        """Return the solver's answer as predictions [X] of its own, or say what is wrong with it."""
        if isinstance(returned, Tensor):
            returned = returned.detach().cpu().numpy()
        values = np.array(returned)
        if values.shape != (self.domain_size,) or values.dtype.kind not in "biuf":
            found = f"{values.dtype} of shape {list(values.shape)}" if values.ndim else repr(returned)
            raise ContractError(f"The solver must return {self.domain_size:,} numbers, one a point, but gave {found}.")
        valid = np.abs(values) == 1 if self.binary else np.abs(values) <= 1
        if not valid.all():
            wanted = "-1 or +1, unless binary=False" if self.binary else "in [-1, 1]"
            x = int(valid.argmin())
            raise ContractError(f"The solver's predictions must be {wanted}, but it gave {values[x]} at point {x}.")
        return values.astype(np.float64)
