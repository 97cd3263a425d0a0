"""Running to a precision: how many trials to play next, and what to say where the target is missed."""

import math

import numpy as np

from simtorch.analysis.statistics import estimate
from simtorch.settings import LEAST_SAMPLE, Settings, Target
from simtorch.storage.shards import Outcomes, join

GROWTH = 8  # The most that the trials are multiplied by at a time.
SPARE = 1.1  # So many times the trials that the error predicts.


def next_trials(settings: Settings, trials: int, parts: list[Outcomes]) -> int | None:
    """Return how many trials the precision asks for next, if more. That depends on the first `trials` alone.

    Trials that an earlier command left beyond them are kept, so the precision must then hold with those too.
    """
    cap = settings.max_trials
    if not cap or trials >= cap:
        return None
    final = join([{"trial": part["trial"], "regret": part["regret"][:, -1]} for part in parts])
    mean, stderr, _ = estimate(final["regret"][:trials])
    wanted, held = Target.of(settings.target_stderr).at(mean), int(final["trial"][-1]) + 1
    if trials < LEAST_SAMPLE and (stderr or 0) <= wanted:
        return min(cap, LEAST_SAMPLE)
    if not stderr or stderr <= 1e-12 * abs(mean):
        stderr = 1 / trials  # All agree, which a rare event allows. This is the error if one differed by a mistake.
    if stderr <= wanted:
        return held if held > trials else None
    excess = min(stderr / wanted, GROWTH) if wanted else GROWTH
    return min(cap, math.ceil(trials * min(GROWTH, SPARE * excess**2)))


def notes(settings: Settings, regret: np.ndarray) -> list[str]:
    """Say so where the final `regret` [B] does not show the precision that was asked for."""
    if not settings.max_trials:
        return []
    (mean, stderr, _), target = estimate(regret), Target.of(settings.target_stderr)
    if stderr and stderr > target.at(mean):
        return [missed(target)]
    if len(regret) < LEAST_SAMPLE:
        return [
            f"target_stderr={target} is not assured: fewer than {LEAST_SAMPLE} trials can show a small error by "
            "chance. Raise max_trials."
        ]
    return []


def missed(target: Target) -> str:
    """Return the note on a precision that the cap cut short."""
    return f"max_trials was reached before target_stderr={target}. Raise it to carry on."
