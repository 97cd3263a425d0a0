"""Catching a part that breaks the rules, and saying in which round and why."""

import functools
import sysconfig
import traceback
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import torch
from torch import Tensor

from simtorch.errors import ContractError, SimtorchError
from simtorch.protocol.names import require_own_names
from simtorch.randomness.trials import State, Trials
from simtorch.routines import accelerated

NEVER = 2**62
_LIBRARIES = (str(Path(__file__).parents[2]), sysconfig.get_path("purelib"), sysconfig.get_path("stdlib"))


def out_of_memory(error: BaseException) -> bool:
    """Return whether a device or the host ran out of memory."""
    words = ("out of memory", "can't allocate memory")
    return isinstance(error, MemoryError | torch.OutOfMemoryError) or (
        isinstance(error, RuntimeError) and any(word in str(error) for word in words)
    )


def is_library(filename: str) -> bool:
    """Return whether a file is simtorch's, Python's or an installed package's."""
    return filename.startswith(_LIBRARIES)


def when(t: int | None) -> str:
    """Name a round in a message."""
    return f"in round {t}" if t else "before round 1"


class blamed_on:
    """Turns an exception in a part's code into one message, with the user's own file and line where there is one."""

    __slots__ = "_t", "_who"

    def __init__(self, who: str, t: int | None = None) -> None:
        self._who, self._t = who, t

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        if isinstance(error, ContractError) and "round" not in str(error):
            raise ContractError(f"{str(error).rstrip('.')} ({when(self._t)}).") from error
        if not isinstance(error, Exception) or isinstance(error, SimtorchError) or out_of_memory(error):
            return
        if isinstance(error, TypeError) and "not callable" in str(error):
            callers = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
            require_own_names(value for caller in callers for value in caller.f_locals.values())
        frames = traceback.extract_tb(error.__traceback__)
        frame = next((f for f in reversed(frames) if not is_library(f.filename)), frames[-1])
        raise ContractError(
            f"{self._who} failed {when(self._t)}, at {frame.filename}:{frame.lineno}: {type(error).__name__}: {error}"
        ) from error


def expect(who: str, t: int, value: Any, shape: tuple[int, ...], trials: Trials) -> Tensor:
    """Return `value` as reals, if it is a tensor of that shape on the trials' device."""
    if isinstance(value, Tensor) and value.shape == shape and value.device == trials.device:
        return value if value.dtype == trials.dtype else value.to(trials.dtype)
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
        self._trials, self.at_once = trials, trials.device.type == "cpu" and not trials.as_gpu
        self._first: dict[str, Tensor] = {}

    def first(self, message: str) -> Tensor:
        """Return the first round [B] in which `message` applied, or NEVER, to be lowered in place."""
        if message not in self._first:
            self._first[message] = self._trials.trial.new_full((self._trials.size,), NEVER)
        return self._first[message]

    def flag(self, bad: Tensor, rounds: range, message: str) -> None:
        """Note where `bad`, which broadcasts to [B, C], is true. `message` has `{when}` in it."""
        if self.at_once and not bad.numpy().any():  # numpy's is many times the quicker.
            return
        note(self._trials, self.first(message), bad, rounds)
        if self.at_once:
            self.raise_first()

    def flag_outside(
        self, values: Tensor, low: float, high: float, rounds: range, message: str, rounding: float = 0.0
    ) -> None:
        """Note where `values` [B, C] are NaN, or outside [low, high] by more than `rounding`."""
        if self.at_once:
            least, most = values.aminmax()
            if low - rounding <= least and most <= high + rounding:
                return
        firsts = (self.first(f"{message} was {fault} {{when}}.") for fault in ("NaN", f"outside [{low:g}, {high:g}]"))
        note_outside(self._trials, tuple(firsts), values, low - rounding, high + rounding, rounds)
        if self.at_once:
            self.raise_first(values, rounds)

    def raise_first(self, values: Tensor | None = None, rounds: range = range(0)) -> None:
        """Raise the earliest fault, if there was one. Of those in one round, it is the first that was looked for.

        `values` [B, C] are those `rounds`' culprits, where they are still at hand.
        """
        if not self._first:
            return
        firsts = torch.stack(list(self._first.values()))
        if (t := int(firsts.min())) < NEVER:
            kind, place = (firsts.cpu() == t).nonzero()[0].tolist()
            message = list(self._first)[kind].replace("{when}", f"{when(t)} of trial {int(self._trials.trial[place])}")
            if values is not None and t in rounds and not (value := values[place, t - rounds.start]).isnan():
                message += f" It was {float(value)!r}."
            raise ContractError(message)


@accelerated()
def note(trials: Trials, first: Tensor, bad: Tensor, rounds: range) -> None:
    """Lower `first` [B] to the first of the `rounds` in which `bad` is true."""
    first.clamp_(max=torch.where(bad, trials.arange(rounds), NEVER).amin(dim=-1))


@accelerated()
def note_outside(
    trials: Trials, firsts: tuple[Tensor, ...], values: Tensor, low: float, high: float, rounds: range
) -> None:
    """Lower the `firsts` of NaN and of a value outside [low, high]."""
    for first, bad in zip(firsts, (values.isnan(), (values < low) | (values > high)), strict=True):
        note(trials, first, bad, rounds)
