"""Binomial and multinomial draws for B trials in the C rounds from `t` on, as `__init__.py` defines them."""

from collections.abc import Iterable

import numpy as np
import torch
from torch import Tensor

from simtorch.kernels.counters import COUNTERS, EVERY_CELL
from simtorch.kernels.jit import lean_kernel
from simtorch.randomness.binomial import RARE, SIGN_NODE
from simtorch.randomness.binomial.tile import MARKS, REALS, draw_levels
from simtorch.randomness.stream import Stream

_FAIR, _RARE = np.full((1, 1), 0.5), np.full((1, 1), RARE)


def binomial(stream: Stream, t: int, counts: Tensor, chance: Tensor, first_node: int = 0) -> Tensor:
    n, chances = (each.contiguous().numpy() for each in (counts[:, None], chance.expand(-1, counts.shape[1])))
    drawn = _draw(stream.keys.numpy(), t, n, counts.shape[1], first_node, EVERY_CELL, chances, first_node)
    return torch.from_numpy(drawn[:, 0])


def multinomial(stream: Stream, t: int, total: Tensor, chances: Tensor, cells: int) -> Tensor:
    counts = dealt(stream.keys.numpy(), t, total.numpy()[:, None], chances.contiguous().numpy())
    return torch.from_numpy(counts[:, 0, :cells])


def sum_of_signs(stream: Stream, t: int, counts: Tensor) -> Tensor:
    sums = np.empty((len(counts), 1, counts.shape[1]))
    fill_signs(stream.keys.numpy(), t, counts.contiguous().numpy()[:, None], EVERY_CELL, 1.0, sums)
    return torch.from_numpy(sums[:, 0]).long()


def poisson_counts(stream: Stream, rounds: range, rates: Tensor) -> Tensor:
    (counts,) = draw_poisson(stream.keys.numpy(), rounds.start, rates.numpy(), EVERY_CELL, [0])
    return torch.from_numpy(counts).long()


def draw_poisson(
    keys: np.ndarray, t: int, rates: np.ndarray, cell: np.ndarray, nodes: Iterable[int]
) -> list[np.ndarray]:
    """Return Poi(`rates` [B, C, A]) from each of `nodes` on. Where A is 1, `cell` [B × C] may be added to the node."""
    tosses = np.ascontiguousarray(np.rint(rates / RARE))
    return [_draw(keys, t, tosses, rates.shape[2], node, cell, _RARE, 0) for node in nodes]


def dealt(keys: np.ndarray, t: int, total: np.ndarray, chances: np.ndarray) -> np.ndarray:
    """Return the multinomial counts [B, C, leaves] of `total` [B, C, 2^j], for `chances` [B or 1, leaves]."""
    (trials, rounds, nodes), leaves = total.shape, chances.shape[1]
    if nodes >= leaves:
        return total
    counts = np.empty(trials * rounds * leaves)
    counts[: total.size] = total.ravel()
    draw_levels(*_tile(), keys, t, (rounds, nodes), nodes, EVERY_CELL, chances, 0, counts, nodes, leaves, counts)
    return counts.reshape(trials, rounds, leaves)


def descend(keys: np.ndarray, t: int, chances: np.ndarray, cell: np.ndarray, counts: np.ndarray) -> None:
    """Replace the totals `counts` [B, C, 1] by what is dealt to `cell` [B × C], along its path in the tree alone."""
    node, half = np.ones_like(cell), chances.shape[1]
    while half := half // 2:
        _turn(_draw(keys, t, counts, 1, 0, node, chances, 0).ravel(), cell, half, node, counts.ravel())


def fill_signs(keys: np.ndarray, t: int, counts: np.ndarray, cell: np.ndarray, scale: float, out: np.ndarray) -> None:
    """Fill `out` [B, C, A] with `scale` times the sums of `counts` [B, C, A or more] signs.

    Where A is 1, `cell` [B × C] may say whose signs they are.
    """
    heads = _draw(keys, t, counts, out.shape[2], SIGN_NODE, cell, _FAIR, 0, out if out.dtype == np.float64 else None)
    _net(heads, counts, scale, out)


def _tile() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return COUNTERS.array, REALS.array, MARKS.array


def _draw(
    keys: np.ndarray, t: int, counts: np.ndarray, width: int, node: int, cell: np.ndarray, chances: np.ndarray,
    first_node: int, out: np.ndarray | None = None,
) -> np.ndarray:  # fmt: skip
    trials, rounds, stride = counts.shape
    out = np.empty((trials, rounds, width)) if out is None else out
    draw_levels(
        *_tile(), keys, t, (rounds, width), node, cell, chances, first_node, counts.ravel(), stride, 0, out.ravel()
    )
    return out


@lean_kernel
def _turn(left: np.ndarray, cell: np.ndarray, half: int, node: np.ndarray, counts: np.ndarray) -> None:
    """Go from each `node` to the child that holds `cell` among its `half` leaves, and keep that child's count."""
    for i in range(len(cell)):
        is_right = cell[i] & half > 0
        counts[i] = counts[i] - left[i] if is_right else left[i]
        node[i] = 2 * node[i] + is_right


@lean_kernel
def _net(heads: np.ndarray, counts: np.ndarray, scale: float, out: np.ndarray) -> None:
    for b in range(len(out)):
        for c in range(out.shape[1]):
            for a in range(out.shape[2]):
                out[b, c, a] = scale * (2 * heads[b, c, a] - counts[b, c, a])
