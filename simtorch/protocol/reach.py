"""What a user's part can reach: its attributes, its classes' functions, and all that those name."""

import contextlib
import dis
import enum
import functools
import re
from collections.abc import Iterator
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import torch

PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, enum.Enum, np.number, torch.dtype)
LIBRARIES = {"simtorch", "torch", "numpy", "math", "operator", "itertools", "functools", "builtins", "abc", "typing"}
CODE = (ModuleType, type, FunctionType, BuiltinFunctionType, np.ufunc)
NEVER_IN_PLAY = re.compile(r"__(?!call__|getattr__|getitem__).*__|_abc_impl|_is_protocol|_field.*")
USERS_OWN = ("function", "base")  # Attributes in which a shipped part holds a user's code.


def is_shipped(thing: Any) -> bool:
    return str(getattr(thing, "__module__", "")).startswith("simtorch.")


def from_library(thing: Any) -> bool:
    """Return whether a module, class or function belongs to a library whose ways are known."""
    module = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None) or ""
    return module.partition(".")[0] in LIBRARIES or isinstance(thing, np.ufunc)


def reached(part: object, stop_at_declared: bool = False) -> Iterator[tuple[str, Any]]:
    """Yield everything that `part` can reach, by name, but for plain values and what only wraps them.

    With `stop_at_declared`, an object that says whether it is `threadsafe` is yielded but not entered.
    """
    seen, waiting = {}, [(getattr(part, "__name__", type(part).__name__), part)]
    while waiting:
        name, thing = waiting.pop()
        if isinstance(thing, PLAIN) or id(thing) in seen:
            continue
        seen[id(thing)] = thing
        if (wrapped := _wrapped(thing)) is not None:
            waiting += [(name, inner) for inner in wrapped]
            continue
        yield name, thing
        if not (stop_at_declared and declared_threadsafe(thing) is not None):
            waiting += [pair for pair in _members(thing) if not NEVER_IN_PLAY.fullmatch(pair[0])]


def declared_threadsafe(thing: Any) -> bool | None:
    """Return an object's own word on whether threads may share it, if it gives one."""
    declared = None if isinstance(thing, CODE) else getattr(thing, "threadsafe", None)
    return declared if isinstance(declared, bool) else None


def users_functions(part: object) -> Iterator[FunctionType]:
    """Yield the user's own functions that `part` can reach."""
    return (thing for _, thing in reached(part) if isinstance(thing, FunctionType) and not from_library(thing))


def names_used(part: object) -> set[str]:
    """Return every attribute and global that a user's code in `part` names."""
    return {name for function in users_functions(part) for code in codes(function.__code__) for name in code.co_names}


def codes(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's code, and that of the functions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from codes(constant)


def outer_values(function: FunctionType) -> dict[str, Any]:
    """Return the globals and the enclosing variables that a function reads."""
    steps = (step for code in codes(function.__code__) for step in dis.get_instructions(code))
    found = {step.argval: function.__globals__.get(step.argval) for step in steps if step.opname == "LOAD_GLOBAL"}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # Not yet assigned.
            found[name] = cell.cell_contents
    return found


def _wrapped(thing: Any) -> list[Any] | None:
    if isinstance(thing, tuple | frozenset):
        return list(thing)
    if isinstance(thing, functools.partial):
        return [thing.func, *thing.args, *thing.keywords.values()]
    if isinstance(thing, MethodType):
        return [thing.__func__, thing.__self__]
    if isinstance(thing, property | staticmethod | classmethod):
        return [thing.fget if isinstance(thing, property) else thing.__func__]
    return None


def _members(thing: Any) -> list[tuple[str, Any]]:
    if isinstance(thing, CODE) and from_library(thing):
        return []
    if isinstance(thing, FunctionType):
        defaults = (*(thing.__defaults__ or ()), *(thing.__kwdefaults__ or {}).values())
        return [*outer_values(thing).items(), (f"a default of {thing.__name__}", defaults)]
    if isinstance(thing, type):
        return [pair for base in thing.__mro__ if not from_library(base) for pair in vars(base).items()]
    if is_shipped(type(thing)):
        return [(name, getattr(thing, name, None)) for name in USERS_OWN]
    if is_opaque(thing):
        return []
    return [(type(thing).__name__, type(thing)), *vars(thing).items()]


def is_opaque(thing: Any) -> bool:
    """Return whether `thing` is a foreign module or a library's object, whose insides cannot be followed."""
    return isinstance(thing, CODE) or from_library(type(thing)) or not hasattr(thing, "__dict__")
