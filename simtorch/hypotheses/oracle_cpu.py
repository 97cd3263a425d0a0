"""A class's CPU routine, and how calls from Python reach it.

`oracle(hypotheses, questions)` in a class's cpu.py returns an `OracleRoutine`, or raises `NoKernel`.
"""

import functools
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import numpy as np
import torch
from torch import Tensor

from simtorch.hypotheses.base import ORACLE_METHODS, Hypotheses, Solution, Weights
from simtorch.hypotheses.examples_cpu import Charges, Span, both_signs, charges_for, is_compiled, spans
from simtorch.hypotheses.slots_cpu import KernelHistory, KernelOracle, index
from simtorch.kernels.jit import lean_kernel
from simtorch.kernels.repeated import Repeated
from simtorch.losses import Loss
from simtorch.randomness.trials import State, Trials
from simtorch.routines import NoKernel, require_inherited, routine

History = TypeVar("History", bound=KernelHistory)
Form = tuple[tuple[int, ...], type[np.generic]]  # A shape and a dtype.


class Questions(NamedTuple):
    """What the caller knows ahead of its questions. A routine may use it to be faster."""

    weights: type[np.generic] | None = None  # Their dtype, if there are any.
    largest: float = math.inf  # A bound on Σ|w| with the history, where all of those are integers.
    listed: int | None = None  # The `rounds` that `history` was told.
    own_cell: bool = False  # Whether only the answer at the question's own cell is read.


class OracleRoutine(ABC, Generic[History]):
    """A class's oracle on the CPU, for one kind of questions."""

    local = False  # Whether it takes only the weight at the question's own cell.
    has_one_type = False  # Whether what `ready` returns has the same types, whatever the weights' values.
    row_bytes = 0  # Of the memory that `ready` takes for each row of weights.
    form: Form = (), np.int64  # Of one hypothesis.
    value_count = 2  # V of `values`.
    _tensors: tuple[Tensor, ...] = ()

    def repeated(self, kernel: Callable[..., Any]) -> Callable[..., Any]:
        """Return `kernel` for many calls from one thread, each with an oracle that `ready` has made."""
        return Repeated(kernel) if self.has_one_type else kernel

    @functools.cached_property
    def ask_each(self) -> Callable[..., Any]:
        """The kernel that puts a question for each trial."""
        return self.repeated(_ask_each)

    def values(self, cell: Tensor) -> Tensor:
        """Return what the class can say at `cell`, for `charges_for`."""
        return both_signs(cell)

    def example_bytes(self, loss: Loss) -> int:
        """Return the memory that an example's charges take, with their temporaries."""
        return 0 if is_compiled(loss) else 16 * self.value_count

    def no_weights(self) -> np.ndarray:
        """Return the weights of questions that have none."""
        return np.empty((0, 0))

    @abstractmethod
    def history(self, trials: Trials, history: State) -> History:
        """Return the history as kernels take it. It shares the tensors' memory."""

    def kept_history(self, trials: Trials, history: State) -> History:
        """Return `history` as last time, while it has the same tensors. Only one thread may use this routine."""
        if not self._tensors or [*map(id, history.values())] != [*map(id, self._tensors)]:
            self._kept, self._tensors = self.history(trials, history), tuple(history.values())
        return self._kept

    @abstractmethod
    def ready(self, trials: Trials, history: History, weights: np.ndarray) -> KernelOracle:
        """Return the oracle for kernels, with `weights` [N, A]. It holds until this thread makes the next."""


def empty_rows(dtype: type[np.generic]) -> np.ndarray:
    """Return an array with no entries, in which every question finds its own row."""
    return np.empty((2**40, 0), dtype)


def oracle_routine(hypotheses: Hypotheses, questions: Questions) -> OracleRoutine:
    """Return the routine that stands in for all of a class's methods, or raise `NoKernel`."""
    require_inherited(hypotheses, *ORACLE_METHODS)
    return routine(hypotheses, "cpu", "oracle")(hypotheses, questions)


def shared_array(tensor: Any, shape: tuple[int, ...], dtype: torch.dtype = torch.float64) -> np.ndarray:
    """Return a tensor's own memory. Kernels check no bounds, so any other form raises `NoKernel`."""
    if not (type(tensor) is Tensor and tensor.shape == shape and tensor.dtype == dtype and tensor.is_contiguous()):
        raise NoKernel("a tensor is not in the form that the class gave it")
    return as_array(tensor)


def as_array(tensor: Tensor) -> np.ndarray:
    """Return a tensor's values, contiguous. It takes no torch operation, since each of those gives up the GIL."""
    return np.ascontiguousarray((tensor.detach() if tensor.requires_grad else tensor).numpy())


def _or_definition(function: Callable[..., Any]) -> Callable[..., Any]:
    @functools.wraps(function)
    def call(*arguments: Any, **keywords: Any) -> Any:
        try:
            return function(*arguments, **keywords)
        except NoKernel:
            return NotImplemented

    return call


def _kept_routine(hypotheses: Hypotheses, trials: Trials, weights: type[np.generic] | None) -> OracleRoutine:
    def find() -> tuple[Hypotheses, OracleRoutine]:  # The class is kept too, so that no other can take its id.
        return hypotheses, routine(hypotheses, "cpu", "oracle")(hypotheses, Questions(weights))

    return trials.once(("oracle routine", id(hypotheses), id(weights)), find)[1]


def _ready(
    hypotheses: Hypotheses, trials: Trials, history: State, weights: Weights
) -> tuple[OracleRoutine, KernelOracle]:
    if weights is None:
        found = _kept_routine(hypotheses, trials, None)
        return found, found.ready(trials, found.kept_history(trials, history), found.no_weights())
    if not isinstance(weights, Tensor) or weights.shape not in [(n, hypotheses.cells) for n in (1, trials.size)]:
        raise NoKernel("the weights are not [B, A]")
    if weights.dtype not in (torch.int8, torch.float64):
        weights = weights.double()
    array = as_array(weights if weights.shape[0] == trials.size else weights.expand(trials.size, -1))
    found = _kept_routine(hypotheses, trials, array.dtype.type)
    return found, found.ready(trials, found.kept_history(trials, history), array)


def _checked_cells(hypotheses: Hypotheses, cell: Tensor, shape: tuple[int, ...]) -> np.ndarray:
    cells = as_array(cell)
    if cells.shape != shape or cells.dtype != np.int64 or cells.view(np.uint64).max(initial=0) >= hypotheses.cells:
        raise NoKernel("these are not the class's cells")
    return cells


@_or_definition
def erm(hypotheses: Hypotheses, trials: Trials, history: State, weights: Weights = None) -> Solution:
    found, oracle = _ready(hypotheses, trials, history, weights)
    leaders, minima = np.empty((trials.size, len(oracle.found))), np.empty(trials.size)
    found.ask_each(oracle, leaders, minima)
    shape, dtype = found.form
    return Solution(
        torch.from_numpy(leaders.reshape(trials.size, *shape).astype(dtype, copy=False)), torch.from_numpy(minima)
    )


@_or_definition
def erm_both_labels(
    hypotheses: Hypotheses, trials: Trials, history: State, weights: Tensor, cell: Tensor
) -> tuple[Tensor, ...]:
    if weights is None or "cell" in history:
        raise NoKernel("both labels need weights and a dense history")
    minima = np.empty((2, trials.size))
    _ask_each_both(
        _ready(hypotheses, trials, history, weights)[1], _checked_cells(hypotheses, cell, (trials.size,)), minima
    )
    return torch.from_numpy(minima).unbind()


@_or_definition
def record(
    hypotheses: Hypotheses,
    trials: Trials,
    history: State,
    rounds: range,
    cell: Tensor,
    y: Tensor,
    loss: Loss,
    scale: float = 1.0,
) -> None:
    if "cell" in history or not isinstance(scale, int | float):
        raise NoKernel("a list, or a scale for each trial, is left to the definition")
    found, shape = _kept_routine(hypotheses, trials, None), (trials.size, len(rounds))
    if y.shape != shape or y.dtype != torch.float64:
        raise NoKernel("the labels are not real [B, C]")
    kept, arrays = found.kept_history(trials, history), (_checked_cells(hypotheses, cell, shape), as_array(y))
    for span in spans(trials.size, len(rounds), found.example_bytes(loss)):
        _record_each(kept, charges_for(loss, scale, span, cell, y, found.values), span, rounds.start, *arrays)


@lean_kernel
def _ask_each(oracle: KernelOracle, leaders: np.ndarray, minima: np.ndarray) -> None:
    for first in range(0, len(minima), oracle.slots):
        count = min(oracle.slots, len(minima) - first)
        for slot in range(count):
            oracle.ask(slot, first + slot, first + slot, index(0))
        oracle.answer(count)
        for slot in range(count):
            minima[first + slot] = oracle.minimum[slot]
            for f in range(leaders.shape[1]):
                leaders[first + slot, f] = oracle.found[f, slot]


@lean_kernel
def _ask_each_both(oracle: KernelOracle, cell: np.ndarray, minima: np.ndarray) -> None:
    for first in range(0, len(cell), oracle.slots // 2):
        count = min(oracle.slots // 2, len(cell) - first)
        for pair in range(count):
            oracle.ask_both(2 * pair, first + pair, first + pair, cell[first + pair])
        oracle.answer(2 * count)
        for slot in range(2 * count):
            minima[slot % 2, first + slot // 2] = oracle.minimum[slot]


@lean_kernel
def _record_each(
    history: KernelHistory, charges: Charges, span: Span, start: int, cell: np.ndarray, y: np.ndarray
) -> None:
    for i in range(span.trials):
        for c in range(span.columns):
            b, column = span.trial + i, span.column + c
            history.record(b, start + column, cell[b, column], y[b, column], charges, i, c)
