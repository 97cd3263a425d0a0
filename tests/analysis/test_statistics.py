"""Intervals against scipy, and their coverage of means that are known exactly."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

from simtorch.analysis.contrasts import Sample, difference, power_law, shared_trials
from simtorch.analysis.statistics import curve, estimate
from simtorch.errors import SimtorchError


def is_nominal(covered):
    """Whether intervals covered 95% of the time, within four standard errors."""
    return abs(np.mean(covered) - 0.95) <= 4 * np.sqrt(0.95 * 0.05 / len(covered))


def covers(result, truth):
    return result.ci95[0] <= truth <= result.ci95[1]


def sample(values, seed=0, first=0):
    return Sample(seed, first + np.arange(len(values)), values)


def test_a_curve_is_scipys_interval_and_quantiles_at_each_round():
    regret = np.random.default_rng(1).exponential(size=(13, 5))
    columns = curve(np.arange(1, 6), regret)
    low, high = stats.ttest_1samp(regret, 0).confidence_interval()
    np.testing.assert_allclose([columns["ci95_low"], columns["ci95_high"]], [low, high])
    np.testing.assert_allclose(columns["q50"], np.median(regret, axis=0))
    np.testing.assert_allclose(estimate(regret[:, -1]).ci95, [low[-1], high[-1]])


@pytest.mark.parametrize("band", ["pointwise", "simultaneous"])
def test_one_trial_gives_no_interval_and_equal_trials_an_empty_one(band):
    assert estimate(np.array([3.0])) == (3.0, None, None)
    assert np.isnan(curve(np.arange(1, 3), np.array([[1.0, 2.0]]), band)["ci95_low"]).all()
    assert curve(np.arange(1, 3), np.array([[1.0, 2.0]] * 3), band)["ci95_low"].tolist() == [1, 2]


def test_an_unknown_band_is_refused():
    with pytest.raises(SimtorchError, match="Did you mean simultaneous"):
        curve(np.arange(1, 3), np.ones((2, 2)), "simultanous")


def test_the_t_interval_covers_with_few_trials_and_a_normal_one_does_not():
    results = [estimate(values) for values in np.random.default_rng(2).normal(7, 3, (2000, 5))]
    assert is_nominal([covers(result, 7) for result in results])
    assert not is_nominal([abs(result.mean - 7) <= 1.96 * result.stderr for result in results])


@pytest.mark.slow
def test_only_the_simultaneous_band_covers_a_whole_curve():
    rng, rounds = np.random.default_rng(3), np.arange(1, 13)
    inside = {"pointwise": [], "simultaneous": []}
    for _ in range(800):
        mistakes = rng.binomial(16, 0.4, (50, 12)).cumsum(axis=1).astype(float)
        for band, rows in inside.items():
            columns = curve(rounds, mistakes, band)
            rows.append((columns["ci95_low"] <= 6.4 * rounds) & (6.4 * rounds <= columns["ci95_high"]))
    assert is_nominal(np.all(inside["simultaneous"], axis=1))
    assert is_nominal(np.array(inside["pointwise"])[:, -1])
    assert not is_nominal(np.all(inside["pointwise"], axis=1))


def test_a_curve_of_many_trials_makes_no_second_copy():
    regret = np.random.default_rng(4).random((200_000, 100))
    tracemalloc.start()
    columns = curve(np.arange(1, 101), regret, "simultaneous")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < regret.nbytes / 2
    # Independent rounds need Šidák's correction, exactly.
    widths = (columns["ci95_high"] - columns["mean"]) / columns["stderr"]
    np.testing.assert_allclose(widths, stats.norm.ppf((1 + 0.95**0.01) / 2), atol=0.05)


def test_a_difference_is_paired_on_one_seed_and_unpaired_on_two():
    shared, own = np.random.default_rng(5).normal(size=(2, 30))
    first, second = 5 * shared + own, 5 * shared
    np.testing.assert_allclose(
        difference(sample(first), sample(second)).ci95, stats.ttest_rel(first, second).confidence_interval()
    )
    for other in (sample(second, seed=1), sample(second, first=30)):
        assert shared_trials(sample(first), other) == 0
        assert difference(sample(first), other).stderr == pytest.approx(np.hypot(stats.sem(first), stats.sem(second)))
    assert difference(sample(first[:1]), sample(second)).ci95 is None


def test_a_difference_covers_when_only_some_trials_are_shared():
    covered = []
    for shared, own in np.random.default_rng(6).normal(size=(1500, 2, 90)):
        covered.append(covers(difference(sample((2 + 3 * shared + own)[:60]), sample(3 * shared)), 2))
    assert is_nominal(covered)


def test_a_power_law_is_scipys_line():
    x, means = [1, 2, 4, 16], np.array([3.0, 4.0, 7.0, 11.0])
    line = stats.linregress(np.log(x), np.log(means))
    fit = power_law(x, [sample(np.array([mean - 1, mean + 1])) for mean in means])
    assert (fit.exponent.mean, fit.scale) == pytest.approx((line.slope, np.exp(line.intercept)))


@pytest.mark.parametrize("sign", [1, -1])
def test_an_exponents_interval_covers_only_if_it_respects_shared_seeds(sign):
    """The shared noise cancels from the slope with one sign and adds up with the other."""
    rng, x = np.random.default_rng(7), np.array([16.0, 64.0, 256.0])
    respecting, ignoring = [], []
    for _ in range(1500):
        noise = 0.3 * np.array([[1], [0], [sign]]) * rng.normal(size=40) + 0.1 * rng.normal(size=(3, 40))
        values = np.sqrt(x)[:, None] * (1 + noise)
        respecting.append(covers(power_law(x, [sample(row) for row in values]).exponent, 0.5))
        ignoring.append(covers(power_law(x, [sample(row, seed) for seed, row in enumerate(values)]).exponent, 0.5))
    assert is_nominal(respecting)
    assert not is_nominal(ignoring)
