"""The simplest draws on the CPU."""

import math
from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

from simtorch.kernels.counters import COUNTERS, LANES, TILE, lay, uniforms
from simtorch.kernels.counters import words as laid_words  # Under its own name it would stand in for `Stream.words`.
from simtorch.kernels.functions import high_product, interleave, store_before, view
from simtorch.kernels.jit import lean_kernel
from simtorch.kernels.normals import UNIFORM, WORK, normals
from simtorch.kernels.threefry import threefry
from simtorch.randomness.stream import Stream, spans


def integers(stream: Stream, rounds: int | range, positions: int | range | None = None) -> Tensor:
    return _drawn(_fill_integers, torch.int64, stream, rounds, positions)


def below(stream: Stream, limit: int | Tensor, rounds: int | range, positions: int | None = None) -> Tensor:
    if isinstance(limit, Tensor) and limit.dtype == torch.int64:
        limits = limit.numpy()
    elif isinstance(limit, int) and 0 < limit < 2**63:
        limits = np.array(limit, np.int64)
    else:
        return NotImplemented
    drawn = integers(stream, rounds, positions)
    if not _is_leading(limits.shape, drawn.shape) or not _reduce(drawn.numpy().ravel(), limits.flatten()):
        return drawn % limit
    return drawn


def coins(stream: Stream, chance: float, rounds: int | range, positions: int | None = None) -> Tensor:
    if not 0 <= chance <= 1:
        return NotImplemented
    last = 2 * round(chance * 2**62) - 1
    return torch.from_numpy(integers(stream, rounds, positions).numpy() <= last)


def uniform(stream: Stream, rounds: int | range, positions: int | range | None = None) -> Tensor:
    return _drawn(_fill_uniform, torch.float64, stream, rounds, positions) if stream.float64 else NotImplemented


def normal(stream: Stream, rounds: int | range, positions: int | None = None) -> Tensor:
    if not stream.float64:
        return NotImplemented
    return _drawn(_fill_normal, torch.float64, stream, rounds, positions, WORK.array)


def trial_keys(stream: Stream, key: tuple[int, int], trial: Tensor) -> Tensor:
    keys = trial.new_empty(len(trial), 2)
    _fill_keys(*key, trial.contiguous().numpy(), keys.numpy())
    return keys


def _drawn(
    fill: Callable[..., None],
    dtype: torch.dtype,
    stream: Stream,
    rounds: int | range,
    positions: int | range | None,
    *work: np.ndarray,
) -> Tensor:
    span, places = spans(rounds, positions)
    keys, shape = stream.keys.numpy(), (len(span), len(places))
    axes = shape[isinstance(rounds, int) : 1 if positions is None else 2]
    out = torch.empty(len(keys), *axes, dtype=dtype, device="cpu")
    fill(COUNTERS.array, keys, span.start, places.start, shape, out.numpy().ravel(), *work)
    return out


def _is_leading(part: tuple[int, ...], whole: tuple[int, ...]) -> bool:
    """Return whether broadcasting the shape `part` to `whole` only repeats each entry in a row."""
    part = (1,) * (len(whole) - len(part)) + part
    shared = max((axis + 1 for axis, size in enumerate(part) if size != 1), default=0)
    return len(part) == len(whole) and part[:shared] == whole[:shared] and math.prod(whole) > 0


@lean_kernel
def _fill_integers(
    counters: np.ndarray, keys: np.ndarray, t: int, position: int, shape: tuple[int, int], out: np.ndarray
) -> None:
    """Fill a flattened `out` [B, C, P] with 63-bit draws under `keys` [B, 2]. `shape` is (C, P)."""
    for start in range(0, len(out), TILE):
        size = min(TILE, len(out) - start)
        lay(counters, keys, t, position, np.int64(1), shape, start, size)
        for i in range(0, size, LANES):
            high, low = laid_words(counters, i, np.int64(0))
            store_before(out, start + i, view(interleave(low, high >> 1), np.int64), len(out))


@lean_kernel
def _fill_uniform(
    counters: np.ndarray, keys: np.ndarray, t: int, position: int, shape: tuple[int, int], out: np.ndarray
) -> None:
    zero = np.int64(0)
    for start in range(0, len(out), TILE):
        size = min(TILE, len(out) - start)
        lay(counters, keys, t, position, np.int64(1), shape, start, size)
        uniforms(counters, zero, size, zero, out, start)


@lean_kernel
def _fill_normal(
    counters: np.ndarray,
    keys: np.ndarray,
    t: int,
    position: int,
    shape: tuple[int, int],
    out: np.ndarray,
    work: np.ndarray,
) -> None:
    zero = np.int64(0)
    for start in range(0, len(out), TILE):
        size = min(TILE, len(out) - start)
        lay(counters, keys, t, position, np.int64(1), shape, start, size)
        uniforms(counters, zero, size, zero, work, np.int64(UNIFORM))
        normals(work, size, out, start)


@lean_kernel
def _reduce(draws: np.ndarray, limits: np.ndarray) -> bool:
    """Take equal runs of `draws` modulo each of `limits`, with one division a run. Refuse limits below 1."""
    for j in range(len(limits)):
        if limits[j] < 1:
            return False
    run = len(draws) // len(limits)
    for j in range(len(limits)):
        limit = np.uint64(limits[j])
        inverse = ~np.uint64(0) // limit
        for i in range(np.uint64(j * run), np.uint64(j * run + run)):
            rest = np.uint64(draws[i]) - high_product(draws[i], inverse) * limit  # The quotient is at most 1 short.
            draws[i] = min(rest, rest - limit)
    return True


@lean_kernel
def _fill_keys(k0: int, k1: int, trial: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` [B, 2] with the key of each `trial` [B] under a stream's key."""
    for b in range(len(trial)):
        out[b, 0], out[b, 1] = threefry(k0, k1, trial[b], trial[b] >> 32)
