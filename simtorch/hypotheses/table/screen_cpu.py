"""The product of weights with a real table: rough for every hypothesis, and exact for the few that may be the best.

The rough product is in 12-bit integers, with a bound on its error. The exact one has the bits of `Product`.
"""

import functools
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from simtorch.hypotheses.table.product import LIMB
from simtorch.kernels.jit import helper, inline, lean_kernel
from simtorch.kernels.lanes import Scratch, aligned
from simtorch.kernels.vectors import Vector, address, cast, full_like, load, load_like, shuffle, splat, store
from simtorch.randomness.trials import Trials

VALUE_LEVELS, WEIGHT_LEVELS, PAIRS = 2047, 4095, 128  # So many pairs of such products fit in int32.
PANEL, ROWS = 16, 4  # Hypotheses and rows of weights that are multiplied at once.
ROUNDING = 2.0**-22  # Allowed for each float32 sum, as a share of Σ|w|.
ANY_ORDER = {"reassoc", "nsz"}  # Lets the compiler add in vectors.


class Rough(NamedTuple):
    """Row n's product is `products[n] × unit[n]`, give or take `error[n]`."""

    products: np.ndarray  # [≥ N, ≥ H]
    unit: np.ndarray
    error: np.ndarray
    support: np.ndarray  # [N, 2] The range of cells outside which a row's weights are 0.


class Screen:
    """Multiplies weights roughly with `columns` [A, H] in [-1, 1]."""

    def __init__(self, columns: np.ndarray) -> None:
        cells, size = columns.shape
        levels = np.pad(np.rint(columns * VALUE_LEVELS).astype(np.int16), ((0, cells % 2), (0, -size % PANEL)))
        panels = levels.reshape(-1, 2, levels.shape[1] // PANEL, PANEL).transpose(2, 0, 3, 1)
        self._panels = aligned(panels.shape, np.int16)  # [H / PANEL, A / 2, PANEL, 2]
        self._panels[...] = panels

    def __call__(self, trials: Trials, weights: np.ndarray) -> Rough:
        """Return the product of `weights` [N, A]."""
        rows, (panels, pairs) = -len(weights) % ROWS + len(weights), self._panels.shape[:2]
        levels = trials.scratch("levels", Scratch).take((rows, 2 * pairs), np.int16)
        products = trials.scratch("products", Scratch).take((rows, panels * PANEL), np.float32)
        rough = Rough(products, np.empty(len(weights)), np.empty(len(weights)), np.empty((len(weights), 2), np.int64))
        _round_weights(weights, levels, rough)
        _multiply(levels, self._panels, products)
        return rough


@functools.partial(lean_kernel, fastmath=ANY_ORDER)
def _round_weights(weights: np.ndarray, levels: np.ndarray, rough: Rough) -> None:
    for n in range(len(weights)):
        given, row, size, largest, lost = weights[n], levels[n], 0.0, np.int64(0), 0.0
        for a in range(len(given)):
            size += abs(np.float64(given[a]))
            largest = max(largest, np.float64(abs(np.float64(given[a]))).view(np.int64))  # Integer maxima vectorise.
        step = max(np.int64(largest).view(np.float64), 1e-300) / WEIGHT_LEVELS
        inverse = 1 / step
        for a in range(len(given)):
            level = np.rint(given[a] * inverse)
            row[a] = np.int32(level)
            lost += abs(given[a] - level * step)
        start, stop = 0, len(given)
        while start < stop and given[start] == 0:
            start += 1
        while start < stop and given[stop - 1] == 0:
            stop -= 1
        rough.support[n, 0], rough.support[n, 1] = start, stop
        rough.unit[n] = step / VALUE_LEVELS
        rough.error[n] = lost + (size + lost) * (0.5 / VALUE_LEVELS + ROUNDING * (1 + len(given) / PAIRS))


@intrinsic
def _pair_products(_context: Any, values: Any, levels: Any, place: Any) -> Any:
    """Multiply each pair of int16 lanes with the pair at `place`, and add the two. x86 has one instruction for it."""
    kind = Vector(types.int32, values.lanes // 2)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        pair = builder.load(address(context, builder, levels, arguments[1], arguments[2], ir.IntType(32)), align=2)
        sides = arguments[0], builder.bitcast(splat(builder, pair, kind.lanes), arguments[0].type)
        products = builder.mul(*(builder.sext(side, ir.VectorType(ir.IntType(32), values.lanes)) for side in sides))
        return builder.add(*(shuffle(builder, products, products, list(range(i, values.lanes, 2))) for i in (0, 1)))

    return kind(values, levels, types.int64), generate


@inline
def _add_sums(products: np.ndarray, place: int, sums: Any, is_first: bool) -> None:
    real = cast(sums, np.float32)
    store(products, place, real if is_first else real + load_like(products, place, real))


@lean_kernel
def _multiply(levels: np.ndarray, panels: np.ndarray, products: np.ndarray) -> None:
    pairs, cells, width = panels.shape[1], levels.shape[1], products.shape[1]
    for start in range(0, pairs, PAIRS):
        for panel in range(len(panels)):
            for n in range(0, len(levels), ROWS):
                first = second = third = fourth = full_like(_pair_products(load(panels, 0), levels, 0), 0)
                for pair in range(start, min(start + PAIRS, pairs)):
                    values, place = load(panels, (panel * pairs + pair) * 2 * PANEL), n * cells + 2 * pair
                    first += _pair_products(values, levels, place)
                    second += _pair_products(values, levels, place + cells)
                    third += _pair_products(values, levels, place + 2 * cells)
                    fourth += _pair_products(values, levels, place + 3 * cells)
                for offset, sums in enumerate((first, second, third, fourth)):
                    _add_sums(products, (n + offset) * width + panel * PANEL, sums, start == 0)


@functools.partial(helper, fastmath=ANY_ORDER)
def _limb_products(weights: np.ndarray, values: np.ndarray) -> Any:
    """Each of these four sums is exact, so their order is free."""
    whole_high = whole_low = part_high = part_low = 0.0
    for a in range(len(values)):
        whole, scaled = np.rint(np.float64(weights[a])), values[a] * LIMB
        part, high = weights[a] - whole, np.rint(scaled)
        low = np.rint((scaled - high) * LIMB)
        whole_high, whole_low = whole_high + whole * high, whole_low + whole * low
        part_high, part_low = part_high + part * high, part_low + part * low
    return whole_high, whole_low, part_high, part_low


@inline
def exact_product(weights: np.ndarray, values: np.ndarray) -> Any:
    """Return the product of `weights` and one hypothesis's `values`, both [A]."""
    whole_high, whole_low, part_high, part_low = _limb_products(weights, values)
    return whole_high / LIMB + whole_low / LIMB**2 + part_high / LIMB + part_low / LIMB**2
