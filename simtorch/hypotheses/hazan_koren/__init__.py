"""The random class of Hazan and Koren, behind the computational lower bound (Theorem 5.2)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from simtorch import checks
from simtorch.hypotheses.linear import Linear, prefix_sums, row_sums
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Trials
from simtorch.routines import has_routines


@has_routines
@dataclass(frozen=True)
class HazanKoren(Linear):
    """The random class of the paper's Theorem 5.2. Every trial draws its own.

    The domain has `dim` independent parts, each with N = `groups` groups of N points.

    Each point has a random sign. Each group hides one point that has a second, secret sign. In each part, the
    hypothesis of level i = 0..N shows the secrets of the first i groups. The oracle returns the lowest of the best
    levels, and so gives away as little as it can. A hypothesis is its levels [B, d].

    >>> HazanKoren(groups=4, dim=2).domain_size
    32
    """

    groups: int = 16
    dim: int = 1
    threadsafe = True

    def __post_init__(self) -> None:
        groups, dim = checks.count("hypotheses.groups", self.groups, 1, 2**12), checks.count("hypotheses.dim", self.dim)
        checks.assign(self, groups=groups, dim=dim, domain_size=dim * groups**2)
        checks.count("hypotheses.dim × hypotheses.groups²", self.domain_size, 1, 2**24)

    @property
    def size(self) -> int:
        return (self.groups + 1) ** self.dim

    def secrets(self, trials: Trials) -> tuple[Tensor, Tensor, Tensor]:
        """Return every point's sign [B, X], and each group's hidden point and secret sign, both [B, dN]."""

        def draw() -> tuple[Tensor, Tensor, Tensor]:
            groups = self.dim * self.groups
            plain = trials.signs(trials.stream("/class/plain").coins(0.5, 0, self.domain_size))
            hidden = trials.arange(groups) * self.groups + trials.stream("/class/hidden").below(self.groups, 0, groups)
            return plain, hidden, trials.signs(trials.stream("/class/secret").coins(0.5, 0, groups))

        return trials.once(self, draw)

    def maximise(self, trials: Trials, weights: Tensor) -> tuple[Tensor, Tensor]:
        plain, hidden, secret = self.secrets(trials)
        change = weights.gather(1, hidden) * (secret - plain.gather(1, hidden))
        gain, level = prefix_sums(change.unflatten(1, (self.dim, self.groups))).max(dim=2)
        return level, row_sums(weights * plain) + row_sums(gain)

    def evaluate(self, trials: Trials, hypothesis: Tensor, cell: Tensor) -> Tensor:
        plain, hidden, secret = self.secrets(trials)
        group = cell // self.groups
        shown = (hidden.gather(1, group) == cell) & (group % self.groups < hypothesis.gather(1, group // self.groups))
        return torch.where(shown, secret.gather(1, group), plain.gather(1, cell))

    def draw(self, trials: Trials, stream: Stream, t: int = 0) -> Tensor:
        return stream.below(self.groups + 1, t, self.dim)
