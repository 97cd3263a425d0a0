"""Decision stumps on the rows of a data set."""

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.gpu.order import running_sums
from simtorch.hypotheses.base import LARGEST_LIST
from simtorch.hypotheses.linear import Linear, row_sums
from simtorch.hypotheses.table.dimension import unique_rows
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Constant, Trials
from simtorch.routines import accelerated, has_routines

LARGEST_VALUE = float(np.finfo(np.float64).max)


@has_routines
class Stumps(Linear):
    """Decision stumps: every rule that compares one feature with a threshold, with either sign.

    Cut 0 lies below everything. The others lie between neighbouring values, by feature and then upwards.
    Hypothesis 2c says +1 above cut c, and 2c + 1 says the opposite.

    Args:
        features: [X, F] One point a row.
        feature_names: For traces.

    >>> Stumps([[0.5], [2.0]]).table().int().tolist()
    [[1, 1], [-1, -1], [-1, 1], [1, -1]]
    """

    dim_source = "an upper bound on the VC dimension"
    threadsafe = True

    def __init__(self, features: Any, feature_names: Sequence[str] | None = None) -> None:
        rows = checks.array("features", features, 2, -LARGEST_VALUE, LARGEST_VALUE)
        self.domain_size, count = rows.shape
        self._feature_names = [f"feature {f + 1}" for f in range(count)] if feature_names is None else [*feature_names]
        if len(self._feature_names) != count:
            raise SimtorchError(f"There are {count} features but {len(self._feature_names)} names. Give one each.")
        self.digest = hashlib.sha256(f"{rows.shape}".encode() + rows.tobytes()).hexdigest()
        kept, cell = unique_rows(rows)
        order, rank = np.empty((2, count, len(kept)), dtype=np.int32)
        is_cut = np.zeros(order.shape, dtype=bool)  # Whether a cut follows that place in the order.
        self._values = []  # Each feature's distinct values, in order.
        for f in range(count):
            values, rank[f] = np.unique(rows[kept, f], return_inverse=True)
            order[f] = np.argsort(rank[f], kind="stable")
            is_cut[f, :-1] = np.diff(rank[f, order[f]]) > 0
            self._values.append(values)
        self._cell, self._order, self._rank, self._is_cut = Constant(cell), Constant(order), Constant(rank), is_cut
        self._places = Constant(np.nonzero(is_cut)[1].astype(np.int32))  # Of cuts 1, 2, ... in their orders.
        self._first = Constant(np.cumsum([1, *is_cut.sum(axis=1)]))  # [F + 1] Each feature's first cut.
        self.dim = _dimension_bound(_distinct_cuts(rank))

    def corrections(self, game: Any) -> list[str]:
        """Return how this game's results differ from the first release's."""
        every_feature = _dimension_bound(np.diff(self._first.array).tolist())
        return [] if every_feature == self.dim else ["features that add no stump do not raise d"]

    @property
    def cells(self) -> int:
        return self._order.array.shape[1]

    @property
    def size(self) -> int:
        return 2 * int(self._first.array[-1])

    @property
    def listable(self) -> bool:
        return self.size <= LARGEST_LIST

    @property
    def cost(self) -> int:
        return self._order.array.size

    def cell_of(self, x: Tensor) -> Tensor:
        return x if self.cells == self.domain_size else self._cell.on(x.device)[x]

    def _gains_by_feature(self, trials: Trials, weights: Tensor) -> Iterator[tuple[int, Tensor]]:
        """Yield cut 0 and then each feature: the first cut, and the gains [B, cuts] of saying +1 above each."""
        order, places, first = self._order.on(trials.device), self._places.on(trials.device), self._first.array.tolist()
        total = row_sums(weights.index_select(1, order[0]))[:, None]
        yield 0, total
        for f in range(len(order)):
            if first[f] < first[f + 1]:
                before = running_sums(weights.index_select(1, order[f]))
                yield first[f], total - 2 * before.index_select(1, places[first[f] - 1 : first[f + 1] - 1])

    def gains(self, trials: Trials, weights: Tensor) -> Tensor:
        above = torch.cat([gains for _, gains in self._gains_by_feature(trials, weights)], dim=1)
        return torch.stack([above, -above], dim=2).flatten(1)

    def maximise(self, trials: Trials, weights: Tensor) -> tuple[Tensor, Tensor]:
        stump, gain = trials.zeros(dtype=torch.int64), trials.zeros()
        for first, gains in self._gains_by_feature(trials, weights):
            size, cut = gains.abs().max(dim=1)
            leader = 2 * (first + cut) + (gains.gather(1, cut[:, None])[:, 0] < 0)
            stump, gain = torch.where(size > gain, leader, stump), gain.maximum(size)
        return stump, gain

    @accelerated()
    def evaluate(self, trials: Trials, hypothesis: Tensor, cell: Tensor) -> Tensor:
        first, cut = self._first.on(trials.device), hypothesis[:, None] // 2
        feature = (torch.searchsorted(first, cut, right=True) - 1).clamp(min=0)
        above = self._rank.on(trials.device)[feature, cell] > cut - first[feature]
        return trials.signs(above == (hypothesis[:, None] % 2 == 0))

    def draw(self, trials: Trials, stream: Stream, t: int = 0) -> Tensor:
        return stream.below(self.size, t)

    def describe(self, hypothesis: Tensor) -> str:
        """Say where the stump is +1."""
        cut, opposite = divmod(int(hypothesis), 2)
        if cut == 0:
            return "always -1" if opposite else "always +1"
        feature = int(np.searchsorted(self._first.array, cut, side="right")) - 1
        value = float(self._values[feature][cut - self._first.array[feature]])
        return f"{self._feature_names[feature]} {'<=' if opposite else '>'} {value!r}"


def _distinct_cuts(rank: np.ndarray) -> list[int]:
    """Return each feature's number of cuts, but for those that are constant or order the points as another does."""
    cuts = {}
    for ranks in rank:
        if most := int(ranks.max()):
            cuts[min(hashlib.sha256(way.tobytes()).digest() for way in (ranks, most - ranks))] = most
    return list(cuts.values())


def _dimension_bound(cuts: list[int]) -> int:
    """On d points a feature has at most d - 1 cuts, and shattering them takes 2^d patterns."""
    return max(d for d in range(1, 64) if 2**d <= 2 + 2 * min(sum(cuts), len(cuts) * (d - 1)))
