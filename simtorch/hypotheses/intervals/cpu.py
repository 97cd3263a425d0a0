"""The CPU oracle of unions of intervals: the definition's recursion, for a vector of questions."""

from typing import Any, NamedTuple

import numpy as np

from simtorch.hypotheses.intervals import Intervals
from simtorch.hypotheses.linear.cpu import Lanes, LinearRoutine, turn
from simtorch.hypotheses.oracle_cpu import Questions
from simtorch.kernels.jit import inline, with_methods
from simtorch.kernels.vectors import full_like, greater, lane_count, load, select, store

# `spare` holds layers of A + 1 vectors: the prefix sums, the best of the rest, and two for each piece.
BEFORE, REST, STOPPING, STARTING = range(4)


@inline
def _at(lanes: Lanes, layer: int, place: int) -> int:
    return (layer * (lanes.cells + 1) + place) * lane_count(load(lanes.gain, 0))


@inline
def _add_piece(lanes: Lanes, piece: int, zero: Any) -> None:
    """From the right: the best sum from each place on, if an interval stops or starts there."""
    spare = lanes.spare
    best_stop, best_start = load(spare, _at(lanes, BEFORE, lanes.cells)), zero
    store(spare, _at(lanes, STOPPING + 2 * piece, lanes.cells), best_stop)
    for place in range(lanes.cells - 1, -1, -1):
        before = load(spare, _at(lanes, BEFORE, place))
        stopping = before + load(spare, _at(lanes, REST, place)) if piece else before
        starting = best_stop - before
        store(spare, _at(lanes, STOPPING + 2 * piece, place), stopping)
        store(spare, _at(lanes, STARTING + 2 * piece, place), starting)
        store(spare, _at(lanes, REST, place), best_start)
        best_stop, best_start = greater(best_stop, stopping), greater(best_start, starting)


@inline
def _next_interval(lanes: Lanes, piece: int, end: Any) -> Any:
    """Return the gain, the latest best start after `end`, and the earliest best stop after that."""
    zero, unused = full_like(end, 0), full_like(end, lanes.cells)
    gain, start, place = zero, unused, zero
    for a in range(lanes.cells):
        starting = select(place > end, load(lanes.spare, _at(lanes, STARTING + 2 * piece, a)), -1)
        start, gain, place = select(starting >= gain, place, start), greater(gain, starting), place + 1
    start = select(gain > 0, start, unused)
    best, stop = load(lanes.spare, _at(lanes, STOPPING + 2 * piece, lanes.cells)), unused
    for a in range(lanes.cells - 1, 0, -1):
        stopping, place = load(lanes.spare, _at(lanes, STOPPING + 2 * piece, a)), place - 1
        better = (place > start) & (stopping >= best)
        stop, best = select(better, place, stop), select(better, stopping, best)
    return gain, start, stop


@with_methods
class RunScan(NamedTuple):
    """See linear/cpu.py."""

    pieces: int

    def maximise(self, lanes: Lanes, count: int) -> None:
        turn(lanes)
        total = zero = full_like(load(lanes.gain, 0), 0)
        for a in range(lanes.cells):
            total += load(lanes.turned, a * lane_count(zero))
            store(lanes.spare, _at(lanes, BEFORE, a + 1), total)
        for piece in range(self.pieces):
            _add_piece(lanes, piece, zero)
        end = zero - 1
        for used in range(self.pieces):
            gain, start, end = _next_interval(lanes, self.pieces - 1 - used, end)
            store(lanes.found, 2 * used * lane_count(zero), start)
            store(lanes.found, (2 * used + 1) * lane_count(zero), end)
            if used == 0:
                store(lanes.gain, 0, gain + gain - total)

    def value(self, found: np.ndarray, slot: int, b: int, cell: int) -> Any:
        passed = 0
        for end in range(len(found)):
            passed += found[end, slot] <= cell
        return 2.0 * (passed & 1) - 1.0


def oracle(hypotheses: Intervals, questions: Questions) -> LinearRoutine:
    scan, ends = RunScan(hypotheses.pieces), 2 * hypotheses.pieces
    spare = (STOPPING + ends) * (hypotheses.cells + 1)
    return LinearRoutine(hypotheses, questions, lambda _: scan, ((ends,), np.int64), spare)
