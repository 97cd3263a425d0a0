"""The Triton functions that a class and a rule bring to a GPU's loop over rounds.

Each tensor is [ROWS, 1], with a number for each of a program's trials. `history` and `noise` point to each trial's
row, and `x` is its cell. `noise` and `out` may be None. `scan` is the class's `hypotheses.gpu.Scan`.
"""

from typing import Protocol, TypeVar

import triton.language as tl

from simtorch.gpu.decay import Decay

AnyScan = TypeVar("AnyScan", contravariant=True)


class Solve(Protocol[AnyScan]):
    def __call__(
        self, scan: AnyScan, trial: tl.tensor, history: tl.tensor, noise: tl.tensor, x: tl.tensor,
        EXTRA: tl.constexpr, out: tl.tensor,
    ) -> tuple[tl.tensor, tl.tensor]:  # fmt: skip
        """Be the oracle, with a weight of EXTRA more on `x`, and write the hypothesis to `out`.

        Return its value at `x`, and twice the minimum less the history's offset.
        """


class AddExample(Protocol[AnyScan]):
    def __call__(
        self, scan: AnyScan, history: tl.tensor, offset: tl.tensor, x: tl.tensor, y: tl.tensor,
        LOSS: tl.constexpr, SCALE: tl.constexpr,
    ) -> tl.tensor:  # fmt: skip
        """Add an example to the history, and return the new offset."""


class Sample(Protocol[AnyScan]):
    def __call__(
        self, scan: AnyScan, history: tl.tensor, x: tl.tensor, u: tl.tensor, decay: Decay, out: tl.tensor
    ) -> tl.tensor:
        """Draw a hypothesis by exponential weight, with the uniform `u`, and return its value at `x`."""


class ListSets(Protocol[AnyScan]):
    def __call__(
        self, scan: AnyScan, history: tl.tensor, x: tl.tensor, row: tl.tensor, carried: tl.tensor
    ) -> tuple[tl.tensor, tl.tensor, tl.tensor]:
        """List the sets of hypotheses that agree at `x`, for one tile of their numbers `row`.

        Return their losses up to a constant, their values at `x`, and what is `carried` to the next tile.
        """


class Predict(Protocol[AnyScan]):
    def __call__(
        self, scan: AnyScan, given: tl.tuple, trial: tl.tensor, history: tl.tensor, offset: tl.tensor,
        noise: tl.tensor, x: tl.tensor, out: tl.tensor,
    ) -> tl.tensor:  # fmt: skip
        """Return a rule's predictions. A proper rule writes its hypothesis to `out`."""


class Learn(Protocol[AnyScan]):
    def __call__(
        self, scan: AnyScan, given: tl.tuple, trial: tl.tensor, history: tl.tensor, x: tl.tensor, y: tl.tensor,
        LOSS: tl.constexpr,
    ) -> None:  # fmt: skip
        """Let a rule see a label, before the history does."""
