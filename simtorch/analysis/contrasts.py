"""Differences and exponents across runs, with intervals that respect the trials that the runs share.

Trials with the same seed and number use the same random draws, so they are dependent; all others are independent.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from simtorch.analysis.statistics import Estimate, with_interval


class Sample(NamedTuple):
    """One value [B] for each of a run's trials [B]."""

    seed: int
    trial: np.ndarray
    values: np.ndarray


class PowerLaw(NamedTuple):
    """The fit mean ≈ scale × x^exponent."""

    exponent: Estimate
    scale: float


def shared_trials(first: Sample, second: Sample) -> int:
    """Count the trials that are paired between two runs."""
    return int(np.isin(first.trial, second.trial).sum()) if first.seed == second.seed else 0


def difference(first: Sample, second: Sample) -> Estimate:
    """Estimate the first mean less the second. On the same trials this is the paired t interval."""
    return _linearised(float(first.values.mean() - second.values.mean()), [first, second], np.array([1.0, -1.0]))


def power_law(x: Sequence[float], samples: Sequence[Sample]) -> PowerLaw:
    """Fit log mean to log x by least squares. Every x and every mean must be positive, and two x must differ.

    The interval is the Monte Carlo error of that slope. It does not say how well a straight line fits.
    """
    means = np.array([sample.values.mean() for sample in samples])
    log_x, log_mean = np.log(x), np.log(means)
    weights = (log_x - log_x.mean()) / (len(x) * log_x.var())
    slope = float(weights @ log_mean)
    scale = float(np.exp(log_mean.mean() - slope * log_x.mean()))
    return PowerLaw(_linearised(slope, samples, weights / means), scale)


def _linearised(value: float, samples: Sequence[Sample], gradient: np.ndarray) -> Estimate:
    """The delta method for a function of the runs' means: add up each trial's effect over the runs, then square."""
    fewest = min(len(sample.values) for sample in samples)
    if fewest < 2:
        return Estimate(value, None, None)
    size = 1 + max(int(sample.trial.max()) for sample in samples)
    effects: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(size))
    for (seed, trial, values), slope in zip(samples, gradient, strict=True):
        effects[seed][trial] += slope * (values - values.mean()) / np.sqrt(len(values) * (len(values) - 1))
    return with_interval(value, float(np.sqrt(sum(effect @ effect for effect in effects.values()))), fewest)
