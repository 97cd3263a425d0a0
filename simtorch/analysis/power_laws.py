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
    trials = min(len(sample.values) for sample in samples)
    if trials < 2 or len(x) < 3:
        return None
    log_x, means = np.log(x), means_of(samples)
    to_residuals = np.eye(len(x)) - np.outer(log_x, least_squares(x))
    residuals = to_residuals @ np.log(means)
    spread = to_residuals @ (covariance(samples) / np.outer(means, means)) @ to_residuals.T
    i, j = np.triu_indices(len(x), 1)
    stderr = np.sqrt(np.maximum(0, spread[i, i] + spread[j, j] - 2 * spread[i, j]))
    margin = stderr * special.stdtrit(trials - 1, 1 - LEVEL / 2 / len(i))
    return max(0.0, float(np.max((np.abs(residuals[j] - residuals[i]) - margin) / (log_x[j] - log_x[i]))))
