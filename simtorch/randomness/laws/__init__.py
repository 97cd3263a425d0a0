"""Poisson and Skellam laws as tables, and exact draws from them.

`torch.poisson` is not used: on CUDA it is a rounded normal at large rates, and it draws from a global generator.
"""

import math

import numpy as np
import torch
from torch import Tensor

from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Constant
from simtorch.routines import accelerated

BITS = 48
LARGEST_RATE = 1e11  # Its table has 7 million entries, so rounding them to 2^-48 moves the law by under 10^-7.
FINE = 2**31  # The position of cell a's trailing 32 bits is FINE + a.


def reach_of(variance: float) -> int:
    """Return how far from its centre a law goes. By Bernstein's inequality, less than e^-39 lies beyond."""
    return math.ceil(9 * math.sqrt(variance) + 26)


def skellam_reach(rates: np.ndarray) -> np.ndarray:
    """Return how far the table of Poi(λ) - Poi(λ) goes, for each λ: `reach_of`, rounded up to a power of two."""
    return 2 ** np.ceil(np.log2(np.ceil(9 * np.sqrt(2 * rates) + 26))).astype(np.int64)


def skellam(rates: np.ndarray) -> list[tuple[int, np.ndarray]]:
    """Return the least value and the unnormalised masses of Poi(λ) - Poi(λ), for each λ in `rates` [L].

    The masses obey p(k-1) = p(k+1) + (k/λ) p(k), which is stable from the tail inwards. It takes only the four
    basic operations, so every machine builds the same table.
    """
    laws: dict[int, tuple[int, np.ndarray]] = {}
    reaches = skellam_reach(rates)
    for reach in np.unique(reaches).tolist():
        members = np.flatnonzero(reaches == reach)
        rate = rates[members] if len(members) > 1 else float(rates[members[0]])  # A float is much the faster.
        ratios = [rate * 0]
        for k in range(reach, 0, -1):
            ratios.append(rate / (k + rate * ratios[-1]))
        tails = np.cumprod(np.array(ratios[:0:-1]).reshape(reach, -1), axis=0).T
        for member, tail in zip(members.tolist(), tails, strict=True):
            laws[member] = (-reach, np.concatenate([tail[::-1], [1.0], tail]))
    return [laws[index] for index in range(len(rates))]


def poisson(rate: float) -> tuple[int, np.ndarray]:
    """Return the least value and the unnormalised masses of Poi(`rate`)."""
    mode, reach = int(rate), reach_of(rate)
    low = max(0, mode - reach)
    above = np.cumprod(rate / np.arange(mode + 1, mode + reach + 1))
    below = np.cumprod(np.arange(mode, low, -1) / rate)
    return low, np.concatenate([below[::-1], [1.0], above])


class Laws:
    """Independent integer draws for A cells, each from one of L tabulated laws."""

    def __init__(self, laws: list[tuple[int, np.ndarray]], law_of_cell: np.ndarray, cells: int) -> None:
        """`laws` are as `skellam` returns them. `law_of_cell` is [A], or [1] where all cells follow one law."""
        lows, tables = [], []
        for low, masses in laws:
            cumulative = np.cumsum(masses)
            cdf = np.rint(cumulative / cumulative[-1] * 2.0**BITS).astype(np.int64)
            first, last = np.searchsorted(cdf, [1, 2**BITS])  # Drop the values that can never be drawn.
            lows.append(low + first)
            tables.append(cdf[first : last + 1])
        self.cells = cells
        self.law, self.low = Constant(law_of_cell.astype(np.int64)), Constant(np.array(lows, dtype=np.int64))
        self.start = Constant(np.cumsum([0, *map(len, tables)]))
        self.cdf = Constant(np.concatenate(tables))
        self.steps = (max(map(len, tables)) - 1).bit_length()
        self.largest = int(max(max(-low, low + len(table) - 1) for low, table in zip(lows, tables, strict=True)))
        self.dtype = torch.int8 if self.largest < 128 else torch.int64

    @accelerated()
    def draw(self, stream: Stream, t: int) -> Tensor:
        """Return round `t`'s draws [B, A]: each cell's CDF, inverted at a 48-bit uniform."""
        u = uniforms(stream, range(t, t + 1), self.cells)[:, 0]
        return self.invert(u, self.law.on(u.device))

    def invert(self, u: Tensor, law: Tensor) -> Tensor:
        """Return the quantiles at the 48-bit integers `u`, of the laws with the indices `law`, which broadcast."""
        start, cdf = self.start.on(u.device), self.cdf.on(u.device)
        below, above = start[law].expand_as(u), (start[law + 1] - 1).expand_as(u)
        for _ in range(self.steps):
            middle = (below + above) >> 1
            beyond = cdf[middle] <= u
            below, above = torch.where(beyond, middle + 1, below), torch.where(beyond, above, middle)
        return (below + (self.low.on(u.device) - start[:-1])[law]).to(self.dtype)


def uniforms(stream: Stream, rounds: range, cells: int) -> Tensor:
    """Return uniform 48-bit integers [B, C, A]. Four cells share the position of their leading 16 bits."""
    low, high = stream.words(rounds, range((cells + 3) // 4))
    leading = torch.stack([low & 0xFFFF, low >> 16, high & 0xFFFF, high >> 16], dim=-1).flatten(2)
    trailing, _ = stream.words(rounds, range(FINE, FINE + cells))
    return leading[:, :, :cells] << 32 | trailing


def poisson_total(n: float) -> Laws:
    """Return the law of one Poi(n) draw a trial."""
    return Laws([poisson(n)], np.zeros(1), 1)
