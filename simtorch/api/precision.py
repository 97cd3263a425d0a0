"""Running to a precision: how many trials to play next, and what to say where the target is missed."""

import math

import numpy as np

from simtorch.analysis.statistics import estimate
from simtorch.settings import Settings, Target
from simtorch.storage.shards import Outcomes, join

GROWTH = 8  # The most that the trials are multiplied by at a time.
SPARE = 1.1  # So many times the trials that the error predicts.
LEAST_TRIALS = 500  # They include a kind of trial that comes once in a hundred, but for a chance of 0.7%.
COCHRAN = 25  # The normal interval of a mean needs this many trials for each unit of squared skewness.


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
    if (stderr or 0) <= wanted:  # The error looks small enough, but a sample can understate it.
        if trials < LEAST_TRIALS:
            return min(cap, LEAST_TRIALS)
        if trials < (needed := _trials_for_skew(final["regret"][:trials])):
            return min(cap, GROWTH * trials, math.ceil(SPARE * needed))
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
    if len(regret) < LEAST_TRIALS:
        reason = f"fewer than {LEAST_TRIALS} trials can miss a rare costly one, and then show too small an error"
    elif len(regret) < (needed := _trials_for_skew(regret)):
        reason = f"a few unusual trials decide the error, and it takes about {needed:,} trials to measure them"
    else:
        return []
    return [f"target_stderr={target} is not assured: {reason}. Raise max_trials."]


def _trials_for_skew(regret: np.ndarray) -> int:
    """Return the trials that a sample as skewed as this needs. That is about 25 of a rare kind, once one is seen."""
    deviations = regret.astype(float) - regret.mean(dtype=float)
    spread = deviations.std()
    if spread <= 1e-12 * np.abs(regret).max():
        return 0
    return math.ceil(COCHRAN * np.mean((deviations / spread) ** 3) ** 2)


def missed(target: Target) -> str:
    """Return the note on a precision that the cap cut short."""
    return f"max_trials was reached before target_stderr={target}. Raise it to carry on."
