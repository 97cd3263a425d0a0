"""Thresholds on a line."""

from dataclasses import dataclass

import torch
from torch import Tensor

from simtorch import checks
from simtorch.hypotheses.base import LARGEST_LIST, Solution, Sparse, Weights
from simtorch.hypotheses.linear import Linear, prefix_sums
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import State, Trials
from simtorch.routines import accelerated, has_routines

LIST_RATIO = 8  # A history is kept as a list where the domain is this many times its length.


@has_routines
@dataclass(frozen=True)
class Thresholds(Linear):
    """Hypothesis θ = 0..|X| says +1 where x ≥ θ. The oracle is a prefix sum.

    >>> Thresholds(3).table().int().tolist()
    [[1, 1, 1], [-1, 1, 1], [-1, -1, 1], [-1, -1, -1]]
    """

    domain_size: int = 1024
    dim = 1
    threadsafe = True

    def __post_init__(self) -> None:
        checks.assign(self, domain_size=checks.count("hypotheses.domain_size", self.domain_size, 1, 2**30))

    @property
    def size(self) -> int:
        return self.domain_size + 1

    @property
    def listable(self) -> bool:
        return self.size <= LARGEST_LIST

    def keeps_list(self, rounds: int) -> bool:
        """Return whether a history of that length is kept as a list."""
        return LIST_RATIO * rounds <= self.cells

    def width(self, rounds: int) -> int:
        return 2 * rounds if self.keeps_list(rounds) else self.cells

    def gains(self, trials: Trials, weights: Tensor) -> Tensor:
        before = prefix_sums(weights)
        return before[:, -1:] - 2 * before

    def maximise(self, trials: Trials, weights: Tensor) -> tuple[Tensor, Tensor]:
        before = prefix_sums(weights)
        least, theta = before.min(dim=1)
        return theta, before[:, -1] - 2 * least

    @accelerated()
    def evaluate(self, trials: Trials, hypothesis: Tensor, cell: Tensor) -> Tensor:
        return trials.signs(cell >= hypothesis[:, None])

    def draw(self, trials: Trials, stream: Stream, t: int = 0) -> Tensor:
        return stream.below(self.size, t)

    # On a large domain, a short history is a list of (cell, net), and the oracle sorts it.

    def history(self, trials: Trials, rounds: int | None = None) -> State:
        if rounds is None or not self.keeps_list(rounds):
            return super().history(trials)
        return listed_history(trials, rounds)

    def _add(self, history: State, rounds: range, cell: Tensor, net: Tensor) -> None:
        if "cell" not in history:
            return super()._add(history, rounds, cell, net)
        history["cell"][:, rounds.start - 1 : rounds.stop - 1] = cell
        history["net"][:, rounds.start - 1 : rounds.stop - 1] = net
        return None

    def _net(self, trials: Trials, history: State, weights: Weights) -> Tensor:
        if "cell" in history:
            history = {"net": trials.zeros(self.cells).scatter_add_(1, history["cell"], history["net"])}
        return super()._net(trials, history, weights)

    def erm(self, trials: Trials, history: State, weights: Weights = None) -> Solution:
        if "cell" not in history or isinstance(weights, Tensor):
            return super().erm(trials, history, weights)
        cell, net = history["cell"], history["net"]
        if weights is not None:
            cell, net = torch.cat([cell, weights.cell], dim=1), torch.cat([net, weights.weight.to(net.dtype)], dim=1)
        theta, gain = self.maximise_list(trials, Sparse(cell, net))
        return Solution(theta, history["offset"] - gain / 2)

    @accelerated()
    def maximise_list(self, trials: Trials, weights: Sparse) -> tuple[Tensor, Tensor]:
        cell, order = weights.cell.sort(dim=1, stable=True)
        before = prefix_sums(weights.weight.gather(1, order))
        theta = torch.nn.functional.pad(cell + 1, (1, 0))
        inside_a_cell = torch.nn.functional.pad(theta[:, 1:] == theta[:, :-1], (0, 1))
        least, at = before.masked_fill(inside_a_cell, torch.inf).min(dim=1)
        return theta.gather(1, at[:, None])[:, 0], before[:, -1] - 2 * least


def listed_history(trials: Trials, rounds: int) -> State:
    """Return an empty history with an entry for each round: its cell, and its net weight."""
    return {"cell": trials.zeros(rounds, dtype=torch.int64), "net": trials.zeros(rounds), "offset": trials.zeros()}
