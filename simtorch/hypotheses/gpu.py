"""What a class's GPU routine is, and the pieces that the classes share.

A program is one warp, and holds ROWS trials. A tensor [ROWS, 1] has a number for each, and a tile [ROWS, WIDTH] has
WIDTH cells of each. Spare rows repeat the last trial, so they write what it writes.
"""

import contextlib
from collections.abc import Iterator
from typing import NamedTuple

import torch
import triton
import triton.language as tl
from torch import Tensor

from simtorch.gpu.functions import AddExample, ListSets, Sample, Solve
from simtorch.gpu.launching import WARP, kernel, launch, pieces, power_of_two
from simtorch.hypotheses.base import Hypotheses, Solution
from simtorch.losses import Loss
from simtorch.randomness.trials import State, Trials
from simtorch.routines import NoKernel, routine

ENTRIES = 256
LONGEST_UNLISTED = 2**13  # Cells over which a history that is a list is spread out for a kernel.


class ScanNeeds(NamedTuple):
    """What a class is told, so that it can choose its scan."""

    trials: int
    device: torch.device
    dtype: torch.dtype = torch.float64  # Of the sums.
    exact: bool = False  # Whether no sum is rounded. Otherwise a scan adds in the CPU's order, a thread for each trial.
    local: bool = False  # Whether the noise is given for the round's cell alone, and only the prediction is wanted.
    entries: int = ENTRIES  # Of a tile.

    @property
    def summed(self) -> int:
        """The entries of a tile that is summed."""
        return self.entries if self.exact else 1


class Scan(NamedTuple):
    """A class's Triton functions and what they read, as `scan(hypotheses, terms)` in its gpu.py returns them."""

    solve: "Solve[Scan]"
    record: "AddExample[Scan]"
    tables: tl.tuple  # What the functions read besides the history. It may also be one tensor, or None.
    CELLS: tl.constexpr
    ROWS: tl.constexpr
    WIDTH: tl.constexpr
    # A class that exponential weights can play also has these.
    sample: "Sample[Scan] | None" = None
    sets: "ListSets[Scan] | None" = None
    SETS: tl.constexpr | None = None

    @staticmethod
    def of(solve: "Solve[Scan]", record: "AddExample[Scan]", tables: object, cells: int, entries: int) -> "Scan":
        """Lay out a scan of `cells` cells in tiles of that many `entries`. With 1, each thread has a trial."""
        width = min(entries, power_of_two(cells))
        rows = WARP if width == 1 else min(WARP, entries // width)
        return Scan(solve, record, tables, *map(tl.constexpr, (cells, rows, width)))

    def weighed(self, sample: "Sample[Scan]", sets: "ListSets[Scan]", count: int) -> "Scan":
        """Return the same scan with the functions of exponential weights."""
        return self._replace(sample=sample, sets=sets, SETS=tl.constexpr(count))

    def programs(self, trials: int) -> int:
        """Return how many programs hold that many trials."""
        return pieces(trials, self.ROWS.value)


def scan_of(hypotheses: Hypotheses, terms: ScanNeeds) -> Scan:
    """Return the class's scan, or raise `NoKernel`."""
    return routine(hypotheses, "gpu", "scan")(hypotheses, terms)


def whole_type(largest: float) -> torch.dtype:
    """Return the cheapest type for sums of whole numbers whose sizes add up to at most `largest`."""
    return torch.int32 if largest < 2**27 else torch.int64 if largest < 2**50 else torch.float64


def sums_in(history: State) -> Tensor:
    """Return the tensor [B, N] of a history that a scan reads: the net weights, or a table's losses."""
    return history["net" if "net" in history else "losses"]


def require_dense(hypotheses: Hypotheses, rounds: int, counts_mistakes: bool) -> None:
    """Raise `NoKernel` if a short history of that length is a list that `held_as` cannot lend out."""
    if hypotheses.keeps_list(rounds) and not (counts_mistakes and hypotheses.cells <= LONGEST_UNLISTED):
        raise NoKernel("a history that is a list has no gpu routine")


@contextlib.contextmanager
def held_as(history: State, dtype: torch.dtype, cells: int, rounds: range, cell: Tensor, y: Tensor) -> Iterator[Tensor]:
    """Lend out the history's sums in that type, to a kernel that adds the examples `cell` and `y` [B, C] to them."""
    sums = sums_in(history)
    if "cell" in history:  # A list, in a game that counts mistakes.
        yield sums.new_zeros(len(sums), cells, dtype=dtype).scatter_add_(1, history["cell"], sums.to(dtype))
        history["cell"][:, rounds.start - 1 : rounds.stop - 1], sums[:, rounds.start - 1 : rounds.stop - 1] = cell, y
        return
    held = sums.to(dtype).contiguous()
    yield held
    if held is not sums:
        sums.copy_(held)


def solved(
    hypotheses: Hypotheses, history: State, noise: Tensor | None, cell: Tensor | None = None, extra: int = 0
) -> Solution:
    """Call the oracle in one launch. `noise` is as the class's `spread` returns it."""
    sums = sums_in(history).contiguous()
    size, device, offset = len(sums), sums.device, history.get("offset")
    scan, value = scan_of(hypotheses, ScanNeeds(size, device)), sums.new_empty(size)
    hypothesis = routine(hypotheses, "gpu", "blank")(hypotheses, size, device)
    given = (None if tensor is None else tensor.contiguous() for tensor in (offset, noise, cell))
    launch(
        _solve, scan.programs(size), device, scan, sums, *given, hypothesis, value, size, hypothesis[0].numel(), extra
    )
    return Solution(hypothesis, value)


def recorded(scan: Scan, history: State, cell: Tensor, y: Tensor, loss: Loss, scale: float, cells: int) -> None:
    """Add the examples [B, C] to the history in one launch, in the order of their rounds."""
    sums, offset = sums_in(history), history.get("offset")
    in_place = all(tensor is None or tensor.is_contiguous() for tensor in (sums, offset))
    is_known = loss.built_in and not isinstance(scale, Tensor) and scale in (0.5, 1)
    if not (is_known and in_place and cell.shape == y.shape and len(y) == len(sums)):
        return NotImplemented
    launch(
        _record, scan.programs(len(sums)), sums.device, scan, sums, offset, cell, y, *cell.stride(), *y.stride(),
        *y.shape, cells, LOSSES[loss.name], float(scale),
    )  # fmt: skip
    return None


def spread(hypotheses: Hypotheses, trials: Trials, weights: Tensor, grid: float | None) -> Tensor:
    """Return `weights` [..., A] as the class's scan takes them. They are whole multiples of 1/`grid`, if it is set."""
    return routine(hypotheses, "gpu", "spread")(hypotheses, trials, weights, grid).contiguous()


@kernel
def _solve(
    scan: Scan, sums: tl.tensor, offsets: tl.tensor, noise: tl.tensor, cell: tl.tensor, hypothesis: tl.tensor,
    value: tl.tensor, trials: tl.int64, entries: tl.int64, EXTRA: tl.constexpr,
) -> None:  # fmt: skip
    trial = own_trials(scan, trials)
    x = tl.zeros(trial.shape, tl.int32) if cell is None else tl.load(cell + trial).to(tl.int32)
    row = None if noise is None else noise + trial * scan.CELLS
    _, cost = scan.solve(scan, trial, sums + trial * scan.CELLS, row, x, EXTRA, hypothesis + trial * entries)
    tl.store(value + trial, load_offset(offsets, trial) + cost / 2)


@kernel
def _record(
    scan: Scan, sums: tl.tensor, offsets: tl.tensor, cell: tl.tensor, y: tl.tensor,
    cell_row: tl.int64, cell_step: tl.int64, y_row: tl.int64, y_step: tl.int64,
    trials: tl.int64, rounds: tl.int64, cells: tl.int64, LOSS: tl.constexpr, SCALE: tl.constexpr,
) -> None:  # fmt: skip
    trial, c = own_trials(scan, trials), tl.zeros((), tl.int64)
    offset = load_offset(offsets, trial)
    while c < rounds:  # A user's code gave the cells, and no mistake of its may write outside the history.
        x = tl.minimum(tl.maximum(tl.load(cell + trial * cell_row + c * cell_step), 0), cells - 1).to(tl.int32)
        label = tl.load(y + trial * y_row + c * y_step).to(tl.float64)
        offset = scan.record(scan, sums + trial * scan.CELLS, offset, x, label, LOSS, SCALE)
        c += 1
    store_offset(offsets, trial, offset)


@triton.jit
def own_trials(scan: Scan, trials: tl.tensor) -> tl.tensor:
    """Return this program's trials [ROWS, 1]."""
    return tl.minimum(tl.program_id(0).to(tl.int64) * scan.ROWS + tl.arange(0, scan.ROWS)[:, None], trials - 1)


@triton.jit
def load_offset(offsets: tl.tensor, trial: tl.tensor) -> tl.tensor:
    """Return the history's offset. A table's history has none."""
    return tl.zeros(trial.shape, tl.float64) if offsets is None else tl.load(offsets + trial)


@triton.jit
def store_offset(offsets: tl.tensor, trial: tl.tensor, offset: tl.tensor) -> None:
    """Undo `load_offset`."""
    if offsets is not None:
        tl.store(offsets + trial, offset)


@triton.jit
def blank_tile(scan: Scan, history: tl.tensor) -> tl.tensor:
    """Return a tile of zeros in the type of the sums."""
    return tl.zeros((scan.ROWS, scan.WIDTH), history.dtype.element_ty)


@triton.jit
def far(like: tl.tensor) -> tl.tensor:
    """Return numbers above every sum, in the shape and type of `like`."""
    if like.dtype.is_floating():
        above = tl.full(like.shape, float("inf"), like.dtype)
    else:
        above = tl.full(like.shape, 1 << like.dtype.primitive_bitwidth - 2, like.dtype)
    return above


@triton.jit
def running(tile: tl.tensor, before: tl.tensor) -> tuple[tl.tensor, tl.tensor]:
    """Return the running sums along a tile, from `before` [ROWS, 1] on, and the last of them."""
    return before + tl.cumsum(tile, 1), before + tl.sum(tile, 1, keep_dims=True)


@triton.jit
def first_least(values: tl.tensor, index: tl.tensor) -> tuple[tl.tensor, tl.tensor]:
    """Return each row's least value, and the lowest `index` that has it."""
    least = tl.min(values, 1, keep_dims=True)
    return least, tl.min(tl.where(values == least, index, far(index)), 1, keep_dims=True)


@triton.jit
def _zero_one(prediction: tl.tensor, y: tl.tensor) -> tl.tensor:
    return (1 - prediction * y) / 2


@triton.jit
def _absolute(prediction: tl.tensor, y: tl.tensor) -> tl.tensor:
    return tl.abs(prediction - y) / 2


@triton.jit
def _squared(prediction: tl.tensor, y: tl.tensor) -> tl.tensor:
    return (prediction - y) * (prediction - y) / 4


LOSSES = {"zero_one": _zero_one, "absolute": _absolute, "squared": _squared}
