"""Digests of the user's code in a part, by which a restart notices an edit.

They are taken of what is loaded, not of files: a notebook has none, and a file can be newer than the code that runs.
They cover what the part can reach, and nothing else, so the rest of its script or module is free to change.
"""

import dataclasses
import functools
import hashlib
import inspect
import itertools
import sys
import warnings
from collections import deque
from collections.abc import Iterable, Mapping
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np
import torch

from simtorch.api import user_code
from simtorch.api.user_code import UserCode
from simtorch.losses import Loss
from simtorch.randomness.trials import Constant
from simtorch.storage.identity import PYTHON

SINGLE = (type(None), bool, int, float, complex, str, np.generic, range, type(...), torch.dtype, torch.device)
# What Python and dataclasses add to a class, and what only shows it.
NOT_CODE = frozenset(("_abc_impl", "__repr__", "__str__", "__eq__", "__hash__", "__setattr__", "__delattr__"))


def fingerprint(key: str, part: Any) -> dict[str, str]:
    """Return a digest for each method, function, global and attribute of the user's that `part` can reach.

    A shipped part with only single settings has none, since a run's config says all about it.

    >>> from simtorch import hypotheses, learners
    >>> fingerprint("learner", learners.FTPL(n=5))
    {}
    >>> sorted(fingerprint("hypotheses", hypotheses.Solver(lambda w: np.sign(w + 0.5), 4, 4)))[:1]
    ['hypotheses.solve']
    """
    if isinstance(part, Loss) and part.built_in:
        return {}
    held = part if isinstance(part, tuple) else (part, *_state(part).values())
    modules = [user_code.home(item) if isinstance(item, FunctionType) else None for item in held]
    walk = _Walk(UserCode([*filter(None, modules), *(kind.__module__ for kind in type(held[0]).__mro__)]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Libraries' objects may warn when they are looked at.
        return walk.entries(key, part)


def attributes(value: Any) -> dict[str, Any]:
    """Return an object's attributes, less those that it computes on first use."""
    kind = type(value)
    slots = [name for base in kind.__mro__ for name, item in vars(base).items() if inspect.ismemberdescriptor(item)]
    found = {**{name: getattr(value, name) for name in slots if hasattr(value, name)}, **getattr(value, "__dict__", {})}
    return {
        name: item
        for name, item in found.items()
        if not name.startswith("__") and not isinstance(getattr(kind, name, None), functools.cached_property)
    }


def _is_ours(kind: type) -> bool:
    return str(kind.__module__).startswith("simtorch.")


def _state(value: Any) -> dict[str, Any]:
    """Return the attributes that count. Of ours, only what was given counts, so a later release has the same."""
    kind, state = type(value), attributes(value)
    if _is_ours(kind) and dataclasses.is_dataclass(kind):
        given = ((field, state.get(field.name)) for field in dataclasses.fields(kind) if field.init)
        return {f.name: v for f, v in given if v is not f.default and not (isinstance(v, SINGLE) and v == f.default)}
    makers = [vars(base).get("__init__") for base in kind.__mro__ if _is_ours(base)]
    ours = {name for maker in makers if isinstance(maker, FunctionType) for name in maker.__code__.co_names}
    if "digest" in ours or (makers and hasattr(kind, "digest")):  # That stands for the tables that our code built.
        public = {name: v for name, v in state.items() if isinstance(v, SINGLE) and not name.startswith("_")}
        added = {} if _is_ours(kind) else {name: v for name, v in state.items() if name not in ours}
        return {**public, **added, "digest": value.digest}
    return state


class _Walk:
    """Follows references from one part. Classes and globals get entries of their own, and the rest is folded in."""

    def __init__(self, users: UserCode) -> None:
        self._users = users
        self._queue: deque[tuple[str, Any]] = deque()
        self._queued: set[tuple[int, str]] = set()
        self._digests: dict[int, tuple[Any, str]] = {}  # Each keeps its object alive, so that no id is used twice.
        self._has_bytecode = False

    def entries(self, key: str, part: Any) -> dict[str, str]:
        if isinstance(part, Loss | tuple):  # A config has only a loss's name, and nothing of what a function made.
            self._queue.append((key, part))
        else:
            self._digests[id(part)] = part, self.digest(type(part))
            for name, value in _state(part).items():
                if not (_is_ours(type(part)) and isinstance(value, SINGLE)):
                    self._queue.append((f"{key}.{name.lstrip('_')}", value))
        found: dict[str, str] = {}
        while self._queue:
            name, value = self._queue.popleft()
            numbered = itertools.chain([name], (f"{name} ({number})" for number in itertools.count(2)))
            found[next(free for free in numbered if free not in found)] = self.digest(value)[:16]
        return found | ({PYTHON: "{}.{}".format(*sys.version_info)} if self._has_bytecode else {})

    def digest(self, value: Any) -> str:
        if type(value) in SINGLE or isinstance(value, np.generic):
            return _hash(repr(value.item() if isinstance(value, np.generic) else value))
        if id(value) not in self._digests:
            self._digests[id(value)] = value, "a cycle"
            try:
                self._digests[id(value)] = value, _hash(*self._content(value))
            except MemoryError:
                raise
            except Exception:  # Such as a lock or an open file, which has nothing to compare.
                self._digests[id(value)] = value, _hash(type(value).__name__)
        return self._digests[id(value)][1]

    def _each(self, values: Iterable[Any]) -> list[str]:
        return [self.digest(value) for value in values]

    def _content(self, value: Any) -> list[Any]:
        """Return texts and buffers that stand for `value`."""
        if isinstance(value, type):
            return self._class(value)
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, ModuleType):
            self._module(value, None)
            return [value.__name__]
        if isinstance(value, CodeType):
            self._has_bytecode = True
            return self._each(user_code.meaning(value))
        if isinstance(value, MethodType):
            return self._each([value.__func__, value.__self__])
        if isinstance(value, property):
            return self._each([value.fget, value.fset])
        if isinstance(value, functools.cached_property):
            return self._each([value.func])
        if isinstance(value, torch.jit.ScriptFunction):
            return [value.code]
        if isinstance(value, Constant | torch.Tensor | np.ndarray):
            return self._array(value.array if isinstance(value, Constant) else value)
        return self._object(value)

    def _array(self, array: np.ndarray | torch.Tensor) -> list[Any]:
        if isinstance(array, torch.Tensor):
            flat = array.detach().cpu().to_dense().contiguous().flatten()
            return [str((array.dtype, array.shape)), flat.view(torch.uint8).numpy()]
        if array.dtype.hasobject or array.dtype.names:  # Their bytes have addresses or padding.
            return self._each([array.tolist()])
        return [str((array.dtype, array.shape)), np.ascontiguousarray(array).reshape(-1).view(np.uint8)]

    def _object(self, value: Any) -> list[Any]:
        kind = type(value)
        if isinstance(value, bytes | bytearray):
            return [value]
        if isinstance(value, set | frozenset):
            return sorted(self._each(sorted(value, key=repr)))
        if isinstance(value, Mapping | list | tuple):
            items = value.items() if isinstance(value, Mapping) else value
            return self._each([kind, *items, getattr(value, "__dict__", None)])
        if value is getattr(np.random.random, "__self__", None):  # SciPy's distributions hold the global generator.
            return []
        if self._users.has_class(kind) or any(map(_is_ours, kind.__mro__)):
            return self._each([kind, *sorted(_state(value).items())])
        if hasattr(value, "__wrapped__"):  # Compiled, cached or static: what is kept beside the function is no matter.
            return self._each([kind, value.__wrapped__])
        recipe = value.__reduce_ex__(4)  # What pickle would store.
        return self._each([recipe] if isinstance(recipe, str) else [*recipe[:3], *(list(r or ()) for r in recipe[3:5])])

    def _class(self, kind: type) -> list[str]:
        if not self._users.has_class(kind):
            return [kind.__name__]
        label = _label(kind.__module__, kind.__qualname__)
        self._queue.append((label, kind.__bases__))
        for name, member in sorted(vars(kind).items()):
            is_data = not isinstance(member, FunctionType | staticmethod | classmethod)
            if name not in NOT_CODE and not (name.startswith("__") and (is_data or "annotate" in name)):
                self._queue.append((f"{label}.{name}", member))
        return [label]

    def _function(self, function: FunctionType) -> list[str]:
        cells = [_content_of(cell) for cell in function.__closure__ or ()]
        if not self._users.has_function(function):
            inner = [function.__wrapped__] if hasattr(function, "__wrapped__") else cells
            return [function.__name__, *self._each(inner)]
        names, scope = user_code.names_in(function), function.__globals__
        dynamic = not names.isdisjoint(user_code.DYNAMIC)
        read = user_code.globals_read(function) | ({*_strings(function)} if dynamic else set())
        self._globals(scope, read, None if dynamic else names)
        for module in self._users.imported_by(function):
            self._module(module, None if dynamic else names)
        return self._each([function.__code__, function.__defaults__, function.__kwdefaults__, vars(function), *cells])

    def _globals(self, scope: dict[str, Any], read: Iterable[str], members: set[str] | None) -> None:
        """Give an entry to each global that is `read`. Of a module, only its `members` count; with None, all do."""
        for name in sorted(name for name in read if name in scope and not name.startswith("__")):
            if isinstance(scope[name], ModuleType):
                self._module(scope[name], members)
            if self._is_new(scope, name):
                value = scope[name].__name__ if isinstance(scope[name], ModuleType) else scope[name]
                if isinstance(value, type) and self._users.has_class(value) and value.__name__ == name:
                    self.digest(value)
                else:
                    self._queue.append((_label(scope.get("__name__", ""), name), value))

    def _module(self, module: ModuleType, members: set[str] | None) -> None:
        if self._users.has_module(module.__name__) and self._is_new(module, repr(members and sorted(members))):
            self._globals(vars(module), list(vars(module)) if members is None else members, members)

    def _is_new(self, owner: object, name: str) -> bool:
        seen = (id(owner), name) in self._queued
        self._queued.add((id(owner), name))
        return not seen


def _strings(function: FunctionType) -> list[str]:
    return [c for code in user_code.with_nested(function.__code__) for c in code.co_consts if isinstance(c, str)]


def _content_of(cell: Any) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # Not assigned yet.
        return None


def _label(module: str, name: str) -> str:
    """A script, its workers and a notebook all count as `__main__`."""
    return f"{'__main__' if module in ('', 'builtins', '__mp_main__') else module}:{name}"


def _hash(*pieces: Any) -> str:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece.encode(errors="backslashreplace") if isinstance(piece, str) else piece)
        digest.update(b"\0")
    return digest.hexdigest()
