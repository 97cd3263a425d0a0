"""Drawing from tabulated laws, at 16 random bits a draw.

A draw inverts a CDF at a 48-bit uniform. Its leading 16 bits nearly always decide the value, through one look-up.
The other 32 are generated only when they matter, so the result is that of the plain definition.
"""

from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from numba import uint64
from torch import Tensor

from simtorch.kernels.functions import lane_bits
from simtorch.kernels.jit import helper, inline, kernel
from simtorch.kernels.threefry import LANES, fill_block, threefry
from simtorch.kernels.vectors import BYTES, load, trailing_zeros
from simtorch.randomness.laws import FINE, Laws
from simtorch.randomness.stream import Stream
from simtorch.randomness.trials import Constant

FIRST_LEVEL_ENTRIES = 2**21
NARROW = 32  # Up to this many cells, a row would leave most of the generator's lanes idle.
OVERRUN = 4 * LANES  # The generator may write so many leading bits beyond the end of a row.
UNDECIDED = -128  # In the first-level table: the leading bits are not enough.
_TABLES: "WeakKeyDictionary[Laws, Tables]" = WeakKeyDictionary()


class Tables(NamedTuple):
    """L laws, and which of them each of A cells follows."""

    law: np.ndarray  # [A], or [1] where all cells follow one law
    start: np.ndarray  # [L + 1] Each law's slice of `cdf`
    cdf: np.ndarray  # Thresholds in [0, 2^48]
    outcomes: np.ndarray  # What is drawn below each threshold
    first: np.ndarray  # [L << (16 - shift)] The value, by law and leading bits
    shift: int  # Leading bits that `first` ignores, to stay small where there are many laws


def tables_of(laws: Laws, values: Constant | None = None) -> Tables:
    """Return the laws as the kernels take them. They may draw indices into `values`, which are then always the same."""
    if laws not in _TABLES:
        start, cdf, count = laws.start.array, laws.cdf.array, len(laws.low.array)
        value = np.arange(len(cdf)) + (laws.low.array - start[:-1]).repeat(np.diff(start))
        value = value if values is None else values.array[value]
        shift = min(16, ((count * 2**16 - 1) // FIRST_LEVEL_ENTRIES).bit_length())
        largest = np.abs(value).max()
        bits = 8 if largest < 256 else 32 if largest < 2**31 else 64  # The rare value beyond a byte is left undecided.
        first, value = np.empty(count << 16 - shift, f"int{bits}"), value.astype(f"int{max(bits, 32)}")
        fill_first(start, cdf, value, shift, 2 ** (bits - 1) - 1, first)
        _TABLES[laws] = Tables(laws.law.array, start, cdf, value, first, shift)
    return _TABLES[laws]


def draw(laws: Laws, stream: Stream, t: int) -> Tensor:
    out = stream.keys.new_empty(len(stream.keys), laws.cells, dtype=laws.dtype)
    fill_rows(tables_of(laws), stream.keys.numpy(), t, 1, out.numpy().reshape(len(out), 1, -1))
    return out


@kernel
def fill_first(
    start: np.ndarray, cdf: np.ndarray, value: np.ndarray, shift: int, largest: int, out: np.ndarray
) -> None:
    """Build the first-level table. Values beyond ±`largest` do not fit it, and stay undecided."""
    slots, width = 1 << (16 - shift), 1 << (32 + shift)
    for law in range(len(start) - 1):
        at = start[law]
        for slot in range(slots):
            while cdf[at] <= slot * width:
                at += 1
            decided = cdf[at] >= (slot + 1) * width and abs(value[at]) <= largest
            out[law * slots + slot] = value[at] if decided else UNDECIDED


@inline
def whole_uniform(k0: int, k1: int, t: int, cell: int, leading: int) -> np.int64:
    """Return a cell's uniform number with all its 48 bits."""
    return np.int64(leading) << 32 | np.int64(threefry(k0, k1, t, FINE + cell)[0])


@helper
def refine(tables: Tables, k0: int, k1: int, t: int, cell: int, leading: int) -> int:
    """Invert the CDF at all 48 bits."""
    law = tables.law[min(cell, len(tables.law) - 1)]
    u = whole_uniform(k0, k1, t, cell, leading)
    below, above = tables.start[law], tables.start[law + 1] - 1
    while below < above:
        middle = (below + above) >> 1
        if tables.cdf[middle] <= u:
            below = middle + 1
        else:
            above = middle
    return tables.outcomes[below]


@inline
def look_up(tables: Tables, k0: int, k1: int, t: int, cell: int, leading: int) -> int:
    """Return one cell's draw, given its leading bits."""
    law = tables.law[min(cell, len(tables.law) - 1)]
    value = np.int64(tables.first[uint64((law << 16 | leading) >> tables.shift)])
    return refine(tables, k0, k1, t, cell, leading) if value == UNDECIDED else int(value)


@inline
def draw_cell(tables: Tables, k0: int, k1: int, t: int, cell: int) -> int:
    """Return one cell's draw."""
    return look_up(tables, k0, k1, t, cell, leading_at(k0, k1, t, cell))


@inline
def leading_at(k0: int, k1: int, t: int, cell: int) -> int:
    """Return the leading 16 bits of a cell's uniform number."""
    return _leading_of(_words(k0, k1, t, cell >> 2), cell)


@inline
def _leading_of(words: np.int64, cell: int) -> int:
    return int(words >> 16 * (cell & 3) & 0xFFFF)


@inline
def _words(k0: int, k1: int, t: int, position: int) -> np.int64:
    low, high = threefry(k0, k1, t, position)
    return np.int64(high) << 32 | np.int64(low)


@kernel
def fill_cells(tables: Tables, keys: np.ndarray, first: int, step: int, cell: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` [B, C, 1] with the draws at `cell` [B, C], in the rounds from `first` on, `step` apart."""
    words = np.empty(out.shape[1], np.int64)
    for b in range(len(out)):
        k0, k1, cells = keys[b, 0], keys[b, 1], cell[b]
        for c in range(len(words)):
            words[c] = _words(k0, k1, first + c * step, cells[c] >> 2)
        for c in range(len(words)):
            out[b, c, 0] = look_up(tables, k0, k1, first + c * step, cells[c], _leading_of(words[c], cells[c]))


@kernel
def fill_sums(
    tables: Tables, keys: np.ndarray, first: int, step: int, edges: np.ndarray, cell: np.ndarray, out: np.ndarray
) -> None:
    """Fill `out` [B, C, A] with sums of draws from one law. Sum a takes the positions between `edges` [B or 1, A + 1].

    Where A is 1, `cell` [B × C] may say whose sums they are.
    """
    trials, rounds, width = out.shape
    drawn = np.empty(edges[:, -1].max(), tables.outcomes.dtype)
    leading = np.empty(len(drawn) + OVERRUN, np.uint16)
    before = np.zeros(len(drawn) + 1, np.int64)
    for b in range(trials):
        for c in range(rounds):
            own = cell[b * rounds + c] if len(cell) else 0
            ends = edges[min(b, len(edges) - 1), own : own + width + 1]
            start, total = ends[0] // 4 * 4, np.int64(0)
            draw_row(tables, keys[b, 0], keys[b, 1], first + c * step, start, leading, drawn[start : ends[width]])
            before[start] = 0
            for i in range(uint64(start), uint64(ends[width])):
                total += drawn[i]
                before[i + uint64(1)] = total
            for a in range(width):
                out[b, c, a] = before[uint64(ends[a + 1])] - before[uint64(ends[a])]


@kernel
def fill_reals(
    tables: Tables, keys: np.ndarray, first: int, step: int, gain: np.ndarray, unit: np.ndarray, out: np.ndarray
) -> None:
    """As `fill_rows`, but write round(k × `gain`) × `unit` for a draw k. Both are [C]."""
    leading, drawn = np.empty(out.shape[2] + OVERRUN, np.uint16), np.empty(out.shape[2], tables.outcomes.dtype)
    for b in range(len(out)):
        for c in range(out.shape[1]):
            draw_row(tables, keys[b, 0], keys[b, 1], first + c * step, np.int64(0), leading, drawn)
            row, own_gain, own_unit = out[b, c], gain[c], unit[c]
            for a in range(len(row)):
                row[a] = np.rint(drawn[a] * own_gain) * own_unit


def fill_rows(tables: Tables, keys: np.ndarray, first: int, step: int, out: np.ndarray) -> None:
    """Fill `out` [B, C, A] with the draws under `keys` [B, 2], in the rounds from `first` on, `step` apart."""
    _, rounds, cells = out.shape
    is_narrow = cells <= NARROW // 2 or (cells <= NARROW and rounds >= 8)
    (_fill_narrow if is_narrow else _fill_wide)(tables, keys, first, step, out)


@kernel
def _fill_narrow(tables: Tables, keys: np.ndarray, first: int, step: int, out: np.ndarray) -> None:
    """The rounds fill the generator's lanes."""
    words = np.empty(out.shape[1], np.int64)
    for b in range(len(out)):
        k0, k1 = keys[b, 0], keys[b, 1]
        for start in range(0, out.shape[2], 4):
            for c in range(len(words)):
                words[c] = _words(k0, k1, first + c * step, start >> 2)
            for cell in range(start, min(start + 4, out.shape[2])):
                for c in range(len(words)):
                    out[b, c, cell] = look_up(tables, k0, k1, first + c * step, cell, _leading_of(words[c], cell))


@kernel
def _fill_wide(tables: Tables, keys: np.ndarray, first: int, step: int, out: np.ndarray) -> None:
    """The cells fill the generator's lanes."""
    leading = np.empty(out.shape[2] + OVERRUN, np.uint16)
    for b in range(len(out)):
        for c in range(out.shape[1]):
            draw_row(tables, keys[b, 0], keys[b, 1], first + c * step, np.int64(0), leading, out[b, c])


@inline
def draw_row(tables: Tables, k0: int, k1: int, t: int, start: int, space: np.ndarray, row: np.ndarray) -> None:
    """Fill `row` with the draws from the cell `start` on, a multiple of 4. `space` takes the leading bits."""
    for position in range(start // 4, (start + len(row) + 3) // 4, LANES):
        fill_block(k0, k1, t, position, space)
    table, leading = tables.first, space[start:]
    if len(tables.start) == 2:
        _gather(table, leading, row)
    else:
        for i in range(len(row)):
            row[i] = table[uint64((tables.law[uint64(start + i)] << 16 | leading[i]) >> tables.shift)]
    _refine_row(tables, k0, k1, t, start, leading, row)


@inline
def _gather(table: np.ndarray, leading: np.ndarray, row: np.ndarray) -> None:
    """Look each cell up. One load fetches the leading bits of four."""
    whole = len(row) // 8
    words = leading[: 8 * whole].view(np.int64)
    for start in range(whole):
        for place in range(8):
            row[uint64(8 * start + place)] = table[_leading_of(words[uint64(2 * start + place // 4)], place)]
    for cell in range(8 * whole, len(row)):
        row[cell] = table[leading[cell]]


@inline
def _refine_row(tables: Tables, k0: int, k1: int, t: int, first: int, leading: np.ndarray, row: np.ndarray) -> None:
    """Replace the draws that the first level left undecided."""
    lanes = BYTES // row.itemsize
    for start in range(0, len(row), lanes):
        is_whole = start + lanes <= len(row)
        marked = np.int64(lane_bits(load(row, start) == UNDECIDED)) if is_whole else _marked(row[start:])
        while marked:
            cell = start + trailing_zeros(marked)
            row[cell] = refine(tables, k0, k1, t, first + cell, leading[cell])
            marked &= marked - 1


@inline
def _marked(rest: np.ndarray) -> np.int64:
    marked = np.int64(0)
    for cell in range(len(rest)):
        marked |= np.int64(rest[cell] == UNDECIDED) << cell
    return marked
