"""Noting faults in one launch. Where there is none, nothing is written."""

from typing import Any

import triton
import triton.language as tl
from torch import Tensor

from simtorch.gpu.launching import Tile, kernel, launch, own_rounds, tiled
from simtorch.randomness.trials import Trials

ENTRIES, WARPS = 512, 4


def note(trials: Trials, first: Tensor, bad: Tensor, rounds: range) -> None:
    _launch(trials, first, None, bad, 0, 0, rounds)


def note_outside(
    trials: Trials, firsts: tuple[Tensor, ...], values: Tensor, low: float, high: float, rounds: range
) -> Any:
    if low != int(low) or high != int(high):
        return NotImplemented
    return _launch(trials, firsts[1], firsts[0], values, int(low), int(high), rounds)


def _launch(
    trials: Trials, first: Tensor, first_nan: Tensor | None, values: Tensor, low: int, high: int, rounds: range
) -> None:
    values, (tile, programs) = values.expand(trials.size, len(rounds)), tiled(trials.size * len(rounds), 1, ENTRIES)
    launch(
        _note, programs, trials.device, tile, first, first_nan, values, *values.stride(), *values.shape,
        rounds.start, low, high, warps=WARPS,
    )  # fmt: skip


@kernel
def _note(
    tile: Tile, first: tl.tensor, first_nan: tl.tensor, values: tl.tensor, row_stride: tl.int64, step: tl.int64,
    trials: tl.int64, rounds: tl.int64, start: tl.int64, low: tl.int64, high: tl.int64,
) -> None:  # fmt: skip
    trial, c, live = own_rounds(tile, trials, rounds)
    value = tl.load(values + trial * row_stride + c * step, live, 0).to(tl.float64)
    lower(first, trial, start + c, live & ((value < low) | (value > high)))
    if first_nan is not None:
        lower(first_nan, trial, start + c, live & (value != value))


@triton.jit
def lower(first: tl.tensor, trial: tl.tensor, t: tl.tensor, bad: tl.tensor) -> None:
    """Lower each `trial`'s entry of `first` to the round `t`, where that was `bad`."""
    tl.atomic_min(first + trial, t, bad, "relaxed")
