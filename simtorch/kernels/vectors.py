"""Vectors as values inside kernels, for loops that the compiler would not vectorise by itself.

They are LLVM's own vectors, so it splits them over whatever registers the CPU has. The operators + - * / & | ^ << >>
and the comparisons work on two vectors of one type, or on a vector and then a number. Unlike numba's numbers, they
never widen. `v[i]` is one lane. Arrays must be contiguous, and places count elements from their start, unchecked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

BYTES = 64  # Of a loaded vector: one cache line.
_INDEX = ir.IntType(32)


class Vector(types.Type):
    """numba's type for `lanes` numbers of one `dtype`."""

    def __init__(self, dtype: Any, lanes: int) -> None:
        self.dtype, self.lanes = dtype, lanes
        super().__init__(f"Vector({dtype}, {lanes})")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.lanes))


def shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    """Emit a choice of the lanes of two vectors laid end to end."""
    return builder.shuffle_vector(first, second, ir.VectorType(_INDEX, len(order))(order))


def splat(builder: Any, value: Any, lanes: int) -> Any:
    """Emit a vector with `value` in every lane."""
    one = builder.insert_element(ir.VectorType(value.type, 1)(None), value, _INDEX(0))
    return shuffle(builder, one, one, [0] * lanes)


def address(context: Any, builder: Any, kind: Any, array: Any, place: Any, vector: Any) -> Any:
    """Emit a pointer to the LLVM type `vector` at an int64 `place` of an array."""
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [place]), vector.as_pointer())


def _operand(context: Any, builder: Any, value: Any, kind: Any, wanted: Vector) -> Any:
    if isinstance(kind, Vector):
        return value
    return splat(builder, context.cast(builder, value, kind, wanted.dtype), wanted.lanes)


def _is_real(kind: Vector) -> bool:
    return isinstance(kind.dtype, types.Float)


def _compare(builder: Any, kind: Vector, sign: str, left: Any, right: Any) -> Any:
    if _is_real(kind):
        return builder.fcmp_ordered(sign, left, right)
    return (builder.icmp_signed if getattr(kind.dtype, "signed", False) else builder.icmp_unsigned)(sign, left, right)


def _define(function: Any, emit: Callable[..., Any], gives_mask: bool = False) -> None:
    """Let `function` take a vector and a vector or number. `emit` gets the builder, the type and both operands."""

    def result(left: Any, right: Any) -> Vector | None:
        if isinstance(left, Vector) and (right == left or isinstance(right, types.Number | types.Boolean)):
            return Vector(types.boolean, left.lanes) if gives_mask else left
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        kind = signature.args[0]
        return emit(builder, kind, arguments[0], _operand(context, builder, arguments[1], signature.args[1], kind))

    type_callable(function)(lambda _: result)
    for second in (Vector, types.Number, types.Boolean):
        lower_builtin(function, Vector, second)(generate)


def _instruction(on_signed: str, on_reals: str = "", on_unsigned: str = "") -> Callable[..., Any]:
    def emit(builder: Any, kind: Vector, left: Any, right: Any) -> Any:
        on_integers = on_signed if getattr(kind.dtype, "signed", False) else on_unsigned or on_signed
        return getattr(builder, on_reals if _is_real(kind) else on_integers)(left, right)

    return emit


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, kind, left, right: _compare(builder, kind, sign, left, right)


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, kind, left, right: builder.select(_compare(builder, kind, sign, right, left), right, left)


def lesser(left: Any, right: Any) -> Any:
    """Return the lesser in each lane; `left` where one is NaN."""


def greater(left: Any, right: Any) -> Any:
    """Return the greater in each lane; `left` where one is NaN."""


for _name, _names in {
    "add": ("add", "fadd"), "sub": ("sub", "fsub"), "mul": ("mul", "fmul"), "truediv": ("sdiv", "fdiv"),
    "and": ("and_",), "or": ("or_",), "xor": ("xor",), "lshift": ("shl",), "rshift": ("ashr", "", "lshr"),
}.items():  # fmt: skip
    _define(getattr(operator, f"__{_name}__"), _instruction(*_names))
    _define(getattr(operator, f"i{_name}"), _instruction(*_names))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
    _define(getattr(operator, _name), _comparison(_sign), gives_mask=True)
_define(lesser, _extreme("<"))
_define(greater, _extreme(">"))


@type_callable(operator.getitem)
def _type_lane(_context: Any) -> Any:
    return lambda vector, lane: vector.dtype if isinstance(vector, Vector) else None


@lower_builtin(operator.getitem, Vector, types.Integer)
def _lane(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
    return builder.extract_element(*arguments)


def _loading(kind: Vector, array: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.load(
            address(context, builder, array, arguments[0], arguments[1], context.get_value_type(kind)), align=1
        )

    return generate


@intrinsic
def load(_context: Any, array: Any, place: Any) -> Any:
    """Return the BYTES bytes of `array` from `place` on."""
    kind = Vector(array.dtype, 8 * BYTES // array.dtype.bitwidth)
    return kind(array, types.int64), _loading(kind, array)


@intrinsic
def load_like(_context: Any, array: Any, place: Any, like: Any) -> Any:
    """Return as many elements of `array` from `place` on as the vector `like` has lanes."""
    kind = Vector(array.dtype, like.lanes)
    return kind(array, types.int64, like), _loading(kind, array)


@intrinsic
def store(_context: Any, array: Any, place: Any, vector: Any) -> Any:
    """Write `vector` to `array`, of the same dtype, from `place` on."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        builder.store(
            arguments[2], address(context, builder, array, arguments[0], arguments[1], arguments[2].type), align=1
        )

    return (types.void(array, types.int64, vector), generate) if vector.dtype == array.dtype else None


@intrinsic
def full_like(_context: Any, like: Any, value: Any) -> Any:
    """Return a vector of the type of `like`, with `value` in every lane."""
    return like(like, value), lambda context, builder, _, given: _operand(context, builder, given[1], value, like)


@intrinsic
def select(_context: Any, mask: Any, chosen: Any, other: Any) -> Any:
    """Return `chosen` where `mask` holds, and elsewhere `other`. One of the two may be a number."""
    kind = chosen if isinstance(chosen, Vector) else other

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sides = (_operand(context, builder, arguments[i], signature.args[i], kind) for i in (1, 2))
        return builder.select(arguments[0], *sides)

    return kind(mask, chosen, other), generate


@intrinsic
def cast(_context: Any, vector: Any, dtype: Any) -> Any:
    """Convert signed integers or reals to `dtype`, which is a type such as `np.int32` or an array's dtype."""
    kind = Vector(getattr(dtype, "instance_type", None) or dtype.dtype, vector.lanes)
    widens = kind.dtype.bitwidth > vector.dtype.bitwidth
    name = {
        (False, False): "sext" if widens else "trunc",
        (False, True): "sitofp",
        (True, False): "fptosi",
        (True, True): "fpext" if widens else "fptrunc",
    }[_is_real(vector), _is_real(kind)]

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return arguments[0] if kind == vector else getattr(builder, name)(arguments[0], context.get_value_type(kind))

    return kind(vector, dtype), generate


@intrinsic
def any_lane(_context: Any, mask: Any) -> Any:
    """Return whether `mask` holds in some lane."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        bits = ir.IntType(mask.lanes)
        return builder.icmp_unsigned("!=", builder.bitcast(arguments[0], bits), bits(0))

    return types.boolean(mask), generate


@intrinsic
def first_lane(_context: Any, mask: Any) -> Any:
    """Return the first lane in which `mask` holds, or the number of lanes."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        zeros = builder.cttz(builder.bitcast(arguments[0], ir.IntType(mask.lanes)), ir.IntType(1)(0))
        return builder.zext(zeros, ir.IntType(64))

    return types.int64(mask), generate


@intrinsic
def least_lane(_context: Any, vector: Any) -> Any:
    """Return the least of a vector's lanes."""

    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        rest, lanes = arguments[0], vector.lanes
        while lanes := lanes // 2:
            halves = (shuffle(builder, rest, rest, list(range(start, start + lanes))) for start in (0, lanes))
            rest = _extreme("<")(builder, vector, *halves)
        return builder.extract_element(rest, _INDEX(0))

    return vector.dtype(vector), generate


@intrinsic
def lane_count(_context: Any, vector: Any) -> Any:
    """Return the number of a vector's lanes, as a constant."""
    return types.int64(vector), lambda *_: ir.IntType(64)(vector.lanes)


@intrinsic
def trailing_zeros(_context: Any, bits: Any) -> Any:
    """Return the place of the lowest set bit of an int64."""
    return types.int64(types.int64), lambda _, builder, __, given: builder.cttz(given[0], ir.IntType(1)(0))
