"""More operations on the vectors of `vectors.py`: mathematical functions, and moving lanes about."""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from simtorch.kernels.jit import inline
from simtorch.kernels.vectors import Vector, _operand, address, full_like, greater, lesser, select, shuffle

_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10  # An exponent times the first is exact.
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(14))
_LOG_SERIES = tuple(2 / (2 * k + 3) for k in range(10))
_ROOT_HALF, _ONE, _TWO_TO_52 = (int(np.float64(x).view(np.int64)) for x in (0.5**0.5, 1, 2**52))


def _call(builder: Any, name: str, *arguments: Any) -> Any:
    """Emit a call of one of LLVM's functions of real vectors."""
    kind = arguments[0].type
    name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    known = builder.module.globals.get(name)
    function = known or ir.Function(builder.module, ir.FunctionType(kind, [kind] * len(arguments)), name)
    return builder.call(function, arguments)


def _lanewise(name: str) -> Any:
    def typed(_context: Any, vector: Any) -> Any:
        return vector(vector), lambda _context, builder, _signature, arguments: _call(builder, name, *arguments)

    return intrinsic(typed)


sqrt, floor, rint, absolute = map(_lanewise, ("sqrt", "floor", "rint", "fabs"))


@intrinsic
def multiply_add(_context: Any, vector: Any, factor: Any, term: Any) -> Any:
    """Return `vector` × `factor` + `term`, rounded once where the CPU can. The last two may be numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = (_operand(context, builder, *pair, vector) for pair in zip(arguments, signature.args, strict=True))
        return _call(builder, "fmuladd", *operands)

    return vector(vector, factor, term), generate


@intrinsic
def polynomial(_context: Any, x: Any, coefficients: Any) -> Any:
    """Return a polynomial's values. `coefficients` is a tuple of floats, from the constant term up."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        terms = [builder.extract_value(arguments[1], k) for k in reversed(range(len(coefficients)))]
        total, *rest = (_operand(context, builder, term, coefficients.dtype, x) for term in terms)
        for term in rest:
            total = _call(builder, "fmuladd", total, arguments[0], term)
        return total

    return x(x, coefficients), generate


@intrinsic
def view(_context: Any, vector: Any, dtype: Any) -> Any:
    """Return the same bits as lanes of `dtype`, a type such as `np.uint64`. The low bits come first."""
    kind = Vector(dtype.instance_type, vector.lanes * vector.dtype.bitwidth // dtype.instance_type.bitwidth)
    return kind(vector, dtype), lambda context, builder, _, given: builder.bitcast(
        given[0], context.get_value_type(kind)
    )


@intrinsic
def lane_bits(_context: Any, mask: Any) -> Any:
    """Return a uint64 whose bit i says whether `mask` holds in lane i."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.zext(builder.bitcast(arguments[0], ir.IntType(mask.lanes)), ir.IntType(64))

    return types.uint64(mask), generate


@intrinsic
def keep_compact(_context: Any) -> Any:
    """Tell LLVM not to unroll, vectorise or inline the calling function. That saves time in compiling."""

    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> None:
        builder.function.attributes.update(("optsize", "noinline"))

    return types.void(), generate


@intrinsic
def bit_count(_context: Any, bits: Any) -> Any:
    """Return how many bits of a uint64 are set."""
    return types.int64(bits), lambda _context, builder, _, given: builder.ctpop(given[0])


@intrinsic
def high_product(_context: Any, left: Any, right: Any) -> Any:
    """Return the high 64 bits of the product of two uint64 numbers."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        wide = ir.IntType(128)
        product = builder.mul(*(builder.zext(factor, wide) for factor in arguments))
        return builder.trunc(builder.lshr(product, wide(64)), ir.IntType(64))

    return types.uint64(types.uint64, types.uint64), generate


@intrinsic
def interleave(_context: Any, even: Any, odd: Any) -> Any:
    """Return the lanes of two vectors in turn."""
    order = [i // 2 + i % 2 * even.lanes for i in range(2 * even.lanes)]

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return shuffle(builder, arguments[0], arguments[1], order)

    return Vector(even.dtype, len(order))(even, odd), generate


def loader(lanes: int) -> Any:
    """Return a `load(array, place)` that takes `lanes` elements of any dtype."""

    def typed(_context: Any, array: Any, place: Any) -> Any:
        kind = Vector(array.dtype, lanes)

        def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
            data, place = arguments
            return builder.load(address(context, builder, array, data, place, context.get_value_type(kind)), align=1)

        return kind(array, types.int64), generate

    return intrinsic(typed)


@intrinsic
def store_before(_context: Any, array: Any, place: Any, vector: Any, stop: Any) -> Any:
    """Write `vector` to `array` from `place` on, but nothing from `stop` on, which lies beyond `place`."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data, first, value, end = arguments
        count = builder.sub(end, first)
        target = address(context, builder, array, data, first, value.type)
        with builder.if_else(builder.icmp_signed(">=", count, count.type(vector.lanes)), likely=True) as (whole, part):
            with whole:
                builder.store(value, target, align=1)
            with part:
                cgutils.raw_memcpy(builder, target, cgutils.alloca_once_value(builder, value), count, size)

    size = vector.dtype.bitwidth // 8
    return (types.void(array, types.int64, vector, types.int64), generate) if vector.dtype == array.dtype else None


@inline
def exp(x: Any) -> Any:
    """Return e^x for a float64 vector, to within an ulp or so. e^0 is exactly 1, and e^-inf is 0."""
    x = lesser(greater(x, -746.0), 710.0)
    shifted = multiply_add(x, 1 / math.log(2), 2.0**52 + 2046)  # Its last bits are twice the bias, plus the exponent.
    exponent = shifted - (2.0**52 + 2046)
    rest = multiply_add(exponent, -_LN2_LOW, multiply_add(exponent, -_LN2_HIGH, x))
    bits = view(shifted, np.uint64)
    half = bits >> 1  # Two factors reach the subnormal numbers and infinity.
    return polynomial(rest, _EXP_SERIES) * view(half << 52, np.float64) * view(bits - half << 52, np.float64)


@inline
def scaled_log(x: Any, power: Any) -> Any:
    """Return ln(x × 2^`power`) for a float64 vector whose lanes are positive, finite and not subnormal."""
    bits = view(x, np.uint64) + (_ONE - _ROOT_HALF)
    exponent = view(bits >> 52 | _TWO_TO_52, np.float64) - (2.0**52 + 1023) + power
    f = view((bits & 2**52 - 1) + _ROOT_HALF, np.float64) - 1.0  # x is 2^exponent (1 + f), and |f| < 0.42.
    s, half_square = f / (f + 2.0), f * f * 0.5  # ln(1 + f) is 2 artanh(s).
    square = s * s
    small = multiply_add(s, multiply_add(polynomial(square, _LOG_SERIES), square, half_square), exponent * _LN2_LOW)
    return multiply_add(exponent, _LN2_HIGH, f - (half_square - small))


@inline
def log(x: Any) -> Any:
    """Return ln x for a float64 vector, to within an ulp or so. ln 1 is exactly 0, and ln 0 is -inf."""
    tiny = x < 2.0**-1022
    value = scaled_log(select(tiny, x * 2.0**54, x), select(tiny, full_like(x, -54.0), 0.0))
    value = select(x < math.inf, value, x)
    return select(x > 0.0, value, select(x == 0.0, full_like(x, -math.inf), math.nan))
