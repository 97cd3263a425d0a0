"""The simplest draws on the CPU."""

import numpy as np
from torch import Tensor

from simtorch.kernels.jit import kernel
from simtorch.kernels.threefry import integer, threefry
from simtorch.randomness.stream import Stream, shaped, spans


def integers(stream: Stream, rounds: int | range, positions: int | range | None = None) -> Tensor:
    span, places = spans(rounds, positions)
    bits = stream.keys.new_empty(len(stream.keys), len(span), len(places))
    fill_integers(stream.keys.numpy(), span.start, places.start, bits.numpy())
    return shaped(bits, rounds, positions)


def trial_keys(stream: Stream, key: tuple[int, int], trial: Tensor) -> Tensor:
    keys = trial.new_empty(len(trial), 2)
    fill_keys(*key, trial.contiguous().numpy(), keys.numpy())
    return keys


@kernel
def fill_integers(keys: np.ndarray, first_round: int, first_position: int, out: np.ndarray) -> None:
    """Fill `out` [B, C, P] with 63-bit draws under `keys` [B, 2]."""
    trials, rounds, positions = out.shape
    for b in range(trials):
        k0, k1 = keys[b, 0], keys[b, 1]
        if positions == 1:  # Keep the long axis innermost.
            row = out[b].reshape(rounds)
            for c in range(rounds):
                row[c] = integer(k0, k1, first_round + c, first_position)
        else:
            for c in range(rounds):
                for p in range(positions):
                    out[b, c, p] = integer(k0, k1, first_round + c, first_position + p)


@kernel
def fill_keys(k0: int, k1: int, trial: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` [B, 2] with the key of each `trial` [B] under a stream's key."""
    for b in range(len(trial)):
        out[b, 0], out[b, 1] = threefry(k0, k1, trial[b], trial[b] >> 32)
