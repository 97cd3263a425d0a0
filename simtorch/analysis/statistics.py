"""Means over trials, with their uncertainty."""

from typing import NamedTuple

import numpy as np
from scipy import special

from simtorch import checks

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
BANDS = ("pointwise", "simultaneous")
BLOCK = 2**21  # Values copied at a time, so that a million trials need no second copy.


class Estimate(NamedTuple):
    """A mean with its standard error and Student-t 95% interval. One trial gives neither."""

    mean: float
    stderr: float | None
    ci95: list[float] | None

    def clearly_above(self, limit: float) -> bool:
        """Whether the mean passes `limit` by twice the interval's margin: a bound met exactly raises no alarm."""
        return self.ci95 is not None and 2 * self.ci95[0] - self.mean > limit + 1e-9


def with_interval(mean: float, stderr: float, trials: int, intervals: int = 1) -> Estimate:
    """Add the Student-t interval of `trials` independent trials to a mean and its standard error.

    That many `intervals` all hold together at least 95% of the time, by Bonferroni's rule.
    """
    margin = stderr * float(special.stdtrit(trials - 1, 1 - 0.025 / intervals))
    return Estimate(mean, stderr, [mean - margin, mean + margin])


def estimate(values: np.ndarray) -> Estimate:
    """Estimate the mean of independent `values` [B]."""
    mean = float(np.mean(values))
    if len(values) < 2:
        return Estimate(mean, None, None)
    return with_interval(mean, float(np.std(values, ddof=1) / np.sqrt(len(values))), len(values))


def curve(rounds: np.ndarray, regret: np.ndarray, band: str = "pointwise") -> dict[str, np.ndarray]:
    """Return the columns of curve.csv, each [R], for `regret` [B, R]. One trial gives NaN for error and interval.

    A pointwise 95% band covers the expected regret at any one round; a simultaneous one at all R rounds at once.
    """
    checks.choice("report.band", band, BANDS)
    trials = len(regret)
    mean, stderr = np.full((2, len(rounds)), np.nan)
    quantiles = np.empty((len(QUANTILES), len(rounds)))
    width = max(1, BLOCK // trials)
    for start in range(0, len(rounds), width):
        at = slice(start, start + width)
        values = np.ascontiguousarray(regret[:, at].T, dtype=float)
        mean[at], quantiles[:, at] = values.mean(axis=1), np.quantile(values, QUANTILES, axis=1)
        if trials > 1:
            stderr[at] = values.std(axis=1, ddof=1) / np.sqrt(trials)
    level = _simultaneous_level(regret, mean, stderr) if band == "simultaneous" else 0.975
    margin = stderr * special.stdtrit(trials - 1, level)
    return {
        "round": rounds,
        "mean": mean,
        "stderr": stderr,
        "ci95_low": mean - margin,
        "ci95_high": mean + margin,
        **{f"q{round(100 * q):02d}": row for q, row in zip(QUANTILES, quantiles, strict=True)},
    }


def _simultaneous_level(regret: np.ndarray, mean: np.ndarray, stderr: np.ndarray) -> float:
    """Return the one-sided level for each round at which all rounds are covered together 95% of the time.

    This is the sup-t band: the largest standardised error is simulated under the rounds' measured correlation.
    """
    varying = np.flatnonzero(stderr > 0)
    if len(varying) < 2:
        return 0.975
    products = np.zeros((len(varying), len(varying)))
    height = max(1, BLOCK // len(varying))
    for start in range(0, len(regret), height):
        errors = (regret[start : start + height, varying] - mean[varying]) / stderr[varying]
        products += errors.T @ errors
    correlation = products / (len(regret) * (len(regret) - 1))
    draws = np.random.default_rng(0).multivariate_normal(np.zeros(len(varying)), correlation, 10_000, method="eigh")
    return max(0.975, float(special.ndtr(np.quantile(np.abs(draws).max(axis=1), 0.95))))
