"""A set of trials on a device: where their tensors live, and where their randomness comes from."""

import functools
import os
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np
import torch
from torch import Tensor

from simtorch.gpu.order import running_sums
from simtorch.randomness.stream import Stream

# All that changes during a game: tensors with the trials on the first axis, in dicts that may nest.
State = dict[str, Any]
T = TypeVar("T")
JIT_IS_OFF = os.environ.get("NUMBA_DISABLE_JIT", "") not in ("", "0")  # The CPU's routines work only when compiled.
TARGETS = {"cuda": "gpu"} if JIT_IS_OFF else {"cpu": "cpu", "cuda": "gpu"}  # By type of device.


@dataclass(frozen=True, eq=False)
class _Held:
    value: Any


_SCRATCH: "WeakValueDictionary[Hashable, _Held]" = WeakValueDictionary()


@dataclass(frozen=True, eq=False)
class Trials:
    """B trials that are played together."""

    seed: int
    trial: Tensor  # [B] The trials' numbers, on the device.
    accelerated: bool  # Whether kernels may stand in for plain torch.
    dtype: torch.dtype = torch.float64  # The type of real numbers: float64, or float32 on a device that lacks it.
    _kept: dict[Hashable, Any] = field(default_factory=dict, repr=False)
    as_gpu: bool = False  # Takes the GPU's routines on any device, for Triton's interpreter and to count launches.

    def __getstate__(self) -> dict[str, Any]:
        """A copy or a pickle makes again what `once` kept."""
        return {**vars(self), "_kept": {}}

    @functools.cached_property
    def size(self) -> int:
        """B."""
        return len(self.trial)

    @functools.cached_property
    def device(self) -> torch.device:
        """Where the tensors live."""
        return self.trial.device

    @functools.cached_property
    def target(self) -> str | None:
        """Whose routines stand in for the definitions: "cpu", "gpu", or none."""
        if not self.accelerated:
            return None
        return "gpu" if self.as_gpu else TARGETS.get(self.device.type)

    @property
    def tuned(self) -> bool:
        """Whether `target` is the CPU, under the name that users' classes may read."""
        return self.target == "cpu"

    def stream(self, name: str) -> Stream:
        """Return the randomness of that name. Streams of different names are independent."""
        return self.once(
            name, lambda: Stream.open(self.seed, name, self.trial, self.target, self.dtype == torch.float64)
        )

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return `make()`, computed once for these trials. It is not saved, so it must be the same after a restart."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]

    def scratch(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return working space that no other thread uses. Trials on one thread share it, while any of them is alive."""
        key = threading.get_ident(), key
        return self.once(key, lambda: _SCRATCH.get(key) or _SCRATCH.setdefault(key, _Held(make()))).value

    def zeros(self, *shape: int, dtype: torch.dtype | None = None) -> Tensor:
        """Return zeros of shape [B, *shape], real unless `dtype` says otherwise."""
        return torch.zeros(self.size, *shape, dtype=dtype or self.dtype, device=self.device)

    def arange(self, span: int | range) -> Tensor:
        """Return a range as an int64 tensor on the device."""
        span = range(span) if isinstance(span, int) else span
        return torch.arange(span.start, span.stop, device=self.device)

    def signs(self, positive: Tensor) -> Tensor:
        """Return +1 where `positive` is true and -1 elsewhere, as reals."""
        return positive.to(self.dtype) * 2 - 1


class Constant:
    """An array that is the same in every trial. It is copied to each device once."""

    def __init__(self, array: np.ndarray) -> None:
        self.array = np.require(array, requirements=["C", "W"])
        self._copies: dict[tuple[torch.device, torch.dtype | None], Tensor] = {}

    def on(self, device: torch.device, dtype: torch.dtype | None = None) -> Tensor:
        """Return the array as a tensor, which must not be changed."""
        if (device, dtype) not in self._copies:
            self._copies[device, dtype] = torch.from_numpy(self.array).to(dtype=dtype).to(device)
        return self._copies[device, dtype]


def add_in_order(total: Tensor, terms: Tensor) -> None:
    """Add `terms` [B, C] to `total` [B] from left to right, so that no cut into stretches changes the rounding."""
    if terms.shape[1] > 1:
        total.copy_(running_sums(torch.cat([total[:, None], terms], dim=1))[:, -1])
    else:
        total += terms[:, 0]
