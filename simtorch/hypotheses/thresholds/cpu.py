"""The CPU oracle of thresholds: a prefix sum over the cells, or over a sorted list."""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from simtorch.hypotheses.base import Sparse
from simtorch.hypotheses.linear.cpu import Lanes, LinearRoutine, NetWeights
from simtorch.hypotheses.oracle_cpu import Questions, as_array, shared_array
from simtorch.hypotheses.thresholds import Thresholds
from simtorch.kernels.jit import helper, kernel, with_methods
from simtorch.kernels.lanes import transpose
from simtorch.kernels.vectors import full_like, lane_count, lesser, load, select, store
from simtorch.randomness.trials import State, Trials
from simtorch.routines import NoKernel

DIGIT = 8  # Bits in a pass of the radix sort.
RUN = 64  # Cells that are turned at once, so that they stay in the first cache.
SORT_CELLS, SORT_RATIO = 4096, 64  # Sorting a list beats a scan from so many cells on, and so many for each entry.


@with_methods
class PrefixScan(NamedTuple):
    """See linear/cpu.py."""

    cells: int

    def maximise(self, lanes: Lanes, count: int) -> None:
        before = least = theta = place = full_like(load(lanes.turned, 0), 0)
        for start in range(0, self.cells, RUN):
            stop = min(start + RUN, self.cells)
            transpose(lanes.rows, len(lanes.rows), start, stop, lanes.turned)
            for a in range(stop - start):
                before, place = before + load(lanes.turned, a * lane_count(before)), place + 1
                theta, least = select(before < least, place, theta), lesser(least, before)
        store(lanes.found, 0, theta)
        store(lanes.gain, 0, before - (least + least))

    def value(self, found: np.ndarray, slot: int, b: int, cell: int) -> Any:
        return 2.0 * (cell >= found[0, slot]) - 1.0


class _ListRoutine(LinearRoutine):
    def history(self, trials: Trials, history: State) -> NetWeights:
        shape = trials.size, history["cell"].shape[1]
        net, offset = shared_array(history["net"], shape), shared_array(history["offset"], shape[:1])
        return NetWeights(net, offset, shared_array(history["cell"], shape, torch.int64))


def oracle(hypotheses: Thresholds, questions: Questions) -> LinearRoutine:
    scan = PrefixScan(hypotheses.cells)
    if not (questions.listed and hypotheses.keeps_list(questions.listed)):
        return LinearRoutine(hypotheses, questions, lambda _: scan)
    # Real sums round differently in the order of a list, so only integers may be spread over the cells.
    if questions.largest == np.inf or hypotheses.cells > max(SORT_CELLS, SORT_RATIO * questions.largest):
        raise NoKernel("on so large a domain the oracle sorts a list of the examples")
    return _ListRoutine(hypotheses, questions, lambda _: scan)


def evaluate(hypotheses: Thresholds, trials: Trials, hypothesis: Tensor, cell: Tensor) -> Tensor:
    if not (isinstance(hypothesis, Tensor) and hypothesis.shape == cell.shape[:1] and trials.dtype == torch.float64):
        return NotImplemented
    is_above = (as_array(cell) >= as_array(hypothesis)[:, None]).view(np.int8)
    return torch.from_numpy((is_above + is_above - 1).astype(np.float64))


def maximise_list(hypotheses: Thresholds, trials: Trials, weights: Sparse) -> tuple[Tensor, Tensor]:
    cell, weight = weights.cell.long().contiguous().numpy(), weights.weight.double().contiguous().numpy()
    if cell.shape != weight.shape or cell.view(np.uint64).max(initial=0) >= hypotheses.cells:
        return NotImplemented
    theta, gain = np.empty(len(cell), np.int64), np.empty(len(cell))
    _maximise_lists(hypotheses.cells, cell, weight, theta, gain)
    return torch.from_numpy(theta), torch.from_numpy(gain)


@helper
def _sort_by_digit(entries: np.ndarray, shift: int, places: np.ndarray, out: np.ndarray) -> None:
    """One stable pass of a radix sort."""
    for digit in range(len(places)):
        places[digit] = 0
    for entry in entries:
        places[(entry >> shift & 2**DIGIT - 1) + 1] += 1
    for digit in range(2**DIGIT - 1):
        places[digit + 1] += places[digit]
    for entry in entries:
        digit = entry >> shift & 2**DIGIT - 1
        out[places[digit]] = entry
        places[digit] += 1


@kernel
def _maximise_lists(cells: int, cell: np.ndarray, weight: np.ndarray, theta: np.ndarray, gain: np.ndarray) -> None:
    """An entry holds its cell in the high half, and its place in the list in the low half."""
    entries, spare = np.empty(cell.shape[1], np.int64), np.empty(cell.shape[1], np.int64)
    places = np.empty(2**DIGIT + 1, np.uint32)
    for b in range(len(cell)):
        size, shift = 0, 32
        for i in range(cell.shape[1]):
            entries[size] = cell[b, i] << 32 | i
            size += weight[b, i] != 0
        while (cells - 1) >> (shift - 32):
            _sort_by_digit(entries[:size], shift, places, spare)
            entries, spare, shift = spare, entries, shift + DIGIT
        total, least, theta[b] = 0.0, 0.0, 0
        for i in range(size):
            total += weight[b, entries[i] & 2**32 - 1]
            if total < least and (i + 1 == size or entries[i + 1] >> 32 != entries[i] >> 32):
                least, theta[b] = total, (entries[i] >> 32) + 1
        gain[b] = total - 2 * least
