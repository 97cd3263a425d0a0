"""Whether one exponent describes a sweep, and the slopes from point to point. `x` rises; it and the means are > 0."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from simtorch.analysis.contrasts import Sample, covariance, least_squares, means_of, power_law
from simtorch.analysis.statistics import Estimate

LEVEL = 0.05  # The most often that a true power law gets a misfit above zero.


def local_slopes(x: Sequence[float], samples: Sequence[Sample]) -> list[Estimate]:
    """Estimate the slope on log axes from each point to the next."""
    return [power_law(x[at : at + 2], samples[at : at + 2]).exponent for at in range(len(x) - 1)]


def misfit(x: Sequence[float], samples: Sequence[Sample]) -> float | None:
    """Return how far the slope between some two points is from the fitted exponent, at least, with 95% confidence.

    Every pair is tested, by Bonferroni's rule: neighbours alone would miss a slow bend in a fine, noisy sweep.
    Two points or one trial allow no test, and give None.

    >>> exact = [Sample(0, np.arange(2), np.full(2, mean)) for mean in (2.0, 8.0, 8.0)]
    >>> [round(slope.mean, 9) for slope in local_slopes([1, 4, 16], exact)], round(misfit([1, 4, 16], exact), 9)
    ([1.0, 0.0], 0.5)
    """
    to_residuals = np.eye(len(x)) - np.outer(np.log(x), least_squares(x))
    return _least_departure(x, samples, to_residuals, np.log(means_of(samples)))


def logarithm_misfit(x: Sequence[float], samples: Sequence[Sample]) -> float | None:
    """Return the same for the curve a + b ln x, fitted to the means by their relative errors.

    >>> exact = [Sample(0, np.arange(2), np.full(2, 1 + np.log(x))) for x in (1, 4, 16)]
    >>> round(logarithm_misfit([1, 4, 16], exact), 9), round(misfit([1, 4, 16], exact), 2)
    (0.0, 0.15)
    """
    terms = np.vander(np.log(x), 2) / means_of(samples)[:, None]
    to_residuals = np.eye(len(x)) - terms @ np.linalg.pinv(terms)
    return _least_departure(x, samples, to_residuals, np.ones(len(x)))


def _least_departure(
    x: Sequence[float], samples: Sequence[Sample], to_residuals: np.ndarray, fitted: np.ndarray
) -> float | None:
    """`to_residuals` [M, M] turns the values that are `fitted` [M] into the relative errors of their fit."""
    trials = min(len(sample.values) for sample in samples)
    if trials < 2 or len(x) < 3:
        return None
    log_x, means, residuals = np.log(x), means_of(samples), to_residuals @ fitted
    spread = to_residuals @ (covariance(samples) / np.outer(means, means)) @ to_residuals.T
    i, j = np.triu_indices(len(x), 1)
    stderr = np.sqrt(np.maximum(0, spread[i, i] + spread[j, j] - 2 * spread[i, j]))
    margin = stderr * special.stdtrit(trials - 1, 1 - LEVEL / 2 / len(i))
    return max(0.0, float(np.max((np.abs(residuals[j] - residuals[i]) - margin) / (log_x[j] - log_x[i]))))
