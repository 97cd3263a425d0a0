"""Differences and exponents across runs, with intervals that respect the trials that the runs share.

Trials with the same seed and number use the same random draws, so they are dependent; all others are independent.
"""

from collections.abc import Iterator, Sequence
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


def difference(first: Sample, second: Sample, intervals: int = 1) -> Estimate:
    """Estimate the first mean less the second. On the same trials this is the paired t interval.

    It is widened so that this many `intervals` hold together.
    """
    gap = float(first.values.mean() - second.values.mean())
    return _linearised(gap, [first, second], np.array([1.0, -1.0]), intervals)


def power_law(x: Sequence[float], samples: Sequence[Sample]) -> PowerLaw:
    """Fit log mean to log x by least squares. Every x and every mean must be positive, and two x must differ.

    The interval is the Monte Carlo error of that slope. `power_laws.misfit` says how well a straight line fits.
    """
    exponent = log_contrast(least_squares(x), samples)
    return PowerLaw(exponent, float(np.exp(np.log(means_of(samples)).mean() - exponent.mean * np.log(x).mean())))


def least_squares(x: Sequence[float]) -> np.ndarray:
    """Return the weights [M] that turn M logarithms into their least-squares slope on log `x`."""
    log_x = np.log(x)
    return (log_x - log_x.mean()) / (len(x) * log_x.var())


def log_contrast(weights: np.ndarray, samples: Sequence[Sample]) -> Estimate:
    """Estimate the sum of the samples' log means, with `weights` [M]."""
    means = means_of(samples)
    return _linearised(float(weights @ np.log(means)), samples, weights / means)


def means_of(samples: Sequence[Sample]) -> np.ndarray:
    """Return the means [M] of M samples."""
    return np.array([sample.values.mean() for sample in samples])


def covariance(samples: Sequence[Sample]) -> np.ndarray:
    """Return the covariance [M, M] of the means of M samples, each of two trials or more."""
    matrix = np.zeros((len(samples), len(samples)))
    for rows, effects in _effects(samples):
        matrix[np.ix_(rows, rows)] = effects @ effects.T
    return matrix


def _linearised(value: float, samples: Sequence[Sample], gradient: np.ndarray, intervals: int = 1) -> Estimate:
    """The delta method for a function of the runs' means: add up each trial's effect over the runs, then square."""
    fewest = min(len(sample.values) for sample in samples)
    if fewest < 2:
        return Estimate(value, None, None)
    variance = sum(np.square(gradient[rows] @ effects).sum() for rows, effects in _effects(samples))
    return with_interval(value, float(np.sqrt(variance)), fewest, intervals)


def _effects(samples: Sequence[Sample]) -> Iterator[tuple[list[int], np.ndarray]]:
    """For each seed, yield which samples have it, and each trial's effect on their means [samples, trials]."""
    for seed in sorted({sample.seed for sample in samples}):
        rows = [row for row, sample in enumerate(samples) if sample.seed == seed]
        effects = np.zeros((len(rows), 1 + max(int(samples[row].trial.max()) for row in rows)))
        for effect, row in zip(effects, rows, strict=True):
            _, trial, values = samples[row]
            effect[trial] = (values - values.mean()) / np.sqrt(len(values) * (len(values) - 1))
        yield rows, effects
