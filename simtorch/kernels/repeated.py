"""Calling a kernel many times with arguments of the same types."""

from collections.abc import Callable
from typing import Any

import numba

CHEAP_CALLS = 16  # Finding the compiled function costs as much as numba's look-up does in about twice this many calls.


class Repeated:
    """A kernel whose arguments keep their types, so that numba need not work those out in every call."""

    def __init__(self, kernel: Any) -> None:
        self._kernel, self._calls = kernel, 0
        self._call: Callable[..., Any] = kernel

    def __call__(self, *arguments: Any) -> Any:
        """Call it. The types are not checked, so each array must keep its dtype, axes and layout."""
        self._calls += 1
        if self._calls == CHEAP_CALLS:
            self._call = self._kernel.compile(tuple(map(numba.typeof, arguments)))
        return self._call(*arguments)
