"""Whether several threads may run a part's code at once, each on trials of its own.

A part that keeps all that changes in its `state` can. That is read off a user's code: it must store nothing on objects
or in globals, reach nothing that can be changed, and draw from no global generator. In doubt the answer is no, which
only costs speed. `threadsafe = True` or `False` on the class settles it.
"""

import dis
import re
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

from simtorch.protocol.reach import CODE, codes, declared_threadsafe, from_library, is_opaque, outer_values, reached
from simtorch.routines import is_shipped

STORES = {"STORE_ATTR", "DELETE_ATTR", "STORE_GLOBAL", "DELETE_GLOBAL"}
BACK_DOORS = {"setattr", "__setattr__", "__dict__", "__class__", "vars", "globals", "eval", "exec", "open", "print"}
# Names in torch and numpy that use a global generator, or change a global setting.
SHARED_STATE = re.compile(
    r"rand.*|.*seed|.*rng.*|set_.*|compile|distributions|.*dropout.*|gumbel_softmax|normal|binomial|poisson|"
    r"multinomial|bernoulli_?|(normal|uniform|exponential|cauchy|geometric|log_normal)_"
)
STREAM_METHODS = {"normal"}  # On anything but a module, these are a stream's.


def is_threadsafe(part: object) -> bool:
    """Return whether threads may share `part`."""
    return why_one_thread(part) is None


def why_one_thread(part: object) -> str | None:
    """Return what in `part`, which is an object or a function, keeps it to one thread; or None."""
    return next((hazard for pair in reached(part, stop_at_declared=True) for hazard in _hazards(*pair)), None)


def _hazards(name: str, thing: Any) -> Iterator[str]:
    if (declared := declared_threadsafe(thing)) is not None:
        yield from [] if declared else [f"{name} is not `threadsafe`"]
    elif isinstance(thing, CODE) and from_library(thing):
        if SHARED_STATE.fullmatch(thing.__name__.rpartition(".")[2]):
            yield f"`{name}` uses shared state"
    elif isinstance(thing, FunctionType):
        yield from _function_hazards(thing)
    elif not isinstance(thing, type) and not is_shipped(type(thing)) and is_opaque(thing):
        yield f"`{name}` can be changed"


def _function_hazards(function: FunctionType) -> Iterator[str]:
    name, outer = function.__name__, outer_values(function)
    for code in codes(function.__code__):
        module = None  # The module that the last instruction loaded.
        for step in dis.get_instructions(code):
            word, loaded = str(step.argval), None
            if step.opname in STORES or (step.opname == "STORE_DEREF" and word in function.__code__.co_freevars):
                yield f"`{name}` assigns to `{word}`"
            elif step.opname == "IMPORT_NAME" or (step.opcode in dis.hasname and word in BACK_DOORS):
                yield f"`{name}` uses `{word}`"
            elif step.opname in ("LOAD_GLOBAL", "LOAD_DEREF"):
                loaded = outer.get(word)
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD"):
                if SHARED_STATE.fullmatch(word) and (module or word not in STREAM_METHODS):
                    yield f"`{name}` uses `{word}`"
                loaded = vars(module).get(word) if module else None
            module = loaded if isinstance(loaded, ModuleType) else None
