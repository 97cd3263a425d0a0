"""The two parts of FTPL's stability: total variation (Lemma 4.5) and generalization error (Lemma 4.6)."""

import numpy as np
from scipy import stats


def total_variation(rng: np.random.Generator, n: float, domain_size: int, window: int, trials: int) -> np.ndarray:
    """Return values [B] whose mean is the total variation between the oracle's net labels in consecutive rounds.

    The adversary adds the label +1 at a uniform point of the window. The two laws then have a known ratio at every
    perturbation, and the distance is half the mean of |ratio - 1|.
    """
    rate = n / (2 * domain_size)
    net, at = np.unique(_net_labels(rng, rate, (trials, window)), return_inverse=True)
    ratio = stats.skellam.pmf(net - 1, rate, rate) / stats.skellam.pmf(net, rate, rate)
    return np.abs(ratio[at].reshape(trials, window).mean(axis=1) - 1) / 2


def generalization_error(rng: np.random.Generator, n: float, sigma: float, dim: int, trials: int) -> np.ndarray:
    """Return the perturbed leader's loss [B] on a ghost example less its loss on the example that it was given.

    The class is `dim` blocks on a share σ of the domain, where the adversary draws points with fair labels.
    """
    rows = np.arange(trials)[:, None]
    block, label = rng.integers(dim, size=(trials, 2)), rng.choice([-1, 1], (trials, 2))
    net = _net_labels(rng, n * sigma / (2 * dim), (trials, dim))
    net[rows, block[:, :1]] += label[:, :1]
    seen, ghost = (np.where(net[rows, block] > 0, 1, -1) != label).T
    return ghost.astype(float) - seen


def _net_labels(rng: np.random.Generator, rate: float, shape: tuple[int, int]) -> np.ndarray:
    return rng.poisson(rate, shape) - rng.poisson(rate, shape)
