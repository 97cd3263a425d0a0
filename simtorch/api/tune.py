"""`tune`: the learner's settings with the least regret."""

import inspect
import math
import numbers
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from simtorch import checks
from simtorch.analysis.tuning import Axis, Range
from simtorch.api.origin import plain
from simtorch.api.progress import is_watched, showing_set_ups
from simtorch.api.run import Run
from simtorch.api.session import folder_of, make_run, renamed
from simtorch.api.sweep import DEFAULTS
from simtorch.api.tuning import Tuner, Tuning, Values
from simtorch.api.variants import choices, with_settings
from simtorch.errors import SimtorchError
from simtorch.hypotheses.base import Hypotheses
from simtorch.protocol.players import Adversary, Learner

PREFIX = "learner."


def tune(
    hypotheses: Hypotheses,
    learner: Learner | Any,
    adversary: Adversary | Sequence[Adversary] | Mapping[str, Adversary],
    over: Mapping[str, Any] | None = None,
    *,
    tries: int | None = None,
    progress: bool | None = None,
    **keywords: Any,
) -> Tuning:
    """Find the learner's settings with the least regret, and measure that regret on fresh trials.

    Every setting is tried on the same trials. The other keywords are those of `simulate`. With `out`, each run gets a
    folder there, beside a picture, and after an interruption the same call carries on.

    Args:
        learner: A learner, or a class or function that makes one from the settings.
        adversary: One, or a list or a dict by name of several. A setting then counts with its worst.
        over: For each setting, such as "learner.n", a range as a tuple (low, high) or a list of values.
        tries: The most settings to try. The default is 16 for one range, and 64 for two.
        progress: Shows a bar for each try. By default, in a terminal or a notebook.

    Returns:
        An object with the best `settings` by key, their `result` on trials that the search did not use, the `study` of
        all that was tried, `notes` on the answer's limits, and `plot()`, which draws regret against each setting.

    >>> from simtorch import adversaries, hypotheses, learners
    >>> rivals = [adversaries.IID(), adversaries.Alternating()]
    >>> over = {"learner.n": [1, 32, 1024]}
    >>> tune(hypotheses.Blocks(dim=1), learners.FTPL(), rivals, over, horizon=64, trials=64).settings
    {'learner.n': 32}
    """
    for key in keywords:
        checks.choice("A keyword of tune", key, DEFAULTS)
    arguments = {**DEFAULTS, **keywords, "hypotheses": with_settings("hypotheses", hypotheses, {})}
    are_several = isinstance(adversary, Iterable) and not isinstance(adversary, str | Adversary)
    rivals = choices("adversary", adversary if are_several else [adversary])

    def runs_at(settings: Values, seed: int) -> dict[str, Run]:
        player = with_settings("learner", learner, {key.removeprefix(PREFIX): v for key, v in settings.items()})
        runs = {}
        for rival in rivals:
            parts = {"learner": player, "adversary": with_settings("adversary", rival.value, {})}
            run, named = make_run({**arguments, **parts, "seed": seed}), {"adversary": rival.shown}
            runs[rival.text if are_several else ""] = renamed(run, named, named) if are_several else run
        return runs

    seed = checks.count("seed", arguments["seed"], 0, 2**64 - 1)
    shown = is_watched() if progress is None else bool(progress)
    with showing_set_ups(shown, bar=True):
        tuner = Tuner(axes_of(over, learner), runs_at, seed, tries)
        tuning = tuner.run(folder_of(arguments["out"]), shown)
    for doubt in tuner.doubts():
        warnings.warn(doubt, RuntimeWarning, stacklevel=2)
    return tuning


def axes_of(over: object, learner: object) -> dict[str, Axis]:
    """Check `over`. The `learner`, or what makes it, tells which settings are whole numbers."""
    if not isinstance(over, Mapping) or not over:
        raise SimtorchError(f'over must be a dict of ranges, such as {{"learner.n": (1, 1000)}}, but is {over!r}.')
    for key in over:
        if not str(key).startswith(PREFIX):
            raise SimtorchError(
                f"Only the learner's settings can be tuned, such as learner.n, and {key} is not one. Give it one value."
            )
    return {key: _axis(key, given, learner) for key, given in over.items()}


def _axis(key: str, given: object, learner: object) -> Axis:
    if isinstance(given, tuple) and len(given) == 2 and all(map(_is_number, given)):
        return _range(key, *given, learner)
    if isinstance(given, Iterable) and not isinstance(given, str | tuple | Mapping):
        values = [value.item() if hasattr(value, "item") else value for value in given]
        if values and all(plain(value) is value for value in values):
            return list(dict.fromkeys(values))
    raise SimtorchError(
        f"{key} needs a range, as a tuple (low, high) of finite numbers, or a list of single values, but has {given!r}."
    )


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool) and math.isfinite(value)


def _range(key: str, low: float, high: float, learner: object) -> Range:
    if low >= high:
        raise SimtorchError(f"The range of {key} must rise, but goes from {low:g} to {high:g}.")
    whole = _declared_whole(learner, key.removeprefix(PREFIX))
    if whole is None and (whole := isinstance(low, numbers.Integral) and isinstance(high, numbers.Integral)):
        warnings.warn(
            f"Only whole numbers are tried for {key}, because both ends of its range are whole and it has no type. "
            f"For real numbers, write {high:.1f}. To say which it is, annotate the setting as int or float.",
            RuntimeWarning,
            stacklevel=5,
        )
    if whole and (low % 1 or high % 1):
        raise SimtorchError(f"{key} is an int, so its range needs whole ends, but goes from {low:g} to {high:g}.")
    return Range(float(low), float(high), whole)


def _declared_whole(part: object, name: str) -> bool | None:
    """Return whether a setting is an int, by its annotation or else by a real value. None is where nothing tells."""
    head, _, rest = name.partition(".")
    if rest:
        return _declared_whole(getattr(part, head, None), rest)
    try:
        maker = part if callable(part) and not isinstance(part, Learner) else type(part)
        parameter = inspect.signature(maker).parameters[name]
    except (KeyError, TypeError, ValueError):
        return False  # Making the learner will name the mistake.
    types = re.findall(r"\w+", str(parameter.annotation))
    if "float" in types or "int" in types:
        return "float" not in types
    return False if isinstance(getattr(part, name, parameter.default), float) else None
