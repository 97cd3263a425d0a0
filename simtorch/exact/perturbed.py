"""A perturbed leader's mean play: follow-the-leader's, blurred by the law of the noise."""

import math

import numpy as np
import scipy.fft
import torch
from torch import Tensor

from simtorch.exact import limits
from simtorch.exact.laws import Law, along
from simtorch.exact.states import States
from simtorch.pulse import pulse

ERROR = 1e-7  # The most that noise beyond the box may change the regret.


def box_sides(states: States, law: Law, t: int) -> list[int]:
    """Return the sides of a box that holds every state after `t` rounds, with the noise added to it."""
    moves, axes = states.moves, len(states.moves.basis)
    tail = ERROR / (2 * axes * states.horizon)
    reaches = (t * int(np.abs(moves.steps[:, axis]).max()) + law.reach(moves, axis, tail) for axis in range(axes))
    sides = [scipy.fft.next_fast_len(2 * reach + 1) for reach in reaches]
    limits.require(math.prod(sides), limits.BOX, "states within reach of FTPL's noise")
    return sides


def blurring_work(states: States, law: Law, t: int) -> int:
    """Return the operations of `perturbed_chances`."""
    moves, hypotheses = states.moves.differs.shape
    return math.prod(box_sides(states, law, t)) * (hypotheses + 16 * moves)


def perturbed_chances(states: States, law: Law, t: int) -> Tensor:
    """Return the chance [M, N] of differing from the first hypothesis, in each state after `t` rounds.

    The blur is a convolution, so it is done by Fourier transforms on a box that wraps around.
    """
    sides, moves = box_sides(states, law, t), states.moves
    leaders, noise = _leaders(moves.basis, sides), law.characteristic(moves, sides)
    strides = torch.tensor(leaders.stride(), device="cpu")
    wrapped = (states.coordinates(part) % strides.new_tensor(sides) for part in states.parts(t, len(sides)))
    places = torch.cat([(coordinates * strides).sum(dim=1) for coordinates in wrapped])
    chances = torch.zeros(len(moves.masses), len(places), dtype=torch.float64, device="cpu")
    for move in np.flatnonzero(~moves.idle):
        pulse("averaging over the learner's noise")
        differs = torch.from_numpy(moves.differs[move]).double()
        spectrum = torch.fft.rfftn(differs.index_select(0, leaders.flatten()).view(sides))
        if noise.is_complex():
            spectrum.mul_(noise)
        else:  # This spares a complex copy of the noise.
            torch.view_as_real(spectrum).mul_(noise[..., None])
        chances[move] = torch.fft.irfftn(spectrum, sides).flatten()[places]
        del spectrum
    return chances.clamp_(0, 1)


def _signed(side: int) -> np.ndarray:
    """Return the coordinates along one side of the box: 0, 1, ..., and then ..., -2, -1."""
    return (np.arange(side) + side // 2) % side - side // 2


def _leaders(basis: np.ndarray, sides: list[int]) -> Tensor:
    """Return the first of the leading hypotheses at each place in the box."""
    hypotheses = basis.shape[1]
    axes = [along(_signed(side) * hypotheses, axis, len(sides)) for axis, side in enumerate(sides)]
    best = torch.zeros(sides, dtype=torch.int64, device="cpu")
    for row in range(1, hypotheses):  # Its lead × H - its row, so that a tie goes to the earlier row.
        terms = (axis * weight for axis, weight in zip(axes, basis[:, row].tolist(), strict=True) if weight)
        torch.maximum(best, sum(terms, best.new_tensor(-row)), out=best)
    return best.neg_().remainder_(hypotheses).int()
