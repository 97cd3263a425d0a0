"""Losses: each takes predictions and labels in [-1, 1] to [0, 1]."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, SupportsIndex

import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import ContractError

GRID = 257  # Predictions, and labels, at which a user's loss is checked.
ROUNDING = 1e-6  # Forgiven there, as it may work in float32.


@dataclass(frozen=True)
class Loss:
    """A loss function.

    Attributes:
        function: Takes predictions and labels, as tensors that broadcast, to losses in [0, 1].
        lipschitz: G, its Lipschitz constant in the prediction.
        convex: Whether it is convex in the prediction. The relaxations' bounds need that.
        name: What results call it.
        threadsafe: Set it where `function` changes nothing, so that the run may use every core.

    Before a game, its range, its Lipschitz constant and its convexity are tested on a grid of predictions and labels.

    >>> import torch
    >>> costly_misses = Loss(lambda prediction, y: (1 - prediction * y) / 2 * (0.25 + 0.75 * (y > 0)), lipschitz=0.5)
    >>> costly_misses(torch.tensor([1.0, -1.0]), torch.tensor([-1.0, 1.0])).tolist()
    [0.25, 1.0]
    """

    function: Callable[[Tensor, Tensor], Tensor]
    lipschitz: float
    convex: bool = True
    name: str = "custom"
    threadsafe: bool | None = None

    def __post_init__(self) -> None:
        checks.assign(self, lipschitz=checks.number("loss.lipschitz", self.lipschitz, above=True))

    def __call__(self, prediction: Tensor, y: Tensor) -> Tensor:
        """Return the losses."""
        return self.function(prediction, y)

    @property
    def built_in(self) -> bool:
        """Whether this is one of the paper's three, whose range and constants need no check."""
        return LOSSES.get(self.name) is self

    @functools.cached_property
    def counts_mistakes(self) -> bool:
        """Whether it is the 0-1 loss where prediction and label are both ±1."""
        prediction, y = torch.tensor([[1, -1, 1, -1], [1, -1, -1, 1]], dtype=torch.float64, device="cpu")
        return self(prediction, y).tolist() == [0, 0, 1, 1]

    def check(self, real_values: bool, real_labels: bool, improper: bool) -> None:
        """Hold a user's loss to its range, constant and convexity, on a grid of what the game can meet.

        A proper learner needs no smooth loss, so for one the constant is checked only between -1 and +1.
        """
        if self.built_in:
            return
        prediction, y = (
            torch.linspace(-1, 1, GRID if real else 2, dtype=torch.float64, device="cpu")
            for real in (real_values or improper, real_labels)
        )
        prediction, y = (grid.contiguous() for grid in torch.meshgrid(prediction, y, indexing="ij"))
        losses = self(prediction, y)
        if not isinstance(losses, Tensor) or losses.shape != y.shape:
            found = f"shape {list(losses.shape)}" if isinstance(losses, Tensor) else type(losses).__name__
            raise ContractError(
                f"The loss must give a tensor of its arguments' shape {list(y.shape)}, but gave {found}."
            )
        losses = losses.detach().double()
        if len(outside := (~((losses >= -ROUNDING) & (losses <= 1 + ROUNDING))).nonzero()):
            at = tuple(outside[0])
            raise ContractError(
                f"The loss is {losses[at]:g} for the prediction {prediction[at]:g} and the label {y[at]:g}. "
                "Scale it to lie in [0, 1]."
            )
        self._check_shape(losses if improper else losses[[0, -1]])

    def _check_shape(self, losses: Tensor) -> None:
        """`losses` are [P, Y], for evenly spaced predictions."""
        step, rise = 2 / (len(losses) - 1), float(losses.diff(dim=0).abs().max())
        if rise > self.lipschitz * step + ROUNDING:
            raise ContractError(
                f"loss.lipschitz is {self.lipschitz:g}, but the loss has a slope of {rise / step:.4g}. "
                "Give its true constant, on which the relaxations and their bounds rest."
            )
        if self.convex and (losses.diff(n=2, dim=0) < -ROUNDING).any():
            raise ContractError("The loss is not convex in the prediction. Give it convex=False.")

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        return (_built_in, (self.name,)) if self.built_in else super().__reduce_ex__(protocol)


def _built_in(name: str) -> Loss:
    return LOSSES[name]


# Kernels compile these three as they stand, for numbers in place of tensors.


def zero_one(prediction: Any, y: Any) -> Any:
    """The chance that a coin of mean `prediction` errs."""
    return (1 - prediction * y) / 2


def absolute(prediction: Any, y: Any) -> Any:
    """Half the distance."""
    return abs(prediction - y) / 2


def squared(prediction: Any, y: Any) -> Any:
    """The square of half the distance."""
    return (prediction - y) * (prediction - y) / 4


LOSSES = {
    function.__name__: Loss(function, lipschitz, name=function.__name__, threadsafe=True)
    for function, lipschitz in ((zero_one, 0.5), (absolute, 0.5), (squared, 1.0))
}
