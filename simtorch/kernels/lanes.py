"""Working space for kernels that give each lane of a vector a row of its own."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from simtorch.kernels.jit import helper
from simtorch.kernels.vectors import BYTES, address, shuffle

PIECE = 16  # Bytes within which every CPU shuffles cheaply.


def lanes_of(dtype: Any) -> int:
    """Return how many numbers of that type fill a vector."""
    return BYTES // np.dtype(dtype).itemsize


def padded(count: int, dtype: Any) -> int:
    """Round `count` up to an odd number of vectors, so that rows of that length do not crowd one set of the cache."""
    return (-(-count // lanes_of(dtype)) | 1) * lanes_of(dtype)


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    """Return zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    space = np.zeros(size + BYTES, np.uint8)
    start = -space.ctypes.data % BYTES
    return space[start : start + size].view(dtype).reshape(shape)


class Scratch:
    """Memory that is used again and again, by one thread."""

    def __init__(self) -> None:
        self._space = np.empty(0, np.uint8)

    def take(self, shape: tuple[int, ...], dtype: Any) -> np.ndarray:
        """Return an array, which overwrites the last one."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        if size > len(self._space):
            self._space = aligned((size,), np.uint8)
        return np.ndarray(shape, dtype, self._space)


@intrinsic
def _turn_tile(_context: Any, source: Any, start: Any, stride: Any, target: Any, place: Any, step: Any) -> Any:
    """Transpose PIECE bytes from each of L rows into vectors of L lanes."""
    side, pieces = 8 * PIECE // source.dtype.bitwidth, BYTES // PIECE
    lanes = side * pieces

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        def at(kind: Any, rows: Any, row: int, count: int) -> Any:
            array, first, gap = rows
            place = builder.add(first, builder.mul(gap, gap.type(row)))
            return address(
                context, builder, kind, array, place, ir.VectorType(context.get_value_type(kind.dtype), count)
            )

        def joined(parts: list[Any]) -> Any:
            if len(parts) == 1:
                return parts[0]
            left, right = joined(parts[: len(parts) // 2]), joined(parts[len(parts) // 2 :])
            return shuffle(builder, left, right, list(range(2 * left.type.count)))

        def interleaved(left: Any, right: Any, half: int) -> Any:
            order = [i - i % side + half * side // 2 + i % side // 2 + i % 2 * lanes for i in range(lanes)]
            return shuffle(builder, left, right, order)

        rows = [builder.load(at(source, arguments[:3], row, side), align=1) for row in range(lanes)]
        vectors = [joined(rows[row::side]) for row in range(side)]
        for _ in range(side.bit_length() - 1):
            vectors = [interleaved(vectors[i // 2], vectors[i // 2 + side // 2], i % 2) for i in range(side)]
        for row, vector in enumerate(vectors):
            builder.store(vector, at(target, arguments[3:], row, lanes), align=1)

    return types.void(source, types.int64, types.int64, target, types.int64, types.int64), generate


@helper
def transpose(source: np.ndarray, rows: int, start: int, stop: int, target: np.ndarray) -> None:
    """Write `source[:rows, start:stop]`, transposed, to `target`. Both must have room up to the next whole vector."""
    stride, step = source.shape[1], target.shape[1]
    for row in range(0, rows, BYTES // source.itemsize):
        for column in range(0, stop - start, PIECE // source.itemsize):
            _turn_tile(source, row * stride + start + column, stride, target, column * step + row, step)
