"""The noises whose perturbed leader can be solved. Each moves the state by a random number of every move's step."""

import functools
import math
from dataclasses import dataclass

import numpy as np
import scipy.special
import torch
from torch import Tensor

from simtorch.exact.moves import Moves

Listed = tuple[int, tuple[float, ...]]  # A law's least value, and the probability of each integer from there on.


@dataclass(frozen=True)
class FairExamples:
    """Poi(`n`) examples from μ, with fair labels."""

    n: float

    def reach(self, moves: Moves, axis: int, tail: float) -> int:
        """Return what its size along an axis of the states exceeds with a chance under `tail` on each side."""
        steps = np.abs(moves.steps[:, axis])
        slopes = _slopes(steps)
        return _chernoff(slopes, 2 * np.sinh(np.outer(slopes, steps) / 2) ** 2 @ (self.n * moves.masses), tail)

    def characteristic(self, moves: Moves, sides: list[int]) -> Tensor:
        """Return E exp(iθ·noise), which is exp Σ rate (cos θ·step - 1), at the frequencies of `rfftn` on a box."""
        frequencies = [*map(np.fft.fftfreq, sides[:-1]), np.fft.rfftfreq(sides[-1])]
        half_angles = [along(math.pi * values, axis, len(sides)) for axis, values in enumerate(frequencies)]
        exponent = half_angles[0].new_zeros([len(values) for values in frequencies])
        for step, rate in zip(moves.steps.tolist(), (self.n * moves.masses).tolist(), strict=True):
            terms = (angle * length for angle, length in zip(half_angles, step, strict=True) if length)
            exponent -= sum(terms, exponent.new_zeros(())).sin().square() * (2 * rate)
        return exponent.exp_()


@dataclass(frozen=True)
class CellWeights:
    """An independent integer weight on each cell, whatever its mass."""

    laws: tuple[Listed, ...]  # [A]

    def reach(self, moves: Moves, axis: int, tail: float) -> int:
        """As `FairExamples.reach`."""
        steps = moves.steps[:, axis]
        slopes, cumulants, furthest = _slopes(np.abs(steps)), np.zeros((2, 1)), 0
        for step, (sides, chances) in zip(steps, self._of_moves(moves), strict=True):
            exponents = np.multiply.outer([slopes, -slopes], step * sides)
            cumulants = cumulants + scipy.special.logsumexp(exponents, axis=2, b=chances)
            furthest += int(np.abs(step * sides).max())
        return min(furthest, _chernoff(slopes, cumulants.max(axis=0), tail))

    def characteristic(self, moves: Moves, sides: list[int]) -> Tensor:
        """As `FairExamples.characteristic`. It is complex."""
        product = torch.ones((), dtype=torch.complex128, device="cpu")
        for step, (counts, chances) in zip(moves.steps, self._of_moves(moves), strict=True):
            shape = np.where(step != 0, sides, 1)
            mirrored = np.zeros(shape)  # The transform has exp(-iθ·x).
            np.add.at(mirrored, tuple((-np.outer(counts, step) % shape).T), chances)
            product = product * torch.fft.rfftn(torch.from_numpy(mirrored))
        return product

    def _of_moves(self, moves: Moves) -> list[tuple[np.ndarray, np.ndarray]]:
        """Return the steps that each move may be given, and their chances."""
        found = []
        for move, is_idle in enumerate(moves.idle):
            lows, laws = [], []
            for cell in np.flatnonzero((moves.of_cell == move) & ~is_idle):
                low, chances = self.laws[cell]
                agrees = moves.first[cell] < 0  # Whether a label of +1 is on side +1.
                lows.append(low if agrees else 1 - low - len(chances))
                laws.append(chances if agrees else chances[::-1])
            total = functools.reduce(np.convolve, laws, np.ones(1))
            found.append((sum(lows) + np.flatnonzero(total), total[total > 0]))
        return found


Law = FairExamples | CellWeights


def along(values: np.ndarray, axis: int, axes: int) -> Tensor:
    """Return `values` as one axis of a box."""
    return torch.from_numpy(values).view([-1 if other == axis else 1 for other in range(axes)])


def _slopes(steps: np.ndarray) -> np.ndarray:
    return np.geomspace(1e-7, 30, 512) / max(1, steps.max())


def _chernoff(slopes: np.ndarray, cumulants: np.ndarray, tail: float) -> int:
    """Return what a sum exceeds with a chance under `tail`, from the logarithm of E exp(slope × sum) at each slope."""
    return int(((cumulants - math.log(tail)) / slopes).min())
