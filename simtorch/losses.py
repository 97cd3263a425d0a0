"""Losses: each takes predictions and labels in [-1, 1] to [0, 1]."""

from collections.abc import Callable
from dataclasses import dataclass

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
        """Whether this is one of the paper's three, which kernels know by name."""
        return LOSSES.get(self.name) is self

    @property
    def counts_mistakes(self) -> bool:
        """Whether it is the 0-1 loss where prediction and label are both ±1."""
        if self.built_in:
            return True
        prediction, y = torch.tensor([[1, -1, 1, -1], [1, -1, -1, 1]], dtype=torch.float64, device="cpu")
        return self(prediction, y).tolist() == [0, 0, 1, 1]


LOSSES = {
    loss.name: loss
    for loss in (
        Loss(lambda prediction, y: (1 - prediction * y) / 2, 0.5, name="zero_one"),
        Loss(lambda prediction, y: (prediction - y).abs() / 2, 0.5, name="absolute"),
        Loss(lambda prediction, y: (prediction - y) * (prediction - y) / 4, 1.0, name="squared"),
    )
}
