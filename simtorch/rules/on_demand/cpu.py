"""Playing on demand on the CPU."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from simtorch.hypotheses.base import Solution
from simtorch.hypotheses.examples_cpu import Charges, Span, both_signs, charges_for
from simtorch.hypotheses.linear.cpu import NetWeights
from simtorch.hypotheses.thresholds.sums_cpu import Mirror, catch_up, mirror_of
from simtorch.kernels.jit import kernel, lean_kernel
from simtorch.kernels.repeated import Repeated
from simtorch.kernels.threefry import threefry
from simtorch.noise.tree import POSITIONS, Tree, depth_of, masses_before
from simtorch.noise.tree.cpu import Line
from simtorch.protocol.batch import Batch
from simtorch.protocol.kernel import Kernel, Steps, Stretch
from simtorch.randomness.trials import State
from simtorch.rules.on_demand.search_cpu import NO_ROOM, NODE, Objective, search

BEYOND = 2**31  # A point past the end of every line.
PREDICTION, THRESHOLD, VALUE = range(3)  # What a search finds: the first at a point, and the others at BEYOND.


class _Noise(NamedTuple):
    """A `Tree` for B trials."""

    line: Line
    keys: np.ndarray  # [B, 2]
    fresh: bool
    spent: float
    sizes: np.ndarray  # [T or 1]
    scales: np.ndarray  # [T or 1]


def _bind(batch: Batch, tree: Tree, history: State) -> tuple[_Noise, Mirror]:
    game, before, points = batch.game, masses_before(batch.game), batch.game.measure.size
    before, words = np.empty(0) if before is None else before, np.empty(POSITIONS, np.uint64)
    line = Line(tree.normal, tree.size is None, tree.poisson, points, depth_of(game), before, words)
    noise = _Noise(line, tree.source(batch).keys.numpy(), tree.fresh, float(tree.spent), *tree.schedules(game))
    return noise, mirror_of(history, points)


def _bound_to(batch: Batch, tree: Tree, history: State, t: int) -> tuple[_Noise, Mirror]:
    """Return the kernel's arguments, which are kept while a learner's history is the same and only grows."""
    kept: dict[int, tuple[_Noise, Mirror]] = batch.once((_bind, batch.scope), dict)
    key = history["net"].data_ptr()
    if key not in kept or kept[key][1].added[0] >= t:
        kept.clear()
        kept[key] = _bind(batch, tree, history)
    return kept[key]


def _ask(batch: Batch, tree: Tree, history: State, t: int, x: np.ndarray, is_playout: bool) -> Tensor:
    """Search in round `t` at `x` [B], and return what was found, as [3, B]."""
    found, span = np.zeros((3, batch.size, 1)), Span(0, batch.size, 0, 1)
    _search_all(*_bound_to(batch, tree, history, t), span, t, x.reshape(-1, 1).copy(), is_playout, found)
    batch.oracle.calls += 2 if is_playout else 1
    return torch.from_numpy(found[:, :, 0])


def leader(batch: Batch, tree: Tree, history: State, t: int) -> Solution:
    found = _ask(batch, tree, history, t, np.full(batch.size, BEYOND), is_playout=False)
    return Solution(found[THRESHOLD].long(), history["offset"] + found[VALUE])


def playout(batch: Batch, tree: Tree, history: State, t: int, x: Tensor) -> Tensor:
    return _ask(batch, tree, history, t, x.numpy(), is_playout=True)[PREDICTION]


@dataclass(frozen=True)
class Searching:
    """A learner's rule and its noise's tree, joined."""

    tree: Tree
    is_playout: bool
    scale: float = 1.0  # Of the losses in the history.

    def kernel(self) -> Kernel:
        """Return it as the game loop takes it."""
        name = f"{'random playout' if self.is_playout else 'perturbed leader'}, noise on demand"
        return Kernel(name, self._play, follows_replies=False, own_steps=self._steps)

    def _play(self, batch: Batch, state: State, stretch: Stretch) -> Tensor:
        steps = self._steps(batch, state, stretch, width=len(stretch.rounds))
        steps.play(0)
        return steps.prediction

    def _steps(self, batch: Batch, state: State, stretch: Stretch, width: int = 1) -> Steps:
        """A step lists `width` rounds, and then searches in each, which sees only the rounds before it."""
        start, cell, y = stretch.rounds.start, stretch.cell.numpy(), stretch.y.numpy()
        noise, mirror = _bound_to(batch, self.tree, state["history"], start)
        found, record, search_all = np.zeros((3, *cell.shape)), Repeated(_record), Repeated(_search_all)

        def play(c: int) -> None:
            span = Span(0, batch.size, c, width)
            charges = charges_for(batch.game.loss, self.scale, span, stretch.cell, stretch.y, both_signs)
            record(mirror.listed, charges, span, start, cell, y)
            search_all(noise, mirror, span, start, cell, self.is_playout, found)
            batch.oracle.calls += (2 if self.is_playout else 1) * width

        return Steps(play, torch.from_numpy(found[PREDICTION]), lambda: None)


@lean_kernel
def _record(listed: NetWeights, charges: Charges, span: Span, start: int, cell: np.ndarray, y: np.ndarray) -> None:
    for b in range(span.trials):
        for c in range(span.column, span.column + span.columns):
            listed.record(b, start + c, cell[b, c], y[b, c], charges, b, c - span.column)


@kernel
def _search_all(
    noise: _Noise, mirror: Mirror, span: Span, start: int, x: np.ndarray, is_playout: bool, found: np.ndarray
) -> None:
    """Search at a span of `x` [B, C], whose rounds begin at `start`, and fill in `found` [3, B, C].

    The leader says +1 where the left side is least. The playout says by how much it is, cut to [-1, 1].
    """
    nodes, margin = np.empty(256, NODE), 1.0 if is_playout else 0.0
    for b in range(span.trials):
        for c in range(span.column, span.column + span.columns):
            t = start + c
            catch_up(mirror, b, t - 1)
            key = threefry(noise.keys[b, 0], noise.keys[b, 1], t if noise.fresh else 1, 0)
            size, scale = noise.sizes[min(t, len(noise.sizes)) - 1], noise.scales[min(t, len(noise.scales)) - 1]
            f = Objective(noise.line, key, size - t * noise.spent, scale, mirror.parts[b])
            left, right, at_end = search(f, x[b, c], margin, nodes)
            while left[1] == NO_ROOM:
                nodes = np.empty(4 * len(nodes), NODE)
                left, right, at_end = search(f, x[b, c], margin, nodes)
            lead = right[0] - left[0]
            found[PREDICTION, b, c] = max(-1.0, min(lead, 1.0)) if is_playout else 2.0 * (lead >= 0) - 1.0
            found[THRESHOLD, b, c], found[VALUE, b, c] = left[1], left[0] - at_end / 2
