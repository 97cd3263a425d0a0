"""Parts with other settings, and names for the values of a sweep."""

import dataclasses
import functools
import inspect
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from simtorch import checks
from simtorch.api.fingerprint import SINGLE, attributes
from simtorch.api.grid import safe
from simtorch.api.origin import contents_of, name_of, plain, settings_of
from simtorch.errors import SimtorchError
from simtorch.game.faults import blamed_on
from simtorch.hypotheses.base import Hypotheses
from simtorch.losses import Loss
from simtorch.protocol.players import Player
from simtorch.randomness.trials import Constant


class Choice(NamedTuple):
    """One value of a swept key."""

    value: Any
    shown: Any  # What results call it.
    text: str  # What its run's folder is named by.


def choices(key: str, values: Any) -> list[Choice]:
    """Name the values of one key of `over`: a sequence, or a dict by name."""
    if isinstance(values, Mapping):
        found = [Choice(value, str(name), str(name)) for name, value in values.items()]
    elif isinstance(values, Iterable) and not isinstance(values, str):
        found = []
        taken: set[str] = set()
        for value in values:
            choice = _choice(key, value)
            if choice.text in taken and not _is_single(value):  # Such as two tables, which no setting tells apart.
                number = next(n for n in range(2, len(taken) + 2) if f"{choice.text}_{n}" not in taken)
                choice = Choice(value, f"{choice.shown}_{number}", f"{choice.text}_{number}")
            found.append(choice)
            taken.add(choice.text)
    else:
        raise SimtorchError(f"over[{key!r}] must be a list of values, but is {values!r}.")
    if not found:
        raise SimtorchError(f"The sweep is empty: {key} has no values.")
    return found


def _is_single(value: Any) -> bool:
    return isinstance(value, SINGLE) or getattr(value, "ndim", None) == 0


def _choice(key: str, value: Any) -> Choice:
    if _is_single(value):
        value = value.item() if hasattr(value, "item") else value
        return Choice(value, plain(value), "null" if value is None else str(value))
    if isinstance(value, Player | Hypotheses):
        defaults = {name: parameter.default for name, parameter in _parameters(type(value)).items()}
        given = {name: item for name, item in settings_of(value).items() if defaults.get(name, item) != item}
        words = [f"{name}_{item['name'] if isinstance(item, dict) else item}" for name, item in given.items()]
        return Choice(value, name_of(value), safe("_".join([name_of(value), *words])))
    maker = value.func if isinstance(value, functools.partial) else value
    if isinstance(value, Loss):
        name = value.name
    else:
        name = name_of(maker) if isinstance(maker, type) else getattr(maker, "__name__", key.rpartition(".")[2])
    return Choice(value, name, name)


def with_settings(key: str, part: Any, settings: Mapping[str, Any]) -> Any:
    """Return the part with other `settings`, by dotted names. A class or a function is called with them."""
    is_maker = callable(part) and not isinstance(part, Player | Hypotheses | Loss)
    if not settings and not is_maker:
        return part
    parameters = _parameters(part if is_maker else type(part))
    named = [name for name, p in parameters.items() if p.kind is not p.VAR_KEYWORD]
    for name in settings:
        if name.partition(".")[0] not in named and len(named) == len(parameters):
            raise SimtorchError(
                f"{key}.{name} is no setting of {getattr(part, '__name__', type(part).__name__)}."
                f"{checks.suggestion(name, named)} It has: {', '.join(named) or 'none'}. To vary a setting for some "
                f"parts only, list each variant in over[{key.partition('.')[0]!r}]."
            )
    changed = {name: value for name, value in settings.items() if "." not in name}
    for head in {name.partition(".")[0] for name in settings if "." in name}:
        inner = {name.partition(".")[2]: value for name, value in settings.items() if name.startswith(f"{head}.")}
        changed[head] = with_settings(f"{key}.{head}", changed.get(head, getattr(part, head, None)), inner)
    with blamed_on(f"Making the {key}"):
        if is_maker:
            return part(**changed)
        if "__dataclass_fields__" in vars(type(part)) or _inherits_fields(type(part)):
            return dataclasses.replace(part, **changed)
        return type(part)(**{**_arguments(key, part, parameters), **changed})


def _inherits_fields(kind: type) -> bool:
    maker = next(base for base in kind.__mro__ if "__init__" in vars(base))
    return "__dataclass_fields__" in vars(maker)


def _parameters(maker: Any) -> dict[str, inspect.Parameter]:
    try:
        parameters = inspect.signature(maker).parameters
    except (TypeError, ValueError):
        return {}
    return {name: p for name, p in parameters.items() if p.kind is not p.VAR_POSITIONAL}


def _arguments(key: str, part: Any, parameters: Mapping[str, inspect.Parameter]) -> dict[str, Any]:
    """Recover the arguments that made a part from its attributes, and prove them by making it again."""
    kept, arguments = attributes(part), {}
    for name in parameters:
        holders = [held for held in (name, f"_{name}", *kept) if held in kept and f"_{held}".endswith(f"_{name}")]
        if holders:
            value = kept[holders[0]]
            arguments[name] = value.array if isinstance(value, Constant) else value
    try:
        again = type(part)(**arguments)
    except Exception:
        again = None
    if again is None or not _is_remake(again, part):
        raise SimtorchError(
            f"The arguments that made this {type(part).__name__} cannot be told from its attributes, so its settings "
            f"cannot be varied. As the {key}, give a function that takes the swept settings and makes it."
        )
    return arguments


def _is_remake(again: object, part: object) -> bool:
    """Return whether `again` holds what `part` does, or what it did before play filled its caches."""
    made, held = (contents_of(one) for one in (again, part))
    before = held.before_any_play()
    is_alike = all(made.values.get(name) in (now, before.get(name)) for name, now in held.values.items())
    digests = [getattr(one, "digest", None) for one in (again, part)]
    return is_alike and digests[0] == digests[1] and settings_of(again) == settings_of(part)
