"""Finding the fast code that stands beside a definition.

A part's folder has its definition, in plain torch, in `__init__.py`. `cpu.py` and `gpu.py` beside it hold its routines
for those targets, which must give the same results. They are imported on first use.
"""

import functools
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable, Iterable
from types import ModuleType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


class NoKernel(Exception):
    """There is no fast code for this case. The message says why, for the summary."""


def is_shipped(thing: Any) -> bool:
    """Return whether a class or function is simtorch's own."""
    return str(getattr(thing, "__module__", "")).startswith("simtorch.")


def overridden(part: object, names: Iterable[str]) -> list[str]:
    """Return those of the methods `names` for which `part` runs a user's code."""
    return [name for name in names if hasattr(part, name) and not is_shipped(getattr(part, name))]


def require_inherited(part: object, *names: str) -> None:
    """Raise `NoKernel` if a user's code replaces one of the methods that a routine stands in for."""
    if own := overridden(part, names):
        raise NoKernel(f"{type(part).__name__} has its own `{own[0]}`")


def routine(part: object, target: str, name: str) -> Any:
    """Return the routine `name` from the file `target` in the folder of `part`'s class, or of its nearest base."""
    found = _find(_homes(type(part)), target, name)
    if isinstance(found, str):
        raise NoKernel(found or f"{type(part).__name__} has no {target} routine")
    return found


def accelerated(*reads: str) -> Callable[[Function], Function]:
    """Let the routine of the same name stand in for a function or method.

    The argument `trials`, `batch` or `stream`, or else `self`, gives the `target`. `reads` are the methods that the
    definition calls: a part that overrides one keeps to the definition. So does a routine that returns NotImplemented.
    """

    def decorate(definition: Function) -> Function:
        names = list(inspect.signature(definition).parameters)
        is_method = names[0] == "self"
        place = next((i for i, name in enumerate(names) if name in ("trials", "batch", "stream")), 0)

        @functools.wraps(definition)
        def call(*arguments: Any, **keywords: Any) -> Any:
            first = arguments[0]
            target = arguments[place].target if place < len(arguments) else None
            if target and not (reads and overridden(first, reads)):
                homes = _homes(type(first)) if is_method else (definition.__module__,)
                found = _find(homes, target, definition.__name__)
                if not isinstance(found, str) and (result := found(*arguments, **keywords)) is not NotImplemented:
                    return result
            return definition(*arguments, **keywords)

        return cast(Function, call)

    return decorate


def _shipped_bases(kind: type) -> tuple[str, ...]:
    return tuple(dict.fromkeys(base.__module__ for base in kind.__mro__ if is_shipped(base)))


_homes: Callable[[type], tuple[str, ...]] = functools.lru_cache(maxsize=256)(_shipped_bases)


@functools.cache
def _find(homes: tuple[str, ...], target: str, name: str) -> Callable[..., Any] | str:
    """Return the routine; or why its file cannot be imported; or "" where there is none."""
    for home in homes:
        try:
            module = _beside(home, target)
        except ImportError as error:
            if (error.name or "").startswith("simtorch"):
                raise
            return f"{error.name or 'a library'} cannot be imported"
        if found := getattr(module, name, None):
            return cast(Callable[..., Any], found)
    return ""


def _beside(home: str, target: str) -> ModuleType | None:
    is_folder = hasattr(sys.modules[home], "__path__")
    if is_folder and importlib.util.find_spec(f"{home}.{target}"):
        return importlib.import_module(f"{home}.{target}")
    return None
