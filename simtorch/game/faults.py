"""Catching a part that breaks the rules, and saying in which round and why."""

import contextlib
import functools
import sysconfig
import traceback
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from simtorch.errors import ContractError, SimtorchError
from simtorch.randomness.trials import State, Trials

NEVER = 2**62
_LIBRARIES = (str(Path(__file__).parents[1]), sysconfig.get_path("purelib"), sysconfig.get_path("stdlib"))


def out_of_memory(error: BaseException) -> bool:
    """Return whether a device or the host ran out of memory."""
    words = ("out of memory", "can't allocate memory")
    return isinstance(error, MemoryError | torch.OutOfMemoryError) or (
        isinstance(error, RuntimeError) and any(word in str(error) for word in words)
    )


def when(t: int | None) -> str:
    """Name a round in a message."""
    return f"in round {t}" if t else "before round 1"


@contextlib.contextmanager
def blamed_on(who: str, t: int | None = None) -> Iterator[None]:
    """Turn an exception in a part's code into one message, with the user's own file and line where there is one."""
    try:
        yield
    except ContractError as error:
        if "round" in str(error):
            raise
        raise ContractError(f"{str(error).rstrip('.')} ({when(t)}).") from error
    except Exception as error:
        if isinstance(error, SimtorchError) or out_of_memory(error):
            raise
        frames = traceback.extract_tb(error.__traceback__)
        frame = next((f for f in reversed(frames) if not f.filename.startswith(_LIBRARIES)), frames[-1])
        raise ContractError(
            f"{who} failed {when(t)}, at {frame.filename}:{frame.lineno}: {type(error).__name__}: {error}"
        ) from error


def expect(who: str, t: int, value: Any, shape: tuple[int, ...], trials: Trials) -> Tensor:
    """Return `value` as reals, if it is a tensor of that shape on the trials' device."""
    if isinstance(value, Tensor) and value.shape == shape and value.device == trials.device:
        return value.to(trials.dtype)
    found = (
        f"has shape {list(value.shape)} on {value.device}"
        if isinstance(value, Tensor)
        else f"is {type(value).__name__}"
    )
    raise ContractError(f"{who} {when(t)} must be a tensor of shape {list(shape)} on {trials.device}, but {found}.")


def flat_state(state: Any, size: int, name: str = "") -> dict[str, Tensor]:
    """Return a nested state under slash-separated names, if it is what a checkpoint can hold."""
    if isinstance(state, Tensor) and state.shape[:1] == (size,):
        return {name: state}
    if isinstance(state, Mapping) and all(isinstance(key, str) and "/" not in key for key in state):
        parts = (flat_state(value, size, f"{name}/{key}".lstrip("/")) for key, value in state.items())
        return {key: tensor for part in parts for key, tensor in part.items()}
    found = f"has shape {list(state.shape)}" if isinstance(state, Tensor) else f"is {type(state).__name__}"
    raise ContractError(
        f"The state {name} {found}. A state must be a dict of tensors, each with the {size} trials on its first axis, "
        "under names without a slash."
    )


def nested_state(flat: Mapping[str, Tensor]) -> State:
    """Undo `flat_state`."""
    state: State = {}
    for name, tensor in flat.items():
        *branches, leaf = name.split("/")
        functools.reduce(lambda node, branch: node.setdefault(branch, {}), branches, state)[leaf] = tensor
    return state


class Faults:
    """Notes broken rules. On the CPU it raises at once; on another device at `raise_first`, so no round waits."""

    def __init__(self, trials: Trials) -> None:
        self._trials = trials
        self._first: dict[str, Tensor] = {}  # For each message, the first round [B] in which it applied.

    def flag(self, bad: Tensor, rounds: range, message: str) -> None:
        """Note where `bad`, which broadcasts to [B, C], is true. `message` has `{when}` in it."""
        on_cpu = self._trials.device.type == "cpu"
        if on_cpu and not bad.numpy().any():  # numpy's is many times the quicker.
            return
        first = torch.where(bad, self._trials.arange(rounds), NEVER).amin(dim=-1).expand(self._trials.size)
        self._first[message] = first.minimum(self._first.get(message, first))
        if on_cpu:
            self.raise_first()

    def flag_outside(self, values: Tensor, low: float, high: float, rounds: range, message: str) -> None:
        """Note where `values` [B, C] are NaN or outside [low, high]."""
        if values.device.type == "cpu":
            least, most = values.aminmax()
            if low <= least and most <= high:
                return
        self.flag(values.isnan(), rounds, f"{message} was NaN {{when}}.")
        self.flag((values < low) | (values > high), rounds, f"{message} was outside [{low:g}, {high:g}] {{when}}.")

    def raise_first(self) -> None:
        """Raise the earliest fault, if there was one."""
        t, message = min(((int(first.min()), message) for message, first in self._first.items()), default=(NEVER, ""))
        if t < NEVER:
            trial = int(self._trials.trial[self._first[message].argmin()])
            raise ContractError(message.replace("{when}", f"{when(t)} of trial {trial}"))
