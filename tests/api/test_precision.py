"""Running to a precision."""

import math

import numpy as np
import pytest

from simtorch import SimtorchError, adversaries, hypotheses, learners, simulate
from simtorch.api.precision import next_trials
from simtorch.settings import LEAST_SAMPLE, Settings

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
        before, now = released_stop(sample, 4, 0.09), stop(sample, 4, 0.09)
        assert now == before if before >= LEAST_SAMPLE else now >= LEAST_SAMPLE


def test_a_relative_precision_is_reached_with_the_same_trials():
    result = simulate(*GAME, trials=2, target_stderr="5%", max_trials=10**4, **SMALL)
    regret = result.summary["regret"]
    assert 0.03 < regret["stderr"] / regret["mean"] <= 0.05 and not result.summary["notes"]
    assert np.array_equal(result.regret, simulate(*GAME, trials=len(result.trial), **SMALL).regret)


@pytest.mark.parametrize(("target", "words"), [(1e-3, "max_trials was reached"), (100, "fewer than 100 trials")])
def test_the_cap_gets_a_note(target, words):
    result = simulate(*GAME, trials=2, target_stderr=target, max_trials=30, **SMALL)
    assert len(result.trial) == 30 and words in result.summary["notes"][-1]


@pytest.mark.parametrize("target", ["%", "-1%", "one", 0])
def test_a_bad_target_is_refused(target):
    with pytest.raises(SimtorchError, match="target_stderr must be"):
        simulate(*GAME, target_stderr=target, max_trials=30, **SMALL)
