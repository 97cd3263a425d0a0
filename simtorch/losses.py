"""Losses: each takes predictions and labels in [-1, 1] to [0, 1]."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, SupportsIndex

import torch
from torch import Tensor

from simtorch import checks


@dataclass(frozen=True)
class Loss:
    """A loss function.

    Attributes:
        function: Takes predictions and labels, as tensors that broadcast, to losses in [0, 1].
        lipschitz: G, its Lipschitz constant in the prediction.
        convex: Whether it is convex in the prediction. The relaxations' bounds need that.
        name: What results call it.
    """

    function: Callable[[Tensor, Tensor], Tensor]
    lipschitz: float
    convex: bool = True
    name: str = "custom"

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
    function.__name__: Loss(function, lipschitz, name=function.__name__)
    for function, lipschitz in ((zero_one, 0.5), (absolute, 0.5), (squared, 1.0))
}
