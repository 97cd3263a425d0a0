"""A noise on a line of points, laid out as a binary tree so that any part of it can be drawn alone.

The noise's prefix sums are a random walk. A node holds how many of the walk's steps lie on its points, and where the
walk starts and ends there. Its two halves are drawn from their exact law given that, with random numbers that belong
to the node. So no value depends on which other nodes are opened, and opening them all gives the noise's own law.

Nodes are numbered as in a heap: the root is 1, and the halves of i are 2i and 2i + 1. Opening node i takes draws 2i
and 2i + 1, and the root's own count and sum take those of node 0. A draw has POSITIONS places in the round's generator.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from simtorch.noise.base import Noise
from simtorch.noise.counts import Samples
from simtorch.noise.poisson import PoissonNoise
from simtorch.noise.scaled import NormalNoise
from simtorch.noise.schedule import Schedule
from simtorch.noise.sums import Normals, Signs, Sums
from simtorch.noise.tabulated import PoissonSamples
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.binomial import ATTEMPTS, binomial
from simtorch.randomness.stream import Stream, threefry

POSITIONS = 2 * ATTEMPTS
COUNTED_COINS = 64 * POSITIONS  # Up to so many fair coins are the bits of a draw's places.
RARE = 2.0**-44  # A Poisson count is that of the heads of such a coin, to within this in total variation.
UNSCALED = Schedule("The scale", 1)


@dataclass(frozen=True, eq=False)
class Tree:
    """A walk whose steps are fair signs or standard normals, times a `scale`. Each step is a sample from μ.

    Round t has `size` - t × `spent` steps, or a Poisson number with that mean. Without a `size`, each point has one.
    """

    normal: bool
    size: Schedule | None
    scale: Schedule = UNSCALED
    spent: int = 0
    poisson: bool = False
    fresh: bool = True
    stream: str = "perturbation"

    def schedules(self, game: Game) -> tuple[np.ndarray, np.ndarray]:
        """Return the sizes and the scales of all rounds: each [T], or [1] where it is constant."""
        sizes = self.size.whole(game) if self.size else np.array([game.measure.size])
        return sizes.astype(np.float64), self.scale.whole(game).astype(np.float64)

    def source(self, batch: Batch) -> Stream:
        """Return the stream whose words at position 0 are the keys of each round's generator."""
        return batch.stream(f"{self.stream} tree")

    def draw(self, batch: Batch, t: int) -> Tensor:
        """Open every node, and return round `t`'s weights [B, X]."""
        game, source, drawn = batch.game, self.source(batch), t if self.fresh else 1
        k0, k1 = source.keys.unbind(dim=1)
        keys = torch.stack(threefry(k0, k1, torch.full_like(k0, drawn), torch.zeros_like(k0)), dim=1)
        stream, before = dataclasses.replace(source, keys=keys), masses_before(game)
        size, scale = (values.take(t - 1, mode="clip") for values in self.schedules(game))
        count = batch.zeros(1) + (size - t * self.spent)
        if self.poisson:
            count = _heads(stream, 1, (count / RARE).round(), torch.full_like(count, RARE))
        fair = torch.full_like(count, 0.5)
        total = count.sqrt() * _normals(stream, 0, 1) if self.normal else 2 * _heads(stream, 0, count, fair) - count
        start, end, width = torch.zeros_like(total), total, 1 << depth_of(game)
        while width > 1:
            low = batch.arange(count.shape[1]) * width
            edges = torch.stack([low, low + width // 2, low + width]).clamp(max=game.measure.size)
            at = edges.double() if before is None else torch.from_numpy(before)[edges]
            chance = ((at[1] - at[0]) / (at[2] - at[0])).nan_to_num(0.0)[None]
            if self.normal:
                left = count.clamp(max=width // 2) if self.size is None else _samples(stream, count, 0, chance)[0]
                middle = _bridge(start, end, count, left, _normals(stream, count.shape[1], count.shape[1]))
            else:
                plus = (count + end - start) / 2
                plus, minus = _samples(stream, plus, count - plus, chance)
                left, middle = plus + minus, start + plus - minus
            count, start, end = _paired(left, count - left), _paired(start, middle), _paired(middle, end)
            width //= 2
        return (end - start)[:, : game.measure.size] * scale


def tree_of(noise: Noise | None) -> Tree | None:
    """Return the tree with the law of `noise`, if there is one. A subclass may have any other law, so it has none."""
    if type(noise) is PoissonSamples:
        return Tree(False, Schedule("learner.n", noise.n), poisson=True, fresh=noise.fresh, stream=noise.stream)
    if type(noise) is PoissonNoise and (noise.fresh or not noise.schedule.varies):
        return Tree(False, noise.schedule, poisson=True, fresh=noise.fresh, stream=noise.stream)
    if type(noise) is NormalNoise:
        return Tree(True, None, noise.schedule, fresh=noise.fresh, stream=noise.stream)
    if isinstance(noise, Sums) and type(noise) in (Signs, Normals) and type(noise.counts) is Samples:
        size, scale = Schedule("The number of samples", noise.counts.total), Schedule("The scale", noise.scale)
        return Tree(type(noise) is Normals, size, scale, noise.counts.spent)
    return None


def depth_of(game: Game) -> int:
    """Return the number of halvings from the root to a point. The domain is padded to a power of two."""
    return (game.measure.size - 1).bit_length()


def masses_before(game: Game) -> np.ndarray | None:
    """Return μ of the points before each of 0..|X|, or None for the uniform measure."""
    if not game.measure.digest:
        return None
    return game.once(masses_before, lambda: np.cumsum(np.append(0.0, game.cell_masses())))


def _paired(first: Tensor, second: Tensor) -> Tensor:
    return torch.stack(torch.broadcast_tensors(first, second), dim=2).flatten(1)


def _samples(stream: Stream, first: Tensor, second: Tensor | int, chance: Tensor) -> tuple[Tensor, Tensor]:
    """Return how many of two kinds of samples, each [B, M], lie in the left halves of a level's M nodes."""
    counts = _paired(first, torch.zeros_like(first) + second)
    left = _heads(stream, counts.shape[1], counts, _paired(chance, chance))
    return left[:, ::2], left[:, 1::2]


def _heads(stream: Stream, first: int, coins: Tensor, chance: Tensor) -> Tensor:
    """Return Binomial(`coins` [B, M], `chance`), by the draws from `first` on."""
    places = torch.arange(first * POSITIONS, (first + coins.shape[1]) * POSITIONS, device=coins.device)
    high, low = threefry(stream.keys[:, :1], stream.keys[:, 1:], torch.zeros_like(places), places)
    words = _paired(low, high).unflatten(1, (-1, 2 * POSITIONS))
    used = (coins[:, :, None] - torch.arange(0, COUNTED_COINS, 32, device=coins.device)).clamp(0, 32).long()
    bits = words & (1 << used) - 1
    counted = sum((bits >> place & 1).sum(dim=2) for place in range(32))
    is_counted = (chance == 0.5) & (coins <= COUNTED_COINS)
    return torch.where(is_counted, counted, binomial(stream, 0, coins, chance, first))


def _normals(stream: Stream, first: int, nodes: int) -> Tensor:
    """Return a standard normal [B, M] for each of the nodes from `first` on, by Box and Muller's method."""
    u = stream.uniform(0, range(2 * first * POSITIONS, 2 * (first + nodes) * POSITIONS)).unflatten(1, (nodes, 2, -1))
    return (-2 * u[:, :, 1, 0].log()).sqrt() * (2 * math.pi * u[:, :, 1, 1]).cos()


def _bridge(start: Tensor, end: Tensor, count: Tensor, left: Tensor, normal: Tensor) -> Tensor:
    """Return where a walk of `count` normal steps stands after `left` of them. It is exactly flat where none lie."""
    share = left / count
    return torch.where(left == count, end, start + (end - start) * share + (share * (count - left)).sqrt() * normal)
