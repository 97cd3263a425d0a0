"""Exact binomial and multinomial draws, at a cost that does not grow with the number of trials of the coin.

A mean under 10 inverts the CDF. A larger one uses transformed rejection (BTRS: Hörmann, 1993). The number of steps
is fixed, so a device never waits for the host: all 16 proposals fail with probability under 10^-8.
"""

import math

import numpy as np
import torch
from torch import Tensor

from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Constant
from simtorch.routines import accelerated

ATTEMPTS = 16  # Each takes two positions.
SMALL_MEAN = 10.0  # Below it the CDF is inverted, in at most STEPS steps.
STEPS = 48
SIGN_NODE = 2**24  # The node of cell a's signs is SIGN_NODE + a, after those of any multinomial.
# ln k! less Stirling's approximation at k + 1, where the series is not accurate enough.
STIRLING = np.array(
    [math.lgamma(k + 1) - (k + 0.5) * math.log(k + 1) + k + 1 - 0.5 * math.log(2 * math.pi) for k in range(16)]
)
LARGEST_COUNT = 10**15  # Beyond it, float64 no longer places a proposal on the right integer often enough.
LARGEST_CELLS = SIGN_NODE
WORKING_ENTRIES = 2**21
_STIRLING = Constant(STIRLING)
RARE = 2.0**-32  # A Poisson count is that of the heads of a coin with this chance.


@accelerated()
def binomial(stream: Stream, t: int, counts: Tensor, chance: Tensor, first_node: int = 0) -> Tensor:
    """Return Binomial(`counts` [B, M], `chance` [B or 1, M]), all float64. Draws of a round must differ in node."""
    lesser = torch.minimum(chance, 1 - chance)
    parts, width = [], max(1, WORKING_ENTRIES // (2 * ATTEMPTS * len(counts)))
    for start in range(0, counts.shape[1], width):
        n, q = counts[:, start : start + width], lesser[:, start : start + width]
        first = (first_node + start) * 2 * ATTEMPTS
        u = stream.uniform(t, range(first, first + n.shape[1] * 2 * ATTEMPTS)).unflatten(1, (-1, ATTEMPTS, 2))
        rejected = _reject(n[..., None], q[..., None], u[..., 0] - 0.5, u[..., 1])
        parts.append(torch.where(n * q < SMALL_MEAN, _invert(n, q, u[..., 0, 0]), rejected))
    drawn = torch.cat(parts, dim=1)
    return torch.where(chance > 0.5, counts - drawn, drawn)


def _invert(n: Tensor, q: Tensor, u: Tensor) -> Tensor:
    mass, odds, k = torch.exp(n * torch.log1p(-q)), q / (1 - q), torch.zeros_like(n)
    for step in range(1, STEPS + 1):
        k = k + ((u > mass) & (n >= step))
        u, mass = u - mass, mass * ((n - step + 1).clamp(min=0) / step * odds)
    return k


def _reject(n: Tensor, q: Tensor, u: Tensor, v: Tensor) -> Tensor:
    """Return the first accepted of the proposals on the last axis."""
    spread = torch.sqrt(n * q * (1 - q))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * q
    edge, mode = 0.5 - u.abs(), torch.floor((n + 1) * q)
    over_b, over_edge = b.reciprocal(), edge.reciprocal()
    k = torch.floor((2 * a * over_edge + b) * u + (n * q + 0.5))
    height = v * (2.83 + 5.1 * over_b) * spread / (a * over_edge * over_edge + b)
    log_ratio = (  # ln p(k)/p(mode), in a form that keeps its accuracy where n is huge.
        (k - mode) * torch.log(q / (1 - q) * (n - mode + 1) / (mode + 1))
        - (k + 0.5) * torch.log1p((k - mode) / (mode + 1))
        - (n - k + 0.5) * torch.log1p((mode - k) / (n - mode + 1))
        + (_stirling(mode) + _stirling(n - mode) - _stirling(k) - _stirling(n - k))
    )
    accepted = ((edge >= 0.07) & (v <= 0.92 - 4.2 * over_b)) | ((k >= 0) & (k <= n) & (height.log() <= log_ratio))
    first = accepted.to(torch.uint8).argmax(dim=-1, keepdim=True)
    return torch.where(accepted.gather(-1, first), k.gather(-1, first), mode)[..., 0]


def _stirling(k: Tensor) -> Tensor:
    table, square = _STIRLING.on(k.device), (k + 1) * (k + 1)
    series = (1 / 12 - (1 / 360 - 1 / 1260 / square) / square) / (k + 1)
    return torch.where(k < len(table), table[k.clamp(0, len(table) - 1).long()], series)


@accelerated()
def poisson_counts(stream: Stream, rounds: range, rates: Tensor) -> Tensor:
    """Return Poi(`rates` [B, C, P]) as int64. It is Binomial(λ/RARE, RARE), within 2 RARE in total variation."""
    tosses, chance = (rates / RARE).round(), rates.new_full((1, rates.shape[2]), RARE)
    return torch.stack([binomial(stream, t, tosses[:, c], chance) for c, t in enumerate(rounds)], dim=1).long()


def halvings(mass: Tensor) -> Tensor:
    """For `mass` [B or 1, A], return the chance of going left at each node of a binary tree, in heap order."""
    leaves = 1 << (mass.shape[1] - 1).bit_length()
    mass, levels = torch.nn.functional.pad(mass, (0, leaves - mass.shape[1])), []
    while mass.shape[1] > 1:
        left, mass = mass[:, ::2], mass[:, ::2] + mass[:, 1::2]
        levels.append(torch.where(mass > 0, left / mass, 0.0))
    return torch.cat([torch.zeros_like(mass), *reversed(levels)], dim=1)


@accelerated()
def multinomial(stream: Stream, t: int, total: Tensor, chances: Tensor, cells: int) -> Tensor:
    """Deal exactly `total` [B, 1] items to A cells, by the `halvings` of their masses. Returns float64 counts [B, A].

    A `total` of shape [B, 2^j] starts j levels down: each entry is dealt within its own share of the cells.
    """
    counts = total
    while (nodes := counts.shape[1]) < chances.shape[1]:
        left = binomial(stream, t, counts, chances[:, nodes : 2 * nodes], first_node=nodes)
        counts = torch.stack([left, counts - left], dim=2).flatten(1)
    return counts[:, :cells]


@accelerated()
def sum_of_signs(stream: Stream, t: int, counts: Tensor) -> Tensor:
    """Return the sum of `counts` [B, A] fair signs for each cell, as int64."""
    fair = counts.new_full((1, counts.shape[1]), 0.5)
    counts = counts.contiguous()
    return binomial(stream, t, counts, fair, first_node=SIGN_NODE).mul_(2).sub_(counts).long()
