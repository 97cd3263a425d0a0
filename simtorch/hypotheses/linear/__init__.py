"""Classes whose oracle needs only a net weight for each cell."""

from abc import abstractmethod

import torch
from torch import Tensor

from simtorch.errors import ContractError
from simtorch.gpu.order import running_sums
from simtorch.hypotheses.base import Hypotheses, Scale, Solution, Sparse, Weights
from simtorch.losses import Loss
from simtorch.randomness.trials import State, Trials, add_in_order
from simtorch.routines import accelerated, has_routines


@has_routines
class Linear(Hypotheses):
    """The base for a class of your own. Write `maximise`, and set `domain_size` and `dim`.

    The loss must be linear in h(x), as every loss is on values of ±1. The examples so far then add up to one weight for
    each cell, so the oracle only has to maximise Σ_a w(a) h(a).

    A hypothesis is held as its values [B, A], unless you write an `evaluate` that reads another form. To let Hedge play
    the class, add `listable = True`, `size`, `gains` and `member`.

    >>> from simtorch import adversaries, check, learners
    >>> class EveryLabelling(Linear):
    ...     domain_size = dim = 8
    ...     def maximise(self, trials, weights):
    ...         return trials.signs(weights > 0), weights.abs().sum(dim=1)
    >>> check(EveryLabelling(), learners.FTL(), adversaries.IID())
    """

    @abstractmethod
    def maximise(self, trials: Trials, weights: Tensor) -> tuple[Tensor, Tensor]:
        """For real `weights` [B, A], return the first hypothesis that maximises Σ_a w(a) h(a), and that maximum [B]."""

    def gains(self, trials: Trials, weights: Tensor) -> Tensor:
        """Return Σ_a w(a) h(a) [B, H] for every hypothesis of a listable class."""
        raise ContractError(
            f"{type(self).__name__} is `listable`, so it needs `gains(self, trials, weights)`, which returns "
            "Σ w(x) h(x) for every hypothesis, in shape [trials, size]."
        )

    def member(self, trials: Trials, index: Tensor) -> Tensor:
        """Return the hypotheses that have those numbers [B] in a listable class, in the form that `evaluate` reads."""
        if type(self).evaluate is Linear.evaluate:
            raise ContractError(
                f"{type(self).__name__} is `listable`, so it needs `member(self, trials, index)`, which returns the "
                "values of the hypotheses at those rows, in shape [trials, cells]."
            )
        return index

    def history(self, trials: Trials, rounds: int | None = None) -> State:
        """Return an empty history."""
        return {"net": trials.zeros(self.cells), "offset": trials.zeros()}

    @accelerated("_add")
    def record(
        self, trials: Trials, history: State, rounds: range, cell: Tensor, y: Tensor, loss: Loss, scale: Scale = 1.0
    ) -> None:
        """Add the examples' losses to the history."""
        one = y.new_ones(())
        if_positive, if_negative = loss(one, y), loss(-one, y)
        net = if_negative - if_positive
        add_in_order(history["offset"], (if_positive + if_negative) * (scale / 2))
        self._add(history, rounds, cell, net * scale)

    def _add(self, history: State, rounds: range, cell: Tensor, net: Tensor) -> None:
        # Off the CPU, sums on one cell have no fixed order, so the rounds are added one by one.
        step = len(rounds) if cell.device.type == "cpu" else 1
        for start in range(0, len(rounds), step):
            history["net"].scatter_add_(1, cell[:, start : start + step], net[:, start : start + step])

    def _net(self, trials: Trials, history: State, weights: Weights) -> Tensor:
        """Return the net weight [B, A] of the history and `weights` together."""
        net = history["net"]
        if isinstance(weights, Sparse):
            return net.scatter_add(1, weights.cell, weights.weight.to(net.dtype))
        return net if weights is None else net + weights.to(net.dtype)

    @accelerated("maximise", "_net")
    def erm(self, trials: Trials, history: State, weights: Weights = None) -> Solution:
        """Call the oracle."""
        found = self.maximise(trials, self._net(trials, history, weights))
        if found is None or isinstance(found, Tensor):
            raise ContractError("`maximise` must return two tensors: the best hypothesis, and its Σ w(x) h(x).")
        hypothesis, gain = found
        return Solution(hypothesis, history["offset"] - gain / 2)

    @accelerated("maximise", "_net", "erm")
    def erm_both_labels(self, trials: Trials, history: State, weights: Tensor, cell: Tensor) -> tuple[Tensor, Tensor]:
        """Return the oracle's values [B] with one more example at `cell` [B], labelled -1 and labelled +1."""
        return super().erm_both_labels(trials, history, weights, cell)

    def scores(self, trials: Trials, history: State, weights: Weights = None) -> Tensor:
        """Return the oracle's objective [B, H] for every hypothesis."""
        return history["offset"][:, None] - self.gains(trials, self._net(trials, history, weights)) / 2

    def evaluate(self, trials: Trials, hypothesis: Tensor, cell: Tensor) -> Tensor:
        """Return each trial's hypothesis at the cells `cell` [B, C]. Override it to hold hypotheses in another form."""
        if hypothesis.dim() != 2:
            raise ContractError(
                "`maximise` must return a hypothesis as its values, in shape [trials, cells], but it has shape "
                f"{list(hypothesis.shape)}. For another form, such as an index, write `evaluate` too."
            )
        return hypothesis.gather(1, cell)


def prefix_sums(weights: Tensor) -> Tensor:
    """Return the sums of the first 0, 1, ..., A entries on the last axis."""
    return torch.nn.functional.pad(running_sums(weights), (1, 0))


def row_sums(terms: Tensor) -> Tensor:
    """Sum the last axis from left to right. The order of `torch.sum`, and so its rounding, depends on the shape."""
    return running_sums(terms)[..., -1]
