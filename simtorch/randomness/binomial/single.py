"""The steps of one binomial draw on the CPU, in the definition's own arithmetic."""

import math

import numpy as np

from simtorch.kernels.functions import keep_compact
from simtorch.kernels.jit import helper, inline
from simtorch.randomness.binomial import STEPS, STIRLING


@inline
def _stirling(k: float) -> float:
    if k < len(STIRLING):
        return STIRLING[int(k)]
    square = (k + 1) * (k + 1)
    return (1 / 12 - (1 / 360 - 1 / 1260 / square) / square) / (k + 1)


@helper
def quantile(n: float, chance: float, u: float) -> float:
    """Return the draw of small mean that the uniform number u gives."""
    keep_compact()
    q = 1 - chance if chance > 0.5 else chance
    mass, odds, k = math.exp(n * math.log1p(-q)), q / (1 - q), 0.0
    while u > mass and k < n and k < STEPS:
        u -= mass
        k += 1
        mass *= (n - k + 1) / k * odds
    return n - k if chance > 0.5 else k


@helper
def accepts(n: float, chance: float, u: float, v: float) -> bool:
    """Return whether the proposal that the uniform number u makes is accepted at v."""
    keep_compact()
    q, u = 1 - chance if chance > 0.5 else chance, u - 0.5
    spread = math.sqrt(n * q * (1 - q))
    b = 1.15 + 2.53 * spread
    a = -0.0873 + 0.0248 * b + 0.01 * q
    edge, mode = 0.5 - abs(u), np.floor((n + 1) * q)
    over_b, over_edge = 1 / b, 1 / edge
    k = np.floor((2 * a * over_edge + b) * u + (n * q + 0.5))
    if edge >= 0.07 and v <= 0.92 - 4.2 * over_b:
        return True
    if k < 0 or k > n:
        return False
    height = v * (2.83 + 5.1 * over_b) * spread / (a * over_edge * over_edge + b)
    log_ratio = (
        (k - mode) * math.log(q / (1 - q) * (n - mode + 1) / (mode + 1))
        - (k + 0.5) * math.log1p((k - mode) / (mode + 1))
        - (n - k + 0.5) * math.log1p((mode - k) / (n - mode + 1))
        + (_stirling(mode) + _stirling(n - mode) - _stirling(k) - _stirling(n - k))
    )
    return math.log(height) <= log_ratio
