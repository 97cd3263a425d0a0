"""The weights exp(-η (loss - least loss)) of a list, in vectors. Its arrays are padded to whole vectors."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import uint64
from numba.extending import intrinsic

from simtorch.kernels.functions import exp
from simtorch.kernels.jit import helper, inline
from simtorch.kernels.vectors import (
    BYTES,
    Vector,
    address,
    any_lane,
    cast,
    full_like,
    least_lane,
    lesser,
    load,
    select,
    store,
)

LANES = BYTES // 8
_COUNTING = np.arange(LANES, dtype=np.float64)


@intrinsic
def _look_up(_context: Any, table: Any, places: Any) -> Any:
    """Return the entries of `table` at a vector of int32 `places`, none of them negative."""
    kind = Vector(table.dtype, places.lanes)

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        found = context.get_value_type(kind)(None)
        for lane in map(ir.IntType(32), range(kind.lanes)):
            place = builder.zext(builder.extract_element(arguments[1], lane), ir.IntType(64))
            entry = builder.load(address(context, builder, table, arguments[0], place, found.type.element))
            found = builder.insert_element(found, entry, lane)
        return found

    return kind(table, places), generate


@inline
def _lane_sum(v: Any) -> float:
    return ((v[0] + v[1]) + (v[2] + v[3])) + ((v[4] + v[5]) + (v[6] + v[7]))


@inline
def least_of(losses: np.ndarray) -> float:
    """Return the least loss."""
    least = load(losses, 0)
    for at in range(LANES, len(losses), LANES):
        least = lesser(least, load(losses, at))
    return least_lane(least)


@inline
def tabulate(rate: float, reach: float, powers: np.ndarray) -> None:
    """Write exp(-ηk) for k = 0, 1, ... up to `reach`, which is less than the length of `powers`."""
    power = exp(load(_COUNTING, 0) * -rate)
    stride = power[1] * power[LANES - 1]
    for at in range(0, np.int64(reach) + 1, LANES):
        store(powers, at, power)
        power *= stride


@helper
def weigh(
    losses: np.ndarray, least: float, rate: float, reach: float, powers: np.ndarray,
    weights: np.ndarray, running: np.ndarray,
) -> tuple[float, float]:  # fmt: skip
    """Fill in the `weights`, and each lane's `running` sum of them. Return their total, and their `weighted_excess`.

    A loss more than `reach` above the least weighs 0. `powers` stands in for exp, if it goes beyond `reach`.
    """
    total = weighted = nothing = full_like(load(losses, 0), 0.0)
    for at in range(0, len(losses), LANES):
        excess = load(losses, at) - least
        near, own = excess <= reach, nothing
        if any_lane(near):
            excess = select(near, excess, 0.0)
            own = _look_up(powers, cast(excess, np.int32)) if reach < len(powers) else exp(excess * -rate)
            own = select(near, own, 0.0)
            total, weighted = total + own, weighted + excess * own
        store(weights, at, own)
        store(running, at, total)
    return _lane_sum(total), _lane_sum(weighted)


@inline
def weighted_excess(losses: np.ndarray, least: float, weights: np.ndarray) -> float:
    """Return the sum of each weight times its loss above `least`."""
    total = full_like(load(losses, 0), 0.0)
    for at in range(0, len(losses), LANES):
        total += (load(losses, at) - least) * load(weights, at)
    return _lane_sum(total)


@inline
def first_beyond(weights: np.ndarray, running: np.ndarray, target: float) -> int:
    """Return the first place at which the sum of the weights exceeds `target`."""
    low, count, below = 0, len(weights) // LANES, 0.0
    while count > 1:  # Masks and `max` spare a branch that no CPU could predict.
        half = count >> 1
        before = _lane_sum(load(running, (low + half - 1) * LANES))
        passed = int(before <= target)
        low, count, below = low + (half & -passed), count - half, max(below, before * passed)
    found = low * LANES
    for at in range(low * LANES, (low + 1) * LANES):
        found = max(found, at * ((below <= target) & (weights[uint64(at)] > 0)))
        below += weights[uint64(at)]
    return found
