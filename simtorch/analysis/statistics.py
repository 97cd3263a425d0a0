"""Means over trials, with their uncertainty."""

from typing import NamedTuple

import numpy as np
from scipy import special

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


class Estimate(NamedTuple):
    """A mean with its standard error and Student-t 95% interval. One trial gives neither."""

    mean: float
    stderr: float | None
    ci95: list[float] | None


def estimate(values: np.ndarray) -> Estimate:
    """Estimate the mean of independent `values` [B]."""
    mean = float(np.mean(values))
    if len(values) < 2:
        return Estimate(mean, None, None)
    stderr = float(np.std(values, ddof=1) / np.sqrt(len(values)))
    margin = stderr * float(special.stdtrit(len(values) - 1, 0.975))
    return Estimate(mean, stderr, [mean - margin, mean + margin])


def curve(rounds: np.ndarray, regret: np.ndarray) -> dict[str, np.ndarray]:
    """Return the columns of curve.csv, each [R], for `regret` [B, R]. The interval is pointwise; NaN for one trial."""
    rows = []
    for column in regret.T:  # One round at a time, so that a million trials need no second copy.
        values = np.ascontiguousarray(column)
        mean, stderr, interval = estimate(values)
        rows.append([mean, stderr, *(interval or [None, None]), *np.quantile(values, QUANTILES)])
    names = ["mean", "stderr", "ci95_low", "ci95_high", *(f"q{round(100 * q):02d}" for q in QUANTILES)]
    return {"round": rounds, **dict(zip(names, np.array(rows, dtype=float).T, strict=True))}
