"""Catching a field of a user's part that hides one of the methods which it inherits from us."""

from collections.abc import Iterable, Iterator
from types import FunctionType

from simtorch.errors import ContractError
from simtorch.hypotheses.base import Hypotheses
from simtorch.protocol.game import Game
from simtorch.protocol.players import Player

# The methods that every run calls. Another, such as a class's `table`, may be hidden until a game needs it.
ALWAYS_CALLED = {
    *("check", "parameters", "notes", "corrections", "width", "bound", "rates", "logarithms", "set_up_cost"),
    *("init", "predict", "update", "distribution", "labels", "observe", "smoothness", "binary_labels", "facing"),
    *("noise_for", "hints_for", "panel", "units", "on_own_scale", "cell_of", "history"),
}


def require_own_names(values: Iterable[object], among: set[str] | None = None) -> None:
    """Raise if a part among the `values` has a field in place of a method: any method, or one `among` those."""
    for value in values:
        part = value.hypotheses if isinstance(value, Game) else value
        for name, base in _hidden(part) if isinstance(part, Player | Hypotheses) else ():
            if among is None or name in among:
                raise ContractError(
                    f"{type(part).__name__} has a field named `{name}`, which hides the method "
                    f"`{base.__name__}.{name}`. Give the field another name."
                )


def _hidden(part: object) -> Iterator[tuple[str, type]]:
    for base in reversed(type(part).__mro__):
        if base.__module__.startswith("simtorch."):
            methods = (name for name, member in vars(base).items() if isinstance(member, FunctionType))
            yield from (
                (name, base) for name in methods if not (name.startswith("__") or callable(getattr(part, name)))
            )
