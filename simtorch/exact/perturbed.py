"""FTPL's mean play: follow-the-leader's, blurred along each move by that move's Skellam law."""

import math

import numpy as np
import scipy.fft
import torch
from torch import Tensor

from simtorch.exact import limits
from simtorch.exact.states import States

ERROR = 1e-7  # The most that noise beyond the box may change the regret.


def box_sides(states: States, n: float) -> list[int]:
    """Return the sides of a box that holds every state before the last round, with Poi(`n`) examples added to it."""
    moves, (axes, hypotheses) = states.moves, states.moves.basis.shape
    tail = ERROR / (2 * axes * states.horizon)
    sides = []
    for steps in np.abs(moves.steps).T:
        reach = (states.horizon - 1) * int(steps.max()) + _noise_reach(steps, n * moves.masses, tail)
        sides.append(scipy.fft.next_fast_len(2 * reach + 1))
    size = math.prod(sides)
    limits.require(size, limits.BOX, "states within reach of FTPL's noise")
    limits.require(size * (hypotheses + 16 * len(moves.masses)), 2 * limits.WORK, "operations for FTPL's noise")
    return sides


def _noise_reach(steps: np.ndarray, rates: np.ndarray, tail: float) -> int:
    """Return what a sum of Poi(`rates`) `steps` [M], with fair signs, exceeds with a chance under `tail` (Chernoff)."""
    slopes = np.geomspace(1e-7, 30, 512) / max(1, steps.max())
    cumulants = 2 * np.sinh(np.outer(slopes, steps) / 2) ** 2 @ rates
    return int(((cumulants - math.log(tail)) / slopes).min())


def perturbed_chances(states: States, n: float) -> Tensor:
    """Return FTPL's chance [M, N] of differing from the first hypothesis, in each state before the last round.

    The blur is a convolution, so it is done by Fourier transforms on a box that wraps around.
    """
    sides, moves = box_sides(states, n), states.moves
    leaders, noise = _leaders(moves.basis, sides), _characteristic(moves.steps, n * moves.masses, sides)
    strides = torch.tensor(leaders.stride(), device="cpu")
    wrapped = (states.coordinates(part) % strides.new_tensor(sides) for part in states.parts(-2, len(sides)))
    places = torch.cat([(coordinates * strides).sum(dim=1) for coordinates in wrapped])
    chances = noise.new_zeros(len(moves.masses), len(places))
    for move in np.flatnonzero(~moves.idle):
        differs = torch.from_numpy(moves.differs[move]).double()
        spectrum = torch.fft.rfftn(differs.index_select(0, leaders.flatten()).view(sides))
        torch.view_as_real(spectrum).mul_(noise[..., None])
        chances[move] = torch.fft.irfftn(spectrum, sides).flatten()[places]
        del spectrum
    return chances.clamp_(0, 1)


def _along(values: np.ndarray, axis: int, axes: int) -> Tensor:
    """Return `values` as one axis of a box."""
    return torch.from_numpy(values).view([-1 if other == axis else 1 for other in range(axes)])


def _signed(side: int) -> np.ndarray:
    """Return the coordinates along one side of the box: 0, 1, ..., and then ..., -2, -1."""
    return (np.arange(side) + side // 2) % side - side // 2


def _leaders(basis: np.ndarray, sides: list[int]) -> Tensor:
    """Return the first of the leading hypotheses at each place in the box."""
    hypotheses = basis.shape[1]
    axes = [_along(_signed(side) * hypotheses, axis, len(sides)) for axis, side in enumerate(sides)]
    best = torch.zeros(sides, dtype=torch.int64, device="cpu")
    for row in range(1, hypotheses):  # Its lead × H - its row, so that a tie goes to the earlier row.
        terms = (axis * weight for axis, weight in zip(axes, basis[:, row].tolist(), strict=True) if weight)
        torch.maximum(best, sum(terms, best.new_tensor(-row)), out=best)
    return best.neg_().remainder_(hypotheses).int()


def _characteristic(steps: np.ndarray, rates: np.ndarray, sides: list[int]) -> Tensor:
    """Return the noise's characteristic function, exp Σ rate (cos θ·step - 1), at the frequencies of `rfftn`."""
    frequencies = [*map(np.fft.fftfreq, sides[:-1]), np.fft.rfftfreq(sides[-1])]
    half_angles = [_along(math.pi * values, axis, len(sides)) for axis, values in enumerate(frequencies)]
    exponent = half_angles[0].new_zeros([len(values) for values in frequencies])
    for step, rate in zip(steps.tolist(), rates.tolist(), strict=True):
        terms = (angle * length for angle, length in zip(half_angles, step, strict=True) if length)
        exponent -= sum(terms, exponent.new_zeros(())).sin().square() * (2 * rate)
    return exponent.exp_()
