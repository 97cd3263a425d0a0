"""Draws from tabulated laws, for a block of trials and rounds in one launch. They take only integers."""

import itertools
import weakref
from typing import NamedTuple

import numpy as np
import torch
import triton
import triton.language as tl
from torch import Tensor

from simtorch.gpu.launching import Tile, anywhere, kernel, launch, own_tile, tiled
from simtorch.randomness.laws import FINE, Laws
from simtorch.randomness.stream import Stream
from simtorch.randomness.stream.gpu import counter_of, threefry
from simtorch.randomness.trials import Constant

ENTRIES = 256
MOST_LOOKED_UP = 32  # Laws. The look-up tables of more would not stay in a card's cache, so those are searched.
_FINE = tl.constexpr(FINE)
_look_ups: weakref.WeakKeyDictionary[Laws, Constant | None] = weakref.WeakKeyDictionary()


class _Tables(NamedTuple):
    law: Tensor | None  # None where all cells follow one law.
    start: Tensor
    low: Tensor
    cdf: Tensor
    look_up: Tensor | None
    STEPS: tl.constexpr


def draw(laws: Laws, stream: Stream, t: int) -> Tensor:
    return draw_block(laws, stream, range(t, t + 1))[:, 0]


def draw_block(laws: Laws, stream: Stream, rounds: range, cell: Tensor | None = None, fresh: bool = True) -> Tensor:
    """Return the draws [B, C, A], or [B, C, 1] at each round's `cell` [B, C]. Unless `fresh`, all are round 1's."""
    keys, device = stream.keys.contiguous(), stream.keys.device
    rows, columns = len(keys) * len(rounds), laws.cells if cell is None else 1
    out = torch.empty(len(keys), len(rounds), columns, dtype=laws.dtype, device=device)
    tables = _tables(laws, device)
    tile, programs = tiled(rows, columns, ENTRIES, narrowest=4) if cell is None else tiled(rows, 1, ENTRIES // 4)
    own = None if cell is None else cell.contiguous()
    launch(_fill, programs, device, tile, tables, keys, own, out, rounds.start, len(rounds), rows, columns, fresh)
    return out


def _tables(laws: Laws, device: torch.device) -> _Tables:
    if laws not in _look_ups:
        _look_ups[laws] = _look_up(laws)
    law = laws.law if len(laws.law.array) > 1 else None
    parts = (law, laws.start, laws.low, laws.cdf, _look_ups[laws])
    return _Tables._make([*(part and part.on(device) for part in parts), tl.constexpr(laws.steps)])


def _look_up(laws: Laws) -> Constant | None:
    """Return [L, 2^16]: for each value of the leading bits, the draw's place in its law, or -1 if they do not tell."""
    if len(laws.low.array) > MOST_LOOKED_UP or laws.steps > 15:
        return None
    least = np.arange(2**16, dtype=np.int64) << 32
    rows = []
    for first, stop in itertools.pairwise(laws.start.array):
        lowest, highest = np.searchsorted(laws.cdf.array[first:stop], [least, least + 2**32 - 1], side="right")
        rows.append(np.where(lowest == highest, lowest, -1))
    return Constant(np.array(rows, dtype=np.int8 if laws.steps <= 7 else np.int16))


@kernel
def _fill(
    tile: Tile, tables: _Tables, keys: tl.tensor, own: tl.tensor, out: tl.tensor,
    first: tl.int64, rounds: tl.int64, rows: tl.int64, columns: tl.int64, FRESH: tl.constexpr,
) -> None:  # fmt: skip
    row, column, live = own_tile(tile, rows, columns)
    k0, k1, t = counter_of(keys, row, first, rounds)
    if not FRESH:
        t = tl.full(t.shape, 1, tl.int64)
    if own is None:  # One call of the generator gives four cells their leading 16 bits.
        cell = tl.minimum(column, columns - 1).to(tl.int32)
        w0, w1 = threefry(k0, k1, t, tl.min(column) // 4 + tl.arange(0, tile.WIDTH // 4)[None, :])
        leading = tl.interleave(tl.interleave(w0 & 0xFFFF, w1 & 0xFFFF), tl.interleave(w0 >> 16, w1 >> 16))
    else:
        cell = tl.load(own + row).to(tl.int32)
        w0, w1 = threefry(k0, k1, t, cell >> 2)
        leading = tl.where((cell & 2) != 0, w1, w0) >> (16 * (cell & 1)).to(tl.uint32) & 0xFFFF
    tl.store(out + row * columns + column, _invert(tables, k0, k1, t, cell, leading.to(tl.int64)), live)


@triton.jit
def _invert(
    tables: _Tables, k0: tl.tensor, k1: tl.tensor, t: tl.tensor, cell: tl.tensor, leading: tl.tensor
) -> tl.tensor:
    """Return each cell's draw. The trailing 32 bits are made only for a tile in which a draw depends on them."""
    law = 0 if tables.law is None else tl.load(tables.law + cell)
    zero = tl.zeros(leading.shape, tl.int32)
    first, last = tl.load(tables.start + law).to(tl.int32), tl.load(tables.start + law + 1).to(tl.int32) - 1
    if tables.look_up is None:
        at = _search(tables, first + zero, last + zero, leading << 32)
        place, is_open = at - first, tl.load(tables.cdf + at) < (leading + 1) << 32
    else:
        place = tl.load(tables.look_up + (law << 16) + leading).to(tl.int32)
        is_open = place < 0
    if anywhere(is_open):
        trailing, _ = threefry(k0, k1, t, cell.to(tl.int64) + _FINE)
        place = _search(tables, first + zero, last + zero, leading << 32 | trailing.to(tl.int64)) - first
    return tl.load(tables.low + law) + place


@triton.jit
def _search(tables: _Tables, below: tl.tensor, above: tl.tensor, u: tl.tensor) -> tl.tensor:
    """Return the first index in below..above at which the CDF exceeds `u`."""
    for _ in tl.static_range(tables.STEPS):
        middle = (below + above) >> 1
        beyond = tl.load(tables.cdf + middle) <= u
        below, above = tl.where(beyond, middle + 1, below), tl.where(beyond, above, middle)
    return below
