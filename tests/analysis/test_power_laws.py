"""The test of a power law, and local slopes, on means that are known."""

import numpy as np
import pytest
from scipy import stats

from simtorch.analysis.contrasts import Sample, covariance
from simtorch.analysis.power_laws import local_slopes, misfit

X = np.array([16.0, 64.0, 256.0, 1024.0])


def samples_of(values, seeds=None):
    return [
        Sample(seed, np.arange(len(row)), row) for seed, row in zip(seeds or [0] * len(values), values, strict=True)
    ]


def noisy(rng, means, trials=60):
    """Trials whose noise is partly shared among the runs, as with one seed."""
    shared = np.linspace(-0.3, 0.3, len(means))[:, None] * rng.normal(size=trials)
    return samples_of(means[:, None] * (1 + shared + 0.1 * rng.normal(size=(len(means), trials))))


def test_the_covariance_is_numpys_on_one_seed_and_zero_across_seeds():
    values = np.random.default_rng(1).normal(size=(3, 30)).cumsum(axis=0)
    same_seed = np.array([[1, 0, 1], [0, 1, 0], [1, 0, 1]])
    np.testing.assert_allclose(covariance(samples_of(values, [5, 2, 5])), same_seed * np.cov(values) / 30)


def test_exact_means_give_exact_slopes_and_misfit():
    means = np.array([27.5, 117, 84, 62])
    samples, slopes = samples_of(np.repeat(means[:, None], 2, axis=1)), np.diff(np.log(means)) / np.log(4)
    assert [slope.mean for slope in local_slopes(X, samples)] == pytest.approx(slopes)
    assert misfit(X, samples) == pytest.approx(slopes[0] - stats.linregress(np.log(X), np.log(means)).slope)


def test_two_points_or_one_trial_allow_no_test():
    assert misfit(X[:2], samples_of(np.ones((2, 9)))) is None
    assert misfit(X, samples_of(np.ones((4, 1)))) is None


def test_a_true_power_law_seldom_misfits_and_a_bent_one_does():
    rng, repeats = np.random.default_rng(2), 400
    true, bent = (
        np.mean([misfit(X, noisy(rng, means)) > 0 for _ in range(repeats)])
        for means in (np.sqrt(X), np.sqrt(X) * [1, 1.1, 1.1, 1])
    )
    assert true <= 0.05 + 4 * np.sqrt(0.05 * 0.95 / repeats) and bent > 0.9


def test_a_slow_bend_shows_although_no_neighbours_show_it():
    x = np.geomspace(16, 1024, 40)
    samples = noisy(np.random.default_rng(3), np.sqrt(x) * np.exp(0.04 * np.log(x / 128) ** 2))
    assert all(abs(slope.mean - 0.5) < 4 * slope.stderr for slope in local_slopes(x, samples))
    assert misfit(x, samples) > 0.05
