"""What a class provides to CPU kernels. A `with_methods` tuple meets each protocol, and numba compiles its methods."""

from collections.abc import Callable
from typing import Protocol, cast

import numpy as np

from simtorch.hypotheses.examples_cpu import Charges

# For a constant that is passed on in a kernel. numba would compile the callee again for each literal.
index = cast(Callable[[int], int], np.int64)


class KernelHistory(Protocol):
    """The histories of B trials, in the memory of their tensors."""

    def record(self, b: int, t: int, cell: int, y: float, charges: Charges, i: int, c: int) -> None:
        """Add round t's example to trial b's history. It is example (i, c) of the charges' block."""


class KernelOracle(Protocol):
    """An oracle that takes several questions, each in a slot, and then answers them all at once."""

    @property
    def slots(self) -> int:
        """How many questions it holds."""

    @property
    def history(self) -> KernelHistory:
        """The histories that it is asked about."""

    @property
    def minimum(self) -> np.ndarray:
        """[slots] The least objective of each answered slot."""

    @property
    def found(self) -> np.ndarray:
        """[F, slots] The minimiser of each answered slot, as the F numbers of a hypothesis."""

    def ask(self, slot: int, b: int, row: int, cell: int) -> None:
        """Put trial b's history, as it is now, and a row of the weights into a slot."""

    def ask_both(self, slot: int, b: int, row: int, cell: int) -> None:
        """Do the same for two slots, with one more example at `cell`, labelled -1 and labelled +1."""

    def answer(self, count: int) -> None:
        """Solve the first `count` slots."""

    def follow(self, slot: int, b: int, cell: int) -> float:
        """Return the value at `cell` of that slot's minimiser."""
