"""Checks of single settings, shared by the config schema and the Python interface."""

import difflib
import math
import numbers
from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import Any

from simtorch.errors import SimtorchError


def count(key: str, value: Any, low: int = 1, high: int = 2**62) -> int:
    """Return `value` as an int in [low, high]. `1e4` is a count; `2.5` and `True` are not."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool) and low <= value <= high and value % 1 == 0:  # type: ignore[operator]
        return int(value)  # type: ignore[call-overload]
    span = f"of at least {low}" if high == 2**62 else f"from {low} to {high:,}"
    raise SimtorchError(f"{key} must be a whole number {span}, but is {value!r}.")


def number(key: str, value: Any, low: float = 0.0, high: float = math.inf, *, above: bool = False) -> float:
    """Return `value` as a finite float in [low, high], or in (low, high] with `above`. "1/64" is a number."""
    try:
        result = math.nan if isinstance(value, bool) else float(Fraction(value) if isinstance(value, str) else value)
    except (TypeError, ValueError, ArithmeticError):
        result = math.nan
    if math.isfinite(result) and (low < result if above else low <= result) and result <= high:
        return result
    span = f"above {low:g}" if above else f"of at least {low:g}"
    span += f" and at most {high:g}" if math.isfinite(high) else ""
    raise SimtorchError(f"{key} must be a number {span}, but is {value!r}.")


def positive(key: str, value: Any) -> float:
    """Return `value` as a finite float above 0."""
    return number(key, value, above=True)


def share(key: str, value: Any) -> float:
    """Return `value` as a float in (0, 1], the range of σ."""
    return number(key, value, 0.0, 1.0, above=True)


def array(what: str, values: Any, axes: int, low: float, high: float, *, whole: bool = False) -> Any:
    """Return `values` as a float64 array, or int64 with `whole`, with that many axes and entries in [low, high]."""
    import numpy as np  # Not at the top: checking a config's keys must stay quick.

    try:
        result = np.asarray(values, dtype=np.float64).copy(order="K")
    except (TypeError, ValueError) as error:
        raise SimtorchError(f"{what} must be an array of numbers: {error}") from None
    if result.ndim != axes or result.size == 0:
        raise SimtorchError(f"{what} must be a non-empty {axes}-dimensional array, but has shape {result.shape}.")
    valid = (result >= low) & (result <= high) & (not whole or result == np.floor(result))
    if not valid.all():
        at = np.unravel_index(valid.argmin(), valid.shape)
        raise SimtorchError(
            f"{what} has {result[at]:g} at index {', '.join(map(str, at))}. "
            f"Every entry must be a {'whole ' * whole}number from {low:.15g} to {high:.15g}."
        )
    return result.astype(np.int64) if whole else result


def flag(key: str, value: Any) -> bool:
    """Return `value` if it is true or false."""
    if isinstance(value, bool):
        return value
    raise SimtorchError(f"{key} must be true or false, but is {value!r}.")


def choice(key: str, value: Any, options: Iterable[str]) -> str:
    """Return `value` if it is one of `options`."""
    options = list(options)
    if value in options:
        return str(value)
    raise SimtorchError(
        f"{key} cannot be {value!r}.{suggestion(str(value), options)} Choose from: {', '.join(options)}."
    )


def suggestion(word: str, options: Iterable[str]) -> str:
    """Return " Did you mean ...?" for the nearest option, or nothing."""
    near = difflib.get_close_matches(word, list(options), n=1)
    return f" Did you mean {near[0]}?" if near else ""


def ceil(value: float) -> int:
    """Round up, forgiving the error of a float product: 0.07 × 100 gives 7."""
    return math.ceil(value * (1 - 1e-14))


def assign(part: object, **values: Any) -> None:
    """Store checked values on a frozen dataclass, from its `__post_init__`."""
    for name, value in values.items():
        object.__setattr__(part, name, value)


def optional(part: object, group: str, **rules: Callable[[str, Any], Any]) -> None:
    """Check and `settle` those of a part's named fields that are not None, each by its rule."""
    given = {name: value for name in rules if (value := getattr(part, name)) is not None}
    assign(part, **{name: rules[name](f"{group}.{name}", value) for name, value in given.items()})
