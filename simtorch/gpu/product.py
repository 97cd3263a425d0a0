"""Whole numbers of any size times a table of -1, 0 and 1, exactly, on the int8 tensor cores.

Triton has no int8 product for cards below sm_80. There the same digits are multiplied as float16, which is exact too.
"""

import functools

import torch
import triton
import triton.language as tl
from torch import Tensor
from triton.language.target_info import current_target

from simtorch.gpu.launching import Tile, anywhere, kernel, launch, own_tile, pieces

SIDE, DEPTH, WARPS = 64, 64, 8  # A program's tile of the result is SIDE × SIDE. It takes DEPTH cells at a time.
FLOAT_DEPTH = 16  # Without tensor cores, more would not fit in a thread's registers.
LONGEST = 2**24 - 1  # Cells over which int32 holds a digit's sums.
_BIAS = tl.constexpr(0x0080808080808080)  # With it, the bytes of a number are its digits in -128..127, plus 128.


def whole_product(weights: Tensor, table: Tensor) -> Tensor:
    """Return integer `weights` [..., A] times the rows of an int8 `table` [H, A]: int32 for int8, and else int64."""
    (size, cells), rows = table.shape, weights.numel() // table.shape[1]
    out = weights.new_empty(
        *weights.shape[:-1], size, dtype=torch.int32 if weights.dtype == torch.int8 else torch.int64
    )
    tile, programs = Tile(tl.constexpr(SIDE), tl.constexpr(SIDE)), pieces(rows, SIDE) * pieces(size, SIDE)
    int8 = multiplies_int8(out.device)
    sizes = (rows, size, cells, DEPTH if int8 else FLOAT_DEPTH, int8)
    launch(_multiply, programs, out.device, tile, weights.contiguous(), table, out, *sizes, warps=WARPS)
    return out


@functools.cache
def _card(device: torch.device) -> int:
    major, minor = torch.cuda.get_device_capability(device)
    return 10 * major + minor


def multiplies_int8(device: torch.device) -> bool:
    """Return whether Triton compiles an int8 product for `device`."""
    if device.type == "cuda":
        return _card(device) >= 80
    target = current_target()  # Kernels can be compiled for a card that is not there, or be interpreted.
    return target is None or target.arch >= 80


@kernel
def _multiply(
    tile: Tile, weights: tl.tensor, table: tl.tensor, out: tl.tensor,
    rows: tl.int64, size: tl.int64, CELLS: tl.constexpr, DEPTH: tl.constexpr, INT8: tl.constexpr,
) -> None:  # fmt: skip
    row, column, live = own_tile(tile, rows, size)
    left, right = weights + row * CELLS, table + tl.minimum(column, size - 1).to(tl.int64) * CELLS
    if weights.dtype.element_ty == tl.int8:
        product, _ = _digit_product(left, right, None, CELLS, DEPTH, INT8)
    else:  # One pass for each digit in base 256 that a weight of this tile has.
        product, shift, more = tl.zeros(live.shape, tl.int64), tl.zeros((), tl.int64), tl.full((), 1, tl.int1)
        while more:
            part, more = _digit_product(left, right, shift, CELLS, DEPTH, INT8)
            product += part.to(tl.int64) << shift
            shift += 8
    tl.store(out + row * size + column, product, live)


@triton.jit
def _digit_product(
    left: tl.tensor, right: tl.tensor, shift: tl.tensor, CELLS: tl.constexpr, DEPTH: tl.constexpr, INT8: tl.constexpr
) -> tuple[tl.tensor, tl.tensor]:
    """Return the product of the weights' digit at bit `shift`, and whether a weight has a higher one."""
    product, higher = tl.zeros((left.shape[0], right.shape[1]), tl.int32), tl.zeros((left.shape[0], DEPTH), tl.int1)
    for first in range(0, CELLS, DEPTH):
        cell = first + tl.arange(0, DEPTH)
        digit = tl.load(left + cell[None, :], cell[None, :] < CELLS, 0)
        if shift is not None:
            digits = ((digit.to(tl.int64) + _BIAS) ^ _BIAS) >> shift
            digit, higher = digits.to(tl.int8), higher | ((digits >> 8 != 0) & (shift < 56))
        signs = tl.load(right + cell[:, None], cell[:, None] < CELLS, 0)
        if INT8:
            product = tl.dot(digit, signs, product, out_dtype=tl.int32)
        else:  # The sums stay within 128 × DEPTH, and are taken in float32.
            product += tl.dot(digit.to(tl.float16), signs.to(tl.float16)).to(tl.int32)
    return product, anywhere(higher)
