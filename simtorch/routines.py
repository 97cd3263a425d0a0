"""Finding the fast code that stands in for a definition, and telling whether it still does.

A part's folder has its definition, in plain torch, in `__init__.py`. `cpu.py` and `gpu.py` beside it hold its routines
for those targets, which must give the same results. They are imported on first use.

`@has_routines` on a class registers its members as written. A routine names the members that it replaces,
and is used only while a part's are those very objects. Who wrote an override, and where, makes no difference.
"""

import functools
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
Kind = TypeVar("Kind", bound=type)


class NoKernel(Exception):
    """There is no fast code for this case. The message says why, for the summary."""


class Definition:
    """A class's members as they are now, for code that stands in for them: a routine, the solver or the exploiter."""

    def __init__(self, kind: type) -> None:
        self.kind = kind
        self.members = {name: _versions(kind, name) for name in dir(kind) if not _is_plumbing(name)}

    def changed_in(self, part: object, names: Iterable[str]) -> list[str]:
        """Return those of `names` that `part` has replaced: on itself, in its class, or in a mixin."""
        own = getattr(part, "__dict__", {})
        return [name for name in names if name in own or not self._is_kept(type(part), name)]

    def _is_kept(self, kind: type, name: str) -> bool:
        found, defined = _versions(kind, name), self.members.get(name, {})
        return list(found) == list(defined)


def _versions(kind: type, name: str) -> dict[int, object]:
    """Return every version of a member that `super()` could reach, in order and by identity."""
    found = (vars(base)[name] for base in kind.__mro__ if name in vars(base))
    return {id(member): member for member in found}


def _is_plumbing(name: str) -> bool:
    return name == "_abc_impl" or (name.startswith("__") and name != "__call__")


_REGISTERED: dict[type, Definition] = {}


def has_routines(kind: Kind) -> Kind:
    """Register a class whose members, as written, are what the routines in its folder stand in for."""
    _REGISTERED[kind] = Definition(kind)
    return kind


def _definitions(kind: type) -> list[Definition]:
    """Return the nearest registered base, and the abstract ones above it, whose routines it shares."""
    found = [_REGISTERED[base] for base in kind.__mro__ if base in _REGISTERED]
    return found[:1] + [definition for definition in found[1:] if inspect.isabstract(definition.kind)]


def overridden(part: object, names: Iterable[str]) -> list[str]:
    """Return those of the members `names` that no routine of `part` stands in for."""
    if definitions := _definitions(type(part)):
        return definitions[0].changed_in(part, names)
    return [name for name in names if hasattr(part, name)]


def require_inherited(part: object, *names: str) -> None:
    """Raise `NoKernel` if `part` has replaced one of the members that a routine stands in for."""
    if _definitions(type(part)) and (own := overridden(part, names)):  # With none, `routine` finds nothing.
        raise NoKernel(f"{type(part).__name__} has its own `{own[0]}`")


def routine(part: object, target: str, name: str) -> Any:
    """Return the routine `name` from the file `target` in the folder of `part`'s nearest registered base."""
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
        place = next((i for i, name in enumerate(names) if name in ("trials", "batch", "stream")), 0)
        has_part = names[0] == "self" and names[place] == "trials"
        home, name = (definition.__module__,), definition.__name__

        def for_part(part: object, target: str) -> tuple[object, Callable[..., Any] | str]:
            found = "" if overridden(part, reads) else _find(_homes(type(part)), target, name)
            return part, found  # The part is kept too, so that no other can take its id.

        @functools.wraps(definition)
        def call(*arguments: Any, **keywords: Any) -> Any:
            if place < len(arguments) and (target := arguments[place].target):
                if has_part:
                    part, trials = arguments[0], arguments[place]
                    found = trials.once((definition, id(part)), lambda: for_part(part, target))[1]
                else:
                    found = _find(home, target, name)
                if not isinstance(found, str) and (result := found(*arguments, **keywords)) is not NotImplemented:
                    return result
            return definition(*arguments, **keywords)

        return cast(Function, call)

    return decorate


def _homes(kind: type) -> tuple[str, ...]:
    return tuple(definition.kind.__module__ for definition in _definitions(kind))


@functools.cache
def _find(homes: tuple[str, ...], target: str, name: str) -> Callable[..., Any] | str:
    """Return the routine; or why its file cannot be imported; or "" where there is none."""
    for home in homes:
        is_folder = hasattr(sys.modules[home], "__path__")
        if not (is_folder and importlib.util.find_spec(f"{home}.{target}")):
            continue
        try:
            module = importlib.import_module(f"{home}.{target}")
        except ImportError as error:
            if (error.name or "").startswith("simtorch"):
                raise
            return f"{error.name or 'a library'} cannot be imported"
        found = getattr(module, name, None)
        if found and getattr(found, "__module__", None) != home:  # The file may import the definition, to call it.
            return cast(Callable[..., Any], found)
    return ""
