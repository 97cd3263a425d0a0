"""The scan of unions of intervals: the passes of `Intervals.maximise`, over rows of working space."""

from typing import NamedTuple

import torch
import triton
import triton.language as tl
from torch import Tensor

from simtorch.hypotheses.gpu import Scan, ScanNeeds, blank_tile, far, first_least, running
from simtorch.hypotheses.intervals import Intervals
from simtorch.hypotheses.linear.gpu import add_example, net_at


class _Space(NamedTuple):
    rows: Tensor  # [B, 2k, A + 1] For each interval from the last: the best sum if it stops, and if it starts, there.
    PIECES: tl.constexpr


def scan(intervals: Intervals, terms: ScanNeeds) -> Scan:
    rows = torch.empty(terms.trials, 2 * intervals.pieces, intervals.cells + 1, dtype=terms.dtype, device=terms.device)
    space = _Space(rows, tl.constexpr(intervals.pieces))
    return Scan.of(_solve, add_example, space, intervals.cells, terms.summed)


def blank(intervals: Intervals, trials: int, device: torch.device) -> Tensor:
    return torch.empty(trials, 2 * intervals.pieces, dtype=torch.int64, device=device)


@triton.jit
def _solve(
    scan: Scan,
    trial: tl.tensor,
    history: tl.tensor,
    noise: tl.tensor,
    x: tl.tensor,
    EXTRA: tl.constexpr,
    out: tl.tensor,
) -> tuple[tl.tensor, tl.tensor]:
    places = tl.full((), scan.CELLS + 1, tl.int64)
    before = scan.tables.rows + trial * (2 * scan.tables.PIECES) * places  # Also the last interval's stops.
    total = tl.zeros(x.shape, history.dtype.element_ty)
    for first in range(0, scan.CELLS + 1, scan.WIDTH):
        place = first + tl.arange(0, scan.WIDTH)[None, :]
        sums, total = running(net_at(history, noise, place - 1, (place > 0) & (place <= scan.CELLS), x, EXTRA), total)
        tl.store(before + place, sums, place <= scan.CELLS)
    for row in range(1, 2 * scan.tables.PIECES):
        tl.debug_barrier()
        _fill_row(scan, before, before + (row - 1) * places, before + row * places, row % 2 == 1)
    tl.debug_barrier()

    end, inside, value = tl.full(x.shape, -1, tl.int32), tl.zeros(x.shape, total.dtype), tl.full(x.shape, -1, tl.int32)
    for piece in range(scan.tables.PIECES):  # Each starts as late, and stops as early, as it can.
        stops = before + 2 * (scan.tables.PIECES - 1 - piece) * places
        gain, start = _best_after(scan, stops + places, end, True)
        start = tl.where(gain > 0, start, scan.CELLS)
        _, stop = _best_after(scan, stops, start, False)
        end = tl.where(gain > 0, stop, scan.CELLS)
        inside = tl.where((piece == 0) & (gain > 0), gain, inside)
        value = tl.where((start <= x) & (x < end), 1, value)
        if out is not None:
            tl.store(out + 2 * piece, start)
            tl.store(out + 2 * piece + 1, end)
    tl.debug_barrier()
    return value, total - 2 * inside


@triton.jit
def _fill_row(scan: Scan, before: tl.tensor, source: tl.tensor, target: tl.tensor, starting: tl.tensor) -> None:
    """Fill a row from the greatest entry of the one before it that lies strictly to the right of each place."""
    lowest = -far(blank_tile(scan, before))
    most = tl.max(lowest, 1, keep_dims=True)
    for first in range(0, scan.CELLS + 1, scan.WIDTH):
        place = scan.CELLS - first - tl.arange(0, scan.WIDTH)[None, :]
        ahead = tl.load(source + place + 1, (place >= 0) & (place < scan.CELLS), lowest)
        after = tl.maximum(most, tl.associative_scan(ahead, 1, _greater))
        most, own = tl.max(after, 1, keep_dims=True), tl.load(before + place, place >= 0, 0)
        tl.store(target + place, tl.where(starting, after - own, own + tl.maximum(after, 0)), place >= 0)


@triton.jit
def _best_after(scan: Scan, row: tl.tensor, after: tl.tensor, LAST: tl.constexpr) -> tuple[tl.tensor, tl.tensor]:
    """Return the greatest entry of a row beyond the place `after`, and its first or LAST place."""
    lowest = -far(blank_tile(scan, row))
    most, steps = lowest, tl.zeros(lowest.shape, tl.int32)
    for first in range(0, scan.CELLS + 1, scan.WIDTH):
        step = first + tl.arange(0, scan.WIDTH)[None, :]
        place = scan.CELLS - step if LAST else step
        entry = tl.load(row + place, (step <= scan.CELLS) & (place > after), lowest)
        most, steps = tl.where(entry > most, entry, most), tl.where(entry > most, step, steps)
    least, best = first_least(-most, steps)
    return -least, scan.CELLS - best if LAST else best


@triton.jit
def _greater(left: tl.tensor, right: tl.tensor) -> tl.tensor:
    return tl.maximum(left, right)
