"""Telling the user's code from a library's, and reading what a loaded function does and refers to."""

import bisect
import dis
import importlib
import importlib.util
import os
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

# These are libraries wherever they lie, and whatever part is made of them.
LIBRARIES = frozenset(("simtorch", "torch", "numpy", "scipy", "numba", "sklearn", "pandas"))
# With one of these, a function can reach names that its code does not mention.
DYNAMIC = frozenset(("getattr", "globals", "vars", "eval", "exec", "__dict__"))
MADE_IN_PYTHON = 1 << 9  # Py_TPFLAGS_HEAPTYPE
STANDARD = Path(os.__file__).parent


class UserCode:
    """All code outside Python's own folders is the user's, and so are the installed packages among `modules`."""

    def __init__(self, modules: Iterable[str]) -> None:
        packages = {str(name).partition(".")[0] for name in modules}
        self._verdicts = dict.fromkeys(packages - sys.stdlib_module_names, True) | dict.fromkeys(LIBRARIES, False)

    def has_module(self, name: str) -> bool:
        """Return whether the module of that name is the user's. It need not be imported yet."""
        package = name.partition(".")[0]
        if package not in self._verdicts:
            self._verdicts[package] = package in ("", "__main__", "__mp_main__") or not _is_installed(package)
        return self._verdicts[package]

    def has_function(self, function: FunctionType) -> bool:
        """Go by where the code was written: `functools.wraps` gives a wrapper another's module."""
        return self.has_module(home(function))

    def has_class(self, kind: type) -> bool:
        """A class from `exec` or `type` is named after a standard module that does not hold it."""
        module = str(kind.__module__)
        if module in ("builtins", "abc", "types") and kind.__flags__ & MADE_IN_PYTHON:
            return getattr(sys.modules[module], kind.__name__, None) is not kind
        return self.has_module(module)

    def imported_by(self, function: FunctionType) -> Iterator[ModuleType]:
        """Import the user's modules that `function` imports when it runs, so that it is no matter whether it has."""
        for code in with_nested(function.__code__):
            steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
            for level, names, step in zip(steps, steps[1:], steps[2:], strict=False):
                if step.opname == "IMPORT_NAME":
                    name = "." * level.argval + step.argval
                    members = [f"{name}{'.' * bool(step.argval)}{member}" for member in names.argval or ()]
                    for path in (name, *members):
                        yield from self._imported(path, function.__globals__.get("__package__"))

    def _imported(self, name: str, package: str | None) -> list[ModuleType]:
        try:
            name = importlib.util.resolve_name(name, package)
            return [importlib.import_module(name)] if self.has_module(name) else []
        except Exception:  # It is no module, or the function will meet the same error and be blamed for it.
            return []


def _is_installed(package: str) -> bool:
    if package in sys.builtin_module_names:
        return True
    if package in sys.modules:
        module = sys.modules[package]
        places = [getattr(module, "__file__", None), *getattr(module, "__path__", ())]
    else:
        spec = importlib.util.find_spec(package)
        places = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
    if not (place := next((Path(place) for place in places if place and place != "frozen"), None)):
        return package in sys.stdlib_module_names
    return place.is_relative_to(STANDARD) or not {"site-packages", "dist-packages"}.isdisjoint(place.parts)


def home(function: FunctionType) -> str:
    """Return the name of the module whose globals a function reads."""
    return str(function.__globals__.get("__name__", ""))


def with_nested(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's code, and that of the functions and comprehensions in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from with_nested(constant)


def globals_read(function: FunctionType) -> set[str]:
    """Return the global names that a function looks up."""
    steps = (step for code in with_nested(function.__code__) for step in dis.get_instructions(code))
    return {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}


def names_in(function: FunctionType) -> set[str]:
    """Return every global and attribute that a function names."""
    return {name for code in with_nested(function.__code__) for name in code.co_names}


def meaning(code: CodeType) -> list[Any]:
    """Return a function's arguments and instructions. Its file, lines, comments and docstring are not among them."""
    steps = [step for step in dis.get_instructions(code) if step.opname not in ("NOP", "EXTENDED_ARG")]
    offsets, jumps = [step.offset for step in steps], {*dis.hasjrel, *dis.hasjabs}

    def operand(step: dis.Instruction) -> Any:
        if step.opcode in jumps:
            return bisect.bisect_left(offsets, step.argval)
        return code.co_consts[step.arg or 0] if step.opname == "KW_NAMES" else step.argval  # dis leaves that one out.

    arguments = code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    return [arguments, *((step.opname, operand(step)) for step in steps)]
