"""Drawing from tabulated laws, at 16 random bits a draw.

A draw inverts a CDF at a 48-bit uniform. Its leading 16 bits nearly always decide the value, through one look-up.
The other 32 are generated only when they matter, so the result is that of the plain definition.
"""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numba import uint64
from torch import Tensor

from simtorch.kernels.jit import helper, inline, kernel
from simtorch.kernels.threefry import LANES, fill_block, threefry
from simtorch.randomness.laws import FINE, Laws
from simtorch.randomness.stream import Stream

FIRST_LEVEL_ENTRIES = 2**21
CHECKED = 32  # Draws that are searched for an undecided one with one vector comparison.
UNDECIDED = -128  # In the first-level table: the leading bits are not enough.
_TABLES: "WeakKeyDictionary[Laws, Tables]" = WeakKeyDictionary()


class Tables(NamedTuple):
    """L laws, and which of them each of A cells follows."""

    law: np.ndarray  # [A], or [1] where all cells follow one law
    start: np.ndarray  # [L + 1] Each law's slice of `cdf`
    low: np.ndarray  # [L] Each law's least value
    cdf: np.ndarray  # Thresholds in [0, 2^48]
    first: np.ndarray  # [L << (16 - shift)] The value, by law and leading bits
    shift: int  # Leading bits that `first` ignores, to stay small where there are many laws


def tables_of(laws: Laws) -> Tables:
    """Return the laws as the kernels take them."""
    if laws not in _TABLES:
        count = len(laws.low.array)
        shift = min(16, ((count * 2**16 - 1) // FIRST_LEVEL_ENTRIES).bit_length())
        bits = 8 if laws.largest < 256 else 32  # Bytes stay in cache, and the rare larger value is left undecided.
        first = np.empty(count << 16 - shift, f"int{bits}")
        arrays = (laws.start.array, laws.low.array, laws.cdf.array)
        fill_first(*arrays, shift, 2 ** (bits - 1) - 1, first)
        _TABLES[laws] = Tables(laws.law.array, *arrays, first, shift)
    return _TABLES[laws]


def draw(laws: Laws, stream: Stream, t: int) -> Tensor:
    out = stream.keys.new_empty(len(stream.keys), laws.cells, dtype=laws.dtype)
    _draw(tables_of(laws), stream.keys.numpy(), t, out.numpy())
    return out


@kernel
def fill_first(start: np.ndarray, low: np.ndarray, cdf: np.ndarray, shift: int, largest: int, out: np.ndarray) -> None:
    """Build the first-level table. Values beyond ±`largest` do not fit it, and stay undecided."""
    slots, width = 1 << (16 - shift), 1 << (32 + shift)
    for law in range(len(low)):
        at = start[law]
        for slot in range(slots):
            while cdf[at] <= slot * width:
                at += 1
            value = low[law] + at - start[law]
            decided = cdf[at] >= (slot + 1) * width and abs(value) <= largest
            out[law * slots + slot] = value if decided else UNDECIDED


@helper
def refine(tables: Tables, k0: int, k1: int, t: int, cell: int, leading: int) -> Any:
    """Invert the CDF at all 48 bits."""
    law = tables.law[min(cell, len(tables.law) - 1)]
    u = np.int64(leading) << 32 | np.int64(threefry(k0, k1, t, FINE + cell)[0])
    below, above = tables.start[law], tables.start[law + 1] - 1
    while below < above:
        middle = (below + above) >> 1
        if tables.cdf[middle] <= u:
            below = middle + 1
        else:
            above = middle
    return tables.low[law] + below - tables.start[law]


@inline
def look_up(tables: Tables, k0: int, k1: int, t: int, cell: int, leading: int) -> Any:
    """Return one cell's draw, given its leading bits."""
    law = tables.law[min(cell, len(tables.law) - 1)]
    value = np.int64(tables.first[uint64((law << 16 | leading) >> tables.shift)])
    return refine(tables, k0, k1, t, cell, leading) if value == UNDECIDED else value


@inline
def draw_cell(tables: Tables, k0: int, k1: int, t: int, cell: int) -> Any:
    """Return one cell's draw."""
    low, high = threefry(k0, k1, t, cell >> 2)
    word = np.int64(high if cell & 2 else low)
    return look_up(tables, k0, k1, t, cell, word >> 16 * (cell & 1) & 0xFFFF)


@inline
def leading_size(cells: int) -> int:
    """Return the length of the uint16 scratch array that `fill_leading` needs."""
    return -(-cells // (4 * LANES)) * 4 * LANES


@helper
def fill_leading(k0: int, k1: int, t: int, leading: np.ndarray) -> None:
    """Fill `leading` with each cell's leading bits in round `t`."""
    for first in range(0, len(leading) // 4, LANES):
        fill_block(k0, k1, t, first, leading)


@helper
def draw_row(tables: Tables, k0: int, k1: int, t: int, leading: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` [A] with one round's draws."""
    fill_leading(k0, k1, t, leading)
    if len(tables.low) == 1:
        first = tables.first
        for cell in range(len(out)):
            out[cell] = first[leading[cell]]
        for start in range(0, len(out), CHECKED):
            stop, undecided = min(start + CHECKED, len(out)), start + CHECKED > len(out)
            if not undecided:
                for offset in range(CHECKED):
                    undecided |= out[uint64(start + offset)] == UNDECIDED
            if undecided:
                for cell in range(start, stop):
                    if out[uint64(cell)] == UNDECIDED:
                        out[cell] = refine(tables, k0, k1, t, cell, leading[cell])
    else:
        for cell in range(len(out)):
            out[cell] = look_up(tables, k0, k1, t, cell, leading[cell])


@kernel
def _draw(tables: Tables, keys: np.ndarray, t: int, out: np.ndarray) -> None:
    """Fill `out` [B, A] with round `t`'s draws under `keys` [B, 2]."""
    leading = np.empty(leading_size(out.shape[1]), np.uint16)
    for b in range(len(out)):
        draw_row(tables, keys[b, 0], keys[b, 1], t, leading, out[b])
