"""Running to a precision."""

import math

import numpy as np
import pytest

from simtorch import SimtorchError, adversaries, hypotheses, learners, simulate
from simtorch.analysis.statistics import estimate
from simtorch.api.precision import LEAST_TRIALS, next_trials, notes
from simtorch.settings import Settings

GAME = hypotheses.Thresholds(4), learners.FTL(), adversaries.IID(0.3)
SMALL = {"horizon": 6, "sigma": 0.5, "device": "cpu", "backend": "torch", "threads": 1}


def stop(regret, first, target):
    """Return the number of trials at which a run with these final regrets ends."""
    settings = Settings(trials=first, target_stderr=target, max_trials=len(regret))
    trials = first
    while more := next_trials(settings, trials, [{"trial": np.arange(trials), "regret": regret[:trials, None]}]):
        trials = more
    return trials


def released_stop(regret, trials, target):
    while trials < len(regret) and (stderr := regret[:trials].std(ddof=1) / math.sqrt(trials)) > target:
        trials = min(len(regret), math.ceil(trials * min(8, 1.1 * min(stderr / target, 8) ** 2)))
    return trials


@pytest.mark.parametrize("chance", [0.5, 0.1])
def test_from_two_trials_the_true_error_is_near_the_target(chance):
    samples = (np.random.default_rng(0).random((60, 4000)) < chance).astype(float)
    true_errors = [math.sqrt(chance * (1 - chance) / stop(sample, 2, 0.02)) for sample in samples]
    assert max(true_errors) < 1.6 * 0.02
    assert np.mean([released_stop(sample, 2, 0.02) == 2 for sample in samples]) > 0.25


def test_the_first_release_stopped_at_the_same_place_unless_that_was_too_early():
    for sample in np.random.default_rng(1).exponential(size=(60, 2000)):
        before, now = released_stop(sample, 4, 0.042), stop(sample, 4, 0.042)
        assert now == before if before >= LEAST_TRIALS else now >= LEAST_TRIALS


def test_intervals_cover_the_mean_where_one_trial_in_a_hundred_is_costly():
    rng, repeats = np.random.default_rng(2), 300
    samples = 10 + rng.standard_normal((repeats, 5000)) + 200 * (rng.random((repeats, 5000)) < 0.01)

    def coverage(rule):
        intervals = [estimate(sample[: rule(sample, 100, 0.6)]).ci95 for sample in samples]
        return np.mean([low <= 12 <= high for low, high in intervals])

    assert coverage(released_stop) < 0.7 < 0.95 - 4 * math.sqrt(0.95 * 0.05 / repeats) < coverage(stop)


def test_a_cap_that_leaves_rare_trials_unmeasured_gets_a_note():
    settings, regret = Settings(trials=100, target_stderr=1, max_trials=600), np.arange(600) % 200 == 0
    assert "a few unusual trials" in notes(settings, regret * 1.0)[0]
    assert not notes(settings, np.arange(600) % 2.0) and not notes(settings, np.full(600, 0.1))


def test_a_relative_precision_is_reached_with_the_same_trials():
    result = simulate(*GAME, trials=2, target_stderr="2%", max_trials=10**4, **SMALL)
    regret = result.summary["regret"]
    assert 0.012 < regret["stderr"] / regret["mean"] <= 0.02 and not result.summary["notes"]
    assert np.array_equal(result.regret, simulate(*GAME, trials=len(result.trial), **SMALL).regret)


@pytest.mark.parametrize(("target", "words"), [(1e-3, "max_trials was reached"), (100, "fewer than 500 trials")])
def test_the_cap_gets_a_note(target, words):
    result = simulate(*GAME, trials=2, target_stderr=target, max_trials=30, **SMALL)
    assert len(result.trial) == 30 and words in result.summary["notes"][-1]


@pytest.mark.parametrize("target", ["%", "-1%", "one", 0])
def test_a_bad_target_is_refused(target):
    with pytest.raises(SimtorchError, match="target_stderr must be"):
        simulate(*GAME, target_stderr=target, max_trials=30, **SMALL)
