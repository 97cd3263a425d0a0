"""`Result.traces`: many trials round by round."""

import pickle

import numpy as np
import pytest

from simtorch import SimtorchError, adversaries, hypotheses, learners, simulate

LINE = hypotheses.Thresholds(8)
SMALL = {"horizon": 30, "trials": 6, "sigma": 0.5, "device": "cpu"}


@pytest.fixture(scope="module")
def result():
    return simulate(LINE, learners.FTPL(), adversaries.IID(0.3), threads=2, **SMALL)


def test_the_columns_are_the_game_that_was_played(result):
    traces, table = result.traces(), LINE.table().numpy()
    x, y, prediction = (traces[name] for name in ("x", "y", "prediction"))
    assert np.array_equal(table[traces["hypothesis"].astype(int), x], prediction)
    assert np.array_equal(traces["loss"], prediction != y)
    best = (table[:, x] != y).cumsum(axis=2).min(axis=0)
    assert np.array_equal(traces["regret"], traces["loss"].cumsum(axis=1) - best)
    assert np.array_equal(traces["regret"], result.regret)


def test_each_row_is_that_trials_trace(result):
    order = [4, 0, 9, 4]  # The run has no trial 9, but its seed decides one.
    traces = pickle.loads(pickle.dumps(result.traces(order)))
    for row, trial in enumerate(order):
        alone = result.trace(trial)
        assert list(traces) == list(alone) and alone["hypothesis"].dtype.kind == "U"
        assert all(np.array_equal(traces[name][row], column) for name, column in alone.items())
    assert np.array_equal(result.traces(2)["x"], result.traces(range(2))["x"])


@pytest.mark.parametrize(
    ("trials", "words"), [([], "no trial"), ([-1], "at least 0"), (7, "from 1 to 6"), ("all", "whole number")]
)
def test_bad_trials_are_refused(result, trials, words):
    with pytest.raises(SimtorchError, match=words):
        result.traces(trials)


def test_a_size_that_will_not_fit_is_refused(result, monkeypatch):
    monkeypatch.setattr("simtorch.api.trace.free_memory", lambda _: 10_000)
    with pytest.raises(SimtorchError, match=r"6 trials of 30 rounds needs.*at most 2 trials at a time"):
        result.traces()
    with pytest.raises(SimtorchError, match="at most 2 trials"):
        result.traces(range(10**12))
    assert result.traces(2)["x"].shape == (2, 30)


def test_a_replay_of_changed_code_gets_a_warning():
    class Constant(learners.Learner):
        value = 1.0

        def predict(self, batch, state, t, x):
            return batch.zeros() + self.value

        def update(self, batch, state, t, x, y):
            pass

    result = simulate(LINE, Constant(), adversaries.IID(0.3), **SMALL)
    assert (result.traces()["hypothesis"] == "").all()
    Constant.value = -1.0
    with pytest.warns(RuntimeWarning, match="does not give this result's regret"):
        result.traces()


@pytest.mark.slow
@pytest.mark.parametrize(
    "game",
    [
        (hypotheses.Blocks(12, 3), learners.Hedge(), adversaries.Contrarian()),
        (hypotheses.Table([[1, -1], [1, 1]], names=["a", "b"]), learners.FTPL(), adversaries.Alternating()),
        (hypotheses.Thresholds(2**30), learners.FTPL(n=200), adversaries.IID(0.1)),
    ],
)
def test_a_kernel_gives_the_columns_of_the_learners_own_code(game):
    result = simulate(*game, **SMALL)
    traces = result.traces()
    assert np.array_equal(traces["regret"], result.regret)
    assert all(np.array_equal(traces[name][3], column) for name, column in result.trace(3).items())
