"""The generator and its simplest draws in one launch, where plain torch takes over a hundred."""

import torch
import triton
import triton.language as tl
from torch import Tensor

from simtorch.gpu.launching import Tile, anywhere, kernel, launch, own_rounds, own_tile, tiled
from simtorch.kernels import threefry as cipher
from simtorch.randomness.stream import Stream, shaped, spans

ENTRIES, WARPS = 256, 4
_ROUNDS, _PARITY, _ROTATIONS = map(tl.constexpr, (cipher.ROUNDS, cipher.PARITY, cipher.ROTATIONS))

# Wichura's AS 241: the numerator and the denominator, highest power first, in the centre, the tails and the far tails.
_CENTRE = tl.constexpr((
    2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
    13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665,
    5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
    5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0,
))  # fmt: skip
_TAIL = tl.constexpr((
    0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
    3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496835,
    1.0507500716444169e-09, 0.0005475938084995345, 0.015198666563616457, 0.14810397642748008,
    0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0,
))  # fmt: skip
_FAR_TAIL = tl.constexpr((
    2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
    0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501103,
    2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-05, 0.0007868691311456133,
    0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0,
))  # fmt: skip


def words(stream: Stream, rounds: range, positions: range) -> tuple[Tensor, Tensor]:
    first, second = (_drawn(stream, word, torch.int64, rounds, positions) for word in (_first_word, _second_word))
    return first, second


def integers(stream: Stream, rounds: int | range, positions: int | range | None = None) -> Tensor:
    return _drawn(stream, integer_at, torch.int64, rounds, positions)


def uniform(stream: Stream, rounds: int | range, positions: int | range | None = None) -> Tensor:
    return _drawn(stream, uniform_at, torch.float64, rounds, positions)


def normal(stream: Stream, rounds: int | range, positions: int | None = None) -> Tensor:
    return _drawn(stream, normal_at, torch.float64, rounds, positions)


def trial_keys(stream: Stream, key: tuple[int, int], trial: Tensor) -> Tensor:
    keys, (tile, programs) = trial.new_empty(len(trial), 2), tiled(len(trial), 1, ENTRIES)
    launch(_fill_keys, programs, trial.device, tile, trial.contiguous(), keys, *key, len(trial), warps=WARPS)
    return keys


def _drawn(
    stream: Stream, draw: triton.JITFunction, dtype: torch.dtype, rounds: int | range, positions: int | range | None
) -> Tensor:
    keys, (span, places) = stream.keys.contiguous(), spans(rounds, positions)
    out, rows = keys.new_empty(len(keys), len(span), len(places), dtype=dtype), len(keys) * len(span)
    tile, programs = tiled(rows, len(places), ENTRIES)
    sizes = (span.start, len(span), places.start, len(places), rows)
    launch(_fill, programs, keys.device, draw, tile, keys, out, *sizes, warps=WARPS)
    return shaped(out, rounds, positions)


@kernel
def _fill(
    DRAW: tl.constexpr, tile: Tile, keys: tl.tensor, out: tl.tensor,
    first: tl.int64, rounds: tl.int64, first_position: tl.int64, positions: tl.int64, rows: tl.int64,
) -> None:  # fmt: skip
    row, column, live = own_tile(tile, rows, positions)
    k0, k1, t = counter_of(keys, row, first, rounds)
    tl.store(out + row * positions + column, DRAW(k0, k1, t, first_position + column.to(tl.int64)), live)


@kernel
def _fill_keys(tile: Tile, trial: tl.tensor, out: tl.tensor, k0: tl.int64, k1: tl.int64, trials: tl.int64) -> None:
    row, _, live = own_rounds(tile, trials, 1)
    number = tl.load(trial + row, live, 0)
    x0, x1 = threefry(k0, k1, number, number >> 32)
    tl.store(out + 2 * row, x0.to(tl.int64), live)
    tl.store(out + 2 * row + 1, x1.to(tl.int64), live)


@triton.jit
def counter_of(keys: tl.tensor, row: tl.tensor, first: tl.tensor, rounds: tl.tensor) -> tuple[tl.tensor, ...]:
    """Return the key and the round of each `row` of a block [B, C], under `keys` [B, 2]."""
    trial = row // rounds
    return tl.load(keys + 2 * trial), tl.load(keys + 2 * trial + 1), first + (row - trial * rounds)


@triton.jit
def threefry(k0: tl.tensor, k1: tl.tensor, c0: tl.tensor, c1: tl.tensor) -> tuple[tl.tensor, tl.tensor]:
    """Encrypt the counter (c0, c1) under the key (k0, k1). Integers that broadcast go in, and uint32 comes out."""
    ka, kb = k0.to(tl.uint32), k1.to(tl.uint32)
    kc = ka ^ kb ^ _PARITY
    x0, x1 = tl.broadcast(c0.to(tl.uint32) + ka, c1.to(tl.uint32) + kb)
    for step in tl.static_range(_ROUNDS):
        x0 = x0 + x1
        x1 = (x1 << _ROTATIONS[step % 8] | x1 >> 32 - _ROTATIONS[step % 8]) ^ x0
        if step % 4 == 3:
            ka, kb, kc = kb, kc, ka
            x0, x1 = x0 + ka, x1 + kb + (step // 4 + 1)
    return x0, x1


@triton.jit
def _first_word(k0: tl.tensor, k1: tl.tensor, t: tl.tensor, position: tl.tensor) -> tl.tensor:
    return threefry(k0, k1, t, position)[0].to(tl.int64)


@triton.jit
def _second_word(k0: tl.tensor, k1: tl.tensor, t: tl.tensor, position: tl.tensor) -> tl.tensor:
    return threefry(k0, k1, t, position)[1].to(tl.int64)


@triton.jit
def integer_at(k0: tl.tensor, k1: tl.tensor, t: tl.tensor, position: tl.tensor) -> tl.tensor:
    """Return the draw of `Stream.integers`."""
    high, low = threefry(k0, k1, t, position)
    return (high >> 1).to(tl.int64) << 32 | low.to(tl.int64)


@triton.jit
def uniform_at(k0: tl.tensor, k1: tl.tensor, t: tl.tensor, position: tl.tensor) -> tl.tensor:
    """Return the draw of `Stream.uniform`."""
    return ((integer_at(k0, k1, t, position) >> 11).to(tl.float64) + 0.5) * 2.0**-52


@triton.jit
def normal_at(k0: tl.tensor, k1: tl.tensor, t: tl.tensor, position: tl.tensor) -> tl.tensor:
    """Return the draw of `Stream.normal`, to within a few ulps."""
    return normal_quantile(uniform_at(k0, k1, t, position))


@triton.jit
def normal_quantile(u: tl.tensor) -> tl.tensor:
    """Return Φ⁻¹(u)."""
    q, depth = u - 0.5, tl.sqrt(-tl.log(tl.minimum(u, 1 - u)))
    tail = _ratio(_TAIL, depth - 1.6)
    if anywhere(depth > 5):
        tail = tl.where(depth > 5, _ratio(_FAR_TAIL, depth - 5), tail)
    return tl.where(tl.abs(q) - 0.425 <= 0, q * _ratio(_CENTRE, 0.180625 - q * q), tl.where(q < 0, -tail, tail))


@triton.jit
def _ratio(TERMS: tl.constexpr, x: tl.tensor) -> tl.tensor:
    above, below = x * TERMS[0] + TERMS[1], x * TERMS[8] + TERMS[9]
    for k in tl.static_range(2, 8):
        above, below = above * x + TERMS[k], below * x + TERMS[8 + k]
    return above / below
