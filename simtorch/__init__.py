"""A batched simulator of oracle-efficient online learning.

Only the names in `__all__`, and those in the `__all__` of the modules among them, are public. They load on first
use, so that the command line starts without torch.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simtorch import adversaries, files, hypotheses, learners
    from simtorch.api.contract import check
    from simtorch.api.online import Online
    from simtorch.api.result import Result
    from simtorch.api.simulate import simulate
    from simtorch.api.solve import solve
    from simtorch.api.study import Study
    from simtorch.api.sweep import sweep
    from simtorch.api.tune import tune
    from simtorch.errors import SimtorchError
    from simtorch.losses import Loss

__all__ = [
    "Loss",
    "Online",
    "Result",
    "SimtorchError",
    "Study",
    "adversaries",
    "check",
    "files",
    "hypotheses",
    "learners",
    "simulate",
    "solve",
    "sweep",
    "tune",
]

_HOMES = {
    "Loss": "losses",
    "Online": "api.online",
    "Result": "api.result",
    "SimtorchError": "errors",
    "Study": "api.study",
    "check": "api.contract",
    "simulate": "api.simulate",
    "solve": "api.solve",
    "sweep": "api.sweep",
    "tune": "api.tune",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("simtorch.version").version_of()
    if name in _HOMES:
        return getattr(importlib.import_module(f"simtorch.{_HOMES[name]}"), name)
    if name in __all__:
        return importlib.import_module(f"simtorch.{name}")
    raise AttributeError(f"module 'simtorch' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
