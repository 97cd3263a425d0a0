"""Threefry-2x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011), in a form that LLVM vectorises."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from simtorch.kernels.jit import inline

ROTATIONS = (13, 15, 26, 6, 17, 29, 16, 24)
PARITY = 0x1BD11BDA
ROUNDS = 20
LANES = 32  # Counters that are encrypted at once. LLVM splits them over whatever registers the CPU has.


def _encrypt(builder: Any, k0: Any, k1: Any, x0: Any, x1: Any) -> tuple[Any, Any]:
    """Emit the cipher as LLVM IR, on 32-bit words or vectors of them. numba would widen each step to 64 bits."""
    word = k0.type
    keys = (k0, k1, builder.xor(builder.xor(k0, k1), word(PARITY)))
    x0, x1 = builder.add(x0, k0), builder.add(x1, k1)
    for step in range(ROUNDS):
        turn = ROTATIONS[step % 8]
        x0 = builder.add(x0, x1)
        x1 = builder.xor(builder.or_(builder.shl(x1, word(turn)), builder.lshr(x1, word(32 - turn))), x0)
        if step % 4 == 3:
            group = step // 4 + 1
            x0 = builder.add(x0, keys[group % 3])
            x1 = builder.add(x1, builder.add(keys[(group + 1) % 3], word(group)))
    return x0, x1


@intrinsic
def threefry(_context: Any, k0: Any, k1: Any, c0: Any, c1: Any) -> Any:
    """Return the two words that encrypt the counter (c0, c1) under the key (k0, k1)."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_tuple(builder, signature.return_type, _encrypt(builder, *arguments))

    return types.UniTuple(types.uint32, 2)(*[types.uint32] * 4), generate


@intrinsic
def threefry_lanes(_context: Any, k0: Any, k1: Any, c0: Any, c1: Any) -> Any:
    """The same for four uint32 vectors."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_tuple(builder, signature.return_type, _encrypt(builder, *arguments))

    return types.UniTuple(k0, 2)(k0, k0, k0, k0), generate


# The loop vectoriser would take one register at a time and wait on each step of the cipher, so `fill_block` spells out
# its vectors. Its array must be contiguous.
_WORD = ir.IntType(32)
_VECTOR, _PAIRS = ir.VectorType(_WORD, LANES), ir.VectorType(_WORD, 2 * LANES)


def _splat(builder: Any, value: Any) -> Any:
    return builder.shuffle_vector(builder.insert_element(_VECTOR(0), value, _WORD(0)), _VECTOR(0), _VECTOR(0))


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any, vector: Any) -> Any:
    """Return a pointer to the `index`-th group of words of an array, where a group is one lane's share of `vector`."""
    data = builder.bitcast(context.make_array(kind)(context, builder, array).data, _WORD.as_pointer())
    offset = builder.mul(builder.zext(index, ir.IntType(64)), ir.IntType(64)(vector.count // LANES))
    return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())


def _store_pairs(builder: Any, first: Any, second: Any, address: Any) -> None:
    order = _PAIRS([i // 2 + i % 2 * LANES for i in range(2 * LANES)])
    builder.store(builder.shuffle_vector(first, second, order), address, align=2)


@intrinsic
def fill_block(_context: Any, k0: Any, k1: Any, t: Any, first: Any, out: Any) -> Any:
    """Write the two words of positions first..first + LANES - 1 to their places in `out`, 8 bytes a position."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        k0, k1, t, first = (_splat(builder, value) for value in arguments[:4])
        words = _encrypt(builder, k0, k1, t, builder.add(first, _VECTOR(list(range(LANES)))))
        _store_pairs(builder, *words, _address(context, builder, out, arguments[4], arguments[3], _PAIRS))

    return types.void(*[types.uint32] * 4, out), generate


@inline
def integer(k0: int, k1: int, t: int, position: int) -> Any:
    """Return 63 random bits."""
    high, low = threefry(k0, k1, t, position)
    return (np.int64(high) >> 1) << 32 | np.int64(low)


@inline
def uniform(k0: int, k1: int, t: int, position: int) -> Any:
    """Return a uniform number strictly between 0 and 1."""
    return ((integer(k0, k1, t, position) >> 11) + 0.5) * 2.0**-52
