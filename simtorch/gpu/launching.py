"""Declaring and launching Triton kernels, and the tile of a tensor that one program takes.

Three traps in kernels: a Python float is float32 as an argument, in a comparison and in `where`, and float64 only in
arithmetic with a float64 tensor; a loop to a bound that is no `constexpr` must be a `while`, for the interpreter; and
threads may share an entry, so a barrier stands between reading it and writing it.
"""

import contextlib
import inspect
from collections.abc import Callable
from typing import NamedTuple

import torch
import triton
import triton.language as tl
from torch import Tensor

WARP = 32


def kernel(function: Callable[..., None]) -> triton.JITFunction:
    """Declare a kernel that is compiled once for all values of its `tl.int64` arguments."""
    parameters = inspect.signature(function).parameters
    return triton.jit(function, do_not_specialize=[name for name, p in parameters.items() if p.annotation is tl.int64])


def launch(
    declared: triton.JITFunction, programs: int, device: torch.device, *arguments: object, warps: int = 1
) -> None:
    """Run a kernel. Products and sums are rounded apart, as torch rounds them on the CPU."""
    if programs:  # Triton launches on the current device, whichever holds the tensors.
        with torch.cuda.device(device) if device.type == "cuda" else contextlib.nullcontext():
            declared.run(*arguments, grid=(programs,), warmup=False, num_warps=warps, enable_fp_fusion=False)


def pieces(count: int, size: int) -> int:
    """Return how many pieces of that size cover `count`."""
    return -(-count // size)


def power_of_two(count: int) -> int:
    """Return the least power of two that is at least `count`."""
    return 1 << max(0, count - 1).bit_length()


def by_rows(tensor: Tensor) -> Tensor:
    """Return `tensor` as a matrix whose rows are each contiguous. It is a view, if it can be."""
    matrix = tensor.flatten(0, -2)
    return matrix if matrix.stride(1) == 1 or matrix.shape[1] == 1 else matrix.contiguous()


class Tile(NamedTuple):
    """The rows and columns that one program takes, as `constexpr`s."""

    ROWS: tl.constexpr
    WIDTH: tl.constexpr


def tiled(rows: int, columns: int, entries: int, narrowest: int = 1) -> tuple[Tile, int]:
    """Return a tile of that many `entries` for a matrix, and the number of programs."""
    width = max(narrowest, min(entries, power_of_two(columns)))
    tile = Tile(tl.constexpr(entries // width), tl.constexpr(width))
    return tile, pieces(rows, entries // width) * pieces(columns, width)


@triton.jit
def own_tile(tile: Tile, rows: tl.tensor, columns: tl.tensor) -> tuple[tl.tensor, tl.tensor, tl.tensor]:
    """Return this program's rows [ROWS, 1], its columns [1, WIDTH], and which entries exist. Spare rows repeat."""
    across = ((columns + tile.WIDTH - 1) // tile.WIDTH).to(tl.int32)
    row = (tl.program_id(0) // across).to(tl.int64) * tile.ROWS + tl.arange(0, tile.ROWS)[:, None]
    column = tl.program_id(0) % across * tile.WIDTH + tl.arange(0, tile.WIDTH)[None, :]
    return tl.minimum(row, rows - 1), column, (row < rows) & (column < columns)


@triton.jit
def own_rounds(tile: Tile, trials: tl.tensor, rounds: tl.tensor) -> tuple[tl.tensor, tl.tensor, tl.tensor]:
    """Return the trial and the column of this program's entries of [B, C], and which exist. One tile suits every C."""
    entry = tl.program_id(0).to(tl.int64) * tile.ROWS + tl.arange(0, tile.ROWS)
    return entry // rounds, entry % rounds, entry < trials * rounds


@triton.jit
def anywhere(mask: tl.tensor) -> tl.tensor:
    """Return whether `mask` holds in any entry of this program's tile."""
    return tl.max(mask.to(tl.int32)) > 0
