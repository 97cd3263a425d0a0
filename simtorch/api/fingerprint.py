"""Digests of a part's own methods and attributes, by which a restart can refuse at once and name the edit.

They follow no name out of the part, so they miss its helpers, globals and files. replay.py notices those.
They are taken of what is loaded: a notebook has no file, and a file can be newer than the code that runs.
"""

import bisect
import contextlib
import dataclasses
import dis
import functools
import hashlib
import inspect
import sys
from collections.abc import Iterable, Iterator, Mapping
from types import CodeType, FunctionType, MethodType

import numpy as np
import torch

from simtorch.losses import Loss
from simtorch.randomness.trials import Constant
from simtorch.storage.identity import SCHEME

SINGLE = (type(None), bool, int, float, complex, str, np.generic, range, type(...), torch.dtype, torch.device)
LIBRARIES = frozenset(("simtorch", "torch", "numpy", "scipy", "numba", "sklearn", *sys.stdlib_module_names))
NO_EFFECT = ("threadsafe", "_abc_impl")  # On any result.


def fingerprint(key: str, part: object) -> dict[str, str]:
    """Return a digest for each method of the user's in `part`, and for each of its attributes.

    A shipped part that a run's config and inputs describe in full has none. Only such runs are not played again.
    `part` may be a pair of a part and the user's function that made it.

    >>> from simtorch import hypotheses, learners
    >>> fingerprint("learner", learners.FTPL(n=5))
    {}
    >>> "hypotheses.solve" in fingerprint("hypotheses", hypotheses.Solver(lambda w: np.sign(w + 0.5), 4, 4))
    True
    """
    part, *makers = part if isinstance(part, tuple) else (part,)
    if not makers and _is_described(part):
        return {}
    held = {f"{key}.{name.lstrip('_')}": value for name, value in _given(part).items()}
    made_by = {_label(maker): maker for maker in makers if isinstance(maker, FunctionType)}
    pieces = {**_members(type(part)), **made_by, **held}
    return {name: digest(value) for name, value in pieces.items()} | {SCHEME: sys.implementation.cache_tag}


def attributes(value: object) -> dict[str, object]:
    """Return an object's attributes, less those that it computes on first use."""
    kind = type(value)
    slots = [name for base in kind.__mro__ for name, item in vars(base).items() if inspect.ismemberdescriptor(item)]
    found = {**{name: getattr(value, name) for name in slots if hasattr(value, name)}, **getattr(value, "__dict__", {})}
    return {
        name: item
        for name, item in found.items()
        if not name.startswith("__") and not isinstance(getattr(kind, name, None), functools.cached_property)
    }


def digest(value: object, thorough: bool = False) -> str:
    """Return a digest of data, a function or a part. Any other object counts by its class alone, unless `thorough`."""
    hashed, waiting = hashlib.sha256(), [value]
    entered: dict[int, object] = {}  # Each keeps its object alive, so that no id is used twice.
    while waiting:
        item = waiting.pop()
        if isinstance(item, (*SINGLE, bytes)):
            hashed.update(ascii(item.item() if isinstance(item, np.generic) else item).encode() + b"\0")
        elif isinstance(item, np.ndarray) and not (item.dtype.hasobject or item.dtype.names):
            hashed.update(f"{item.dtype}{item.shape}".encode())
            hashed.update(np.ascontiguousarray(item).reshape(-1).view(np.uint8).data)
        elif isinstance(item, tuple) or id(item) not in entered:  # Whether equal tuples are one object is chance.
            entered[id(item)], contents = item, []
            with contextlib.suppress(Exception):  # Such as a tensor that is not initialised yet.
                contents = [*_contents(item, thorough)]
            waiting += [f"{type(item).__name__} of {len(contents)}", *contents]
    return hashed.hexdigest()[:16]


def _contents(value: object, thorough: bool) -> Iterable[object]:
    if isinstance(value, Mapping):
        return value.items()
    if isinstance(value, list | tuple):
        return value
    if isinstance(value, set | frozenset):
        return sorted(map(digest, value))
    if isinstance(value, np.ndarray):
        return [value.tolist()]
    if isinstance(value, Constant):
        return [value.array]
    if isinstance(value, torch.Tensor):
        return [value.shape, value.detach().cpu().to_dense().contiguous().flatten().view(torch.uint8).numpy()]
    if isinstance(value, CodeType):
        return _kept_instructions(value, id(value))
    if isinstance(value, FunctionType) and not _is_library(value.__globals__.get("__name__")):
        return [value.__code__, value.__defaults__, value.__kwdefaults__, *_enclosed(value)]
    if inspect.ismodule(value) or isinstance(value, type | FunctionType):
        return [value.__name__]
    if isinstance(value, functools.partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType | staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, property):
        return [value.fget]
    if thorough:
        return attributes(value).items()
    if dataclasses.is_dataclass(value) or any(map(_is_ours, type(value).__mro__)):
        return [_members(type(value)), _given(value), getattr(value, "digest", None)]
    return []


def _is_library(module: object) -> bool:
    return str(module).partition(".")[0] in LIBRARIES


def _is_ours(kind: type) -> bool:
    return str(kind.__module__).startswith("simtorch.")


def _is_described(part: object) -> bool:
    """Return whether `part` is ours, and holds only single values or data that its own `digest` stands for."""
    if isinstance(part, Loss):
        return part.built_in
    rest = [value for value in _given(part).values() if not isinstance(value, SINGLE)]
    is_empty = all(isinstance(value, list | tuple) and not value for value in rest)
    return _is_ours(type(part)) and (is_empty or hasattr(part, "digest"))


def _given(part: object) -> dict[str, object]:
    """Return the public attributes, and the private ones that are functions. The others are often caches."""
    found = attributes(part).items()
    return {name: v for name, v in found if name not in NO_EFFECT and (callable(v) or not name.startswith("_"))}


def _members(kind: type) -> dict[str, object]:
    """Return what the user's classes among the bases of `kind` define, by module and name."""
    return {
        f"{_label(base)}.{name}": member
        for base in kind.__mro__
        if not _is_library(base.__module__)
        for name, member in sorted(vars(base).items())
        if name not in NO_EFFECT and (name == "__call__" or not name.startswith("__"))
    }


def _label(defined: type | FunctionType) -> str:
    """A script, its workers and a notebook all count as `__main__`."""
    return f"{str(defined.__module__).replace('__mp_main__', '__main__')}:{defined.__qualname__}"


def _enclosed(function: FunctionType) -> Iterator[object]:
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:  # Not assigned yet.
            yield None


@functools.lru_cache(maxsize=1024)
def _kept_instructions(code: CodeType, _identity: int) -> tuple[object, ...]:
    """A run digests the same code many times. Equal code is kept apart, since a digest sees which constants are one."""
    return tuple(_instructions(code))


def _instructions(code: CodeType) -> Iterator[object]:
    """Yield what a function does. Its file, lines, comments and docstring are no part of that."""
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG")]
    offsets = [step.offset for step in steps]
    for step in steps:
        yield step.opname
        if step.opcode in (*dis.hasjrel, *dis.hasjabs):
            yield bisect.bisect_left(offsets, step.argval)
        else:
            yield code.co_consts[step.arg or 0] if step.opname == "KW_NAMES" else step.argval  # dis leaves that out.
