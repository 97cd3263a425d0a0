"""Whether several threads may run a part's code at once, each on trials of its own.

A part that keeps all that changes in its `state` can. That is read off a user's code: it must store nothing on objects
or in globals, reach nothing that can be changed, and draw from no global generator. In doubt the answer is no, which
only costs speed. `threadsafe = True` or `False` on the class settles it.
"""

import dis
import enum
import functools
import inspect
import re
from collections.abc import Iterator
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import torch

from simtorch.routines import is_shipped

PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, enum.Enum, np.number, torch.dtype)
LIBRARIES = {"simtorch", "torch", "numpy", "math", "operator", "itertools", "functools", "builtins", "abc", "typing"}
STORES = {"STORE_ATTR", "DELETE_ATTR", "STORE_GLOBAL", "DELETE_GLOBAL"}
BACK_DOORS = {"setattr", "__setattr__", "__dict__", "__class__", "vars", "globals", "eval", "exec", "open", "print"}
# Names in torch and numpy that use a global generator, or change a global setting.
SHARED_STATE = re.compile(
    r"rand.*|.*seed|.*rng.*|set_.*|compile|distributions|.*dropout.*|gumbel_softmax|normal|binomial|poisson|"
    r"multinomial|bernoulli_?|(normal|uniform|exponential|cauchy|geometric|log_normal)_"
)
STREAM_METHODS = {"normal"}  # On anything but a module, these are a stream's.
NEVER_IN_PLAY = re.compile(r"__(?!call__|getattr__|getitem__).*__|_abc_impl|_is_protocol|_field.*")


def is_threadsafe(part: object) -> bool:
    """Return whether threads may share `part`."""
    return why_one_thread(part) is None


def why_one_thread(part: object) -> str | None:
    """Return what in `part`, which is an object or a function, keeps it to one thread; or None."""
    return next(_hazards(part, getattr(part, "__name__", type(part).__name__), set()), None)


def _from_library(thing: Any) -> bool:
    module = thing.__name__ if isinstance(thing, ModuleType) else getattr(thing, "__module__", None) or ""
    return module.partition(".")[0] in LIBRARIES or isinstance(thing, np.ufunc)


def _hazards(thing: Any, name: str, seen: set[int]) -> Iterator[str]:
    if isinstance(thing, PLAIN) or id(thing) in seen:
        return
    seen.add(id(thing))
    if isinstance(thing, tuple | frozenset):
        inner = list(thing)
    elif isinstance(thing, functools.partial):
        inner = [thing.func, *thing.args, *thing.keywords.values()]
    elif isinstance(thing, MethodType):
        inner = [thing.__func__, thing.__self__]
    elif isinstance(thing, property | staticmethod | classmethod):
        inner = [thing.fget if isinstance(thing, property) else thing.__func__]
    else:
        yield from _single_hazards(thing, name, seen)
        return
    for member in inner:
        yield from _hazards(member, name, seen)


def _single_hazards(thing: Any, name: str, seen: set[int]) -> Iterator[str]:
    is_code = isinstance(thing, ModuleType | type | FunctionType | BuiltinFunctionType | np.ufunc)
    if is_code and _from_library(thing):
        if SHARED_STATE.fullmatch(thing.__name__.rpartition(".")[2]):
            yield f"`{name}` uses shared state"
    elif isinstance(thing, FunctionType):
        yield from _function_hazards(thing, seen)
    elif isinstance(thing, type):
        for base in thing.__mro__:
            yield from _member_hazards({} if _from_library(base) else vars(base), seen)
    elif isinstance(declared := getattr(thing, "threadsafe", None), bool):
        yield from [] if declared else [f"{name} is not `threadsafe`"]
    elif is_shipped(type(thing)):
        yield from _hazards(getattr(thing, "function", None), name, seen)  # A loss may hold a user's function.
    elif is_code or _from_library(type(thing)) or not hasattr(thing, "__dict__"):
        yield f"`{name}` can be changed"
    else:
        yield from _hazards(type(thing), name, seen)
        yield from _member_hazards(vars(thing), seen)


def _member_hazards(members: Any, seen: set[int]) -> Iterator[str]:
    for name, member in list(members.items()):
        if not NEVER_IN_PLAY.fullmatch(name):
            yield from _hazards(member, name, seen)


def _function_hazards(function: FunctionType, seen: set[int]) -> Iterator[str]:
    name, reached = function.__name__, dict(inspect.getclosurevars(function).nonlocals)
    for code in _codes(function.__code__):
        module = None  # The module that the last instruction loaded.
        for step in dis.get_instructions(code):
            word, loaded = str(step.argval), None
            if step.opname in STORES or (step.opname == "STORE_DEREF" and word in function.__code__.co_freevars):
                yield f"`{name}` assigns to `{word}`"
            elif step.opname == "IMPORT_NAME" or (step.opcode in dis.hasname and word in BACK_DOORS):
                yield f"`{name}` uses `{word}`"
            elif step.opname == "LOAD_GLOBAL":
                loaded = reached[word] = function.__globals__.get(word)
            elif step.opname == "LOAD_DEREF":
                loaded = reached.get(word)
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                if SHARED_STATE.fullmatch(word) and (module or word not in STREAM_METHODS):
                    yield f"`{name}` uses `{word}`"
                loaded = getattr(module, word, None)
            module = loaded if isinstance(loaded, ModuleType) else None
    defaults = (*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values())
    for word, value in {**reached, f"a default of {name}": defaults}.items():
        yield from _hazards(value, word, seen)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)
