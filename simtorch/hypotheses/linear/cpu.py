"""The CPU oracle of every linear class. Each question gets a lane of a vector, and the class's scan solves them all.

It runs on int32 where every sum is a small integer, and otherwise on float64 in the definition's order.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from simtorch.hypotheses import oracle_cpu
from simtorch.hypotheses.base import Sparse, Weights
from simtorch.hypotheses.examples_cpu import Charges
from simtorch.hypotheses.linear import Linear
from simtorch.hypotheses.oracle_cpu import Form, OracleRoutine, Questions, erm_both_labels, record, shared_array
from simtorch.hypotheses.slots_cpu import KernelOracle
from simtorch.kernels.jit import helper, inline, with_methods
from simtorch.kernels.lanes import aligned, lanes_of, padded, transpose
from simtorch.kernels.vectors import BYTES, cast, lane_count, load, load_like, store
from simtorch.randomness.trials import State, Trials
from simtorch.routines import NoKernel

__all__ = ["erm", "erm_both_labels", "record"]

LARGEST_INTEGER = 2**28  # Of a sum in int32, with room for a few of them.
FEW_TRIALS, MANY_CELLS = 4, 2**15  # With most lanes idle, the definition is then the quicker.
LARGEST_SPACE = 2**28  # Bytes that a thread may take for its lanes.


class Lanes(NamedTuple):
    """The working space of L questions on A cells."""

    cells: int
    rows: np.ndarray  # [L, ≥ A] The net weights.
    turned: np.ndarray  # [≥ A, L] The same, after `turn`.
    spare: np.ndarray  # [S, L] For the scan's own use.
    found: np.ndarray  # [F, L] The maximisers.
    gain: np.ndarray  # [L] The maxima.
    trial: np.ndarray  # [L] Whose question each is.


class LaneScan(Protocol):
    """A linear class's own part of the oracle, as a `with_methods` tuple."""

    def maximise(self, lanes: Lanes, count: int) -> None:
        """From the first `count` of `lanes.rows`, fill `lanes.found` and `lanes.gain`."""

    def value(self, found: np.ndarray, slot: int, b: int, cell: int) -> float:
        """Return the value at `cell` of the hypothesis in that slot, which is trial b's."""


@inline
def turn(lanes: Lanes) -> None:
    """Fill `lanes.turned`, which holds a vector for each cell."""
    transpose(lanes.rows, len(lanes.rows), 0, lanes.cells, lanes.turned)


@helper
def _spread(cell: np.ndarray, net: np.ndarray, weights: np.ndarray, total: np.ndarray) -> None:
    """Write a list of integers, plus `weights`, to `total`. `weights` may be empty."""
    for a in range(len(total)):
        total[a] = weights[a] if len(weights) else 0
    for entry in range(len(net)):
        if net[entry]:
            total[cell[entry]] += net[entry]


@helper
def _add_rows(first: np.ndarray, second: np.ndarray, total: np.ndarray) -> None:
    """Write `first` + `second` to `total`, in its dtype. `second` may be empty."""
    like = load(total, 0)
    whole = len(first) - len(first) % lane_count(like)
    for a in range(0, whole, lane_count(like)):
        terms = cast(load_like(first, a, like), total.dtype)
        store(total, a, terms + cast(load_like(second, a, like), total.dtype) if len(second) else terms)
    a = whole
    while a < len(first):
        total[a] = first[a] + second[a] if len(second) else first[a]
        a += 1


@with_methods
class NetWeights(NamedTuple):
    """A history: a net weight for each cell, or with `cell` a list that has an entry for each round."""

    net: np.ndarray  # [B, A] or [B, T]
    offset: np.ndarray  # [B]
    cell: np.ndarray = np.empty((0, 0), np.int64)  # [B, T]

    def record(self, b: int, t: int, cell: int, y: float, charges: Charges, i: int, c: int) -> None:
        if_positive, if_negative = charges.at_signs(i, c, y)
        self.offset[b] += (if_positive + if_negative) * (charges.scale / 2)
        if self.cell.size:
            self.cell[b, t - 1] = cell
        self.net[b, t - 1 if self.cell.size else np.int64(cell)] += (if_negative - if_positive) * charges.scale

    def stage(self, b: int, weights: np.ndarray, cells: int, row: np.ndarray) -> None:
        """Write trial b's net weights, plus `weights`, to `row`."""
        if self.cell.size:
            _spread(self.cell[b], self.net[b], weights, row[:cells])
        else:
            _add_rows(self.net[b], weights, row)


@with_methods
class LinearOracle(NamedTuple):
    """A `KernelOracle` with a lane for each slot."""

    slots: int
    history: NetWeights
    weights: np.ndarray
    scan: LaneScan
    lanes: Lanes
    found: np.ndarray
    minimum: np.ndarray

    def ask(self, slot: int, b: int, row: int, cell: int) -> None:
        self.history.stage(b, self.weights[row], self.lanes.cells, self.lanes.rows[slot])
        self.minimum[slot], self.lanes.trial[slot] = self.history.offset[b], b

    def ask_both(self, slot: int, b: int, row: int, cell: int) -> None:
        for side in range(2):
            self.ask(slot + side, b, row, cell)
            self.lanes.rows[slot + side, cell] = self.history.net[b, cell] + (self.weights[row, cell] + (2 * side - 1))

    def answer(self, count: int) -> None:
        self.scan.maximise(self.lanes, count)
        for slot in range(count):
            self.minimum[slot] -= self.lanes.gain[slot] / 2

    def follow(self, slot: int, b: int, cell: int) -> float:
        return self.scan.value(self.found, slot, b, cell)


class LinearRoutine(OracleRoutine[NetWeights]):
    """A linear class's oracle, from its scan.

    Args:
        scan: Returns the scan for some trials.
        form: The shape and dtype of one hypothesis.
        spare: The vectors of working space that the scan takes.
    """

    has_one_type = True

    def __init__(
        self,
        hypotheses: Linear,
        questions: Questions,
        scan: Callable[[Trials], LaneScan],
        form: Form = OracleRoutine.form,
        spare: int = 0,
    ) -> None:
        self.form, self._scan, self._cells, self._spare = form, scan, hypotheses.cells, spare
        self._dtype = np.int32 if max(questions.largest, hypotheses.cost) < LARGEST_INTEGER else np.float64
        self._space_key = f"lanes of {self._dtype} for {self._cells}, {spare}, {form}"
        if (2 * self._cells + spare + math.prod(form[0])) * BYTES > LARGEST_SPACE:
            raise NoKernel(f"{self._cells:,} cells are too many to hold several rounds at once")

    def no_weights(self) -> np.ndarray:
        return oracle_cpu.empty_rows(np.int8 if self._dtype is np.int32 else np.float64)

    def history(self, trials: Trials, history: State) -> NetWeights:
        if "cell" in history:
            raise NoKernel("the history is kept as a list")
        net, offset = history.get("net"), history.get("offset")
        return NetWeights(shared_array(net, (trials.size, self._cells)), shared_array(offset, (trials.size,)))

    def ready(self, trials: Trials, history: NetWeights, weights: np.ndarray) -> KernelOracle:
        lanes, minimum = trials.scratch(self._space_key, self._space)
        return LinearOracle(len(minimum), history, weights, self._scan(trials), lanes, lanes.found, minimum)

    def _space(self) -> tuple[Lanes, np.ndarray]:
        count, width = lanes_of(self._dtype), padded(self._cells, self._dtype)
        shapes = (count, width), (width, count), (self._spare, count), (math.prod(self.form[0]), count), (count,)
        rows, turned, spare, found, gain = (aligned(shape, self._dtype) for shape in shapes)
        return Lanes(self._cells, rows, turned, spare, found, gain, np.zeros(count, np.int64)), np.zeros(count)


def erm(hypotheses: Linear, trials: Trials, history: State, weights: Weights = None) -> Any:
    if trials.size < FEW_TRIALS and hypotheses.cells > MANY_CELLS:
        return NotImplemented
    if isinstance(weights, Sparse) or "cell" in history:
        history, weights = {"net": hypotheses._net(trials, history, weights), "offset": history["offset"]}, None
    return oracle_cpu.erm(hypotheses, trials, history, weights)
