"""Stumps against a brute-force search, and the orders in which rows are played."""

import collections
import itertools

import numpy as np
import pytest
import torch
from scipy import stats
from sklearn.datasets import load_breast_cancer, load_diabetes, load_iris

from simtorch import SimtorchError, check, files, learners, simulate
from simtorch.adversaries import Rows
from simtorch.hypotheses import Stumps, Table
from simtorch.randomness.trials import Trials

# Iris has tied values and a repeated row. The added feature is constant.
IRIS = np.insert(load_iris().data, 1, 7.0, axis=1)
VERSICOLOR = np.where(load_iris().target == 1, 1, -1)


def every_stump(features):
    above = [np.ones(len(features))]
    above += [np.where(column > value, 1.0, -1.0) for column in features.T for value in np.unique(column)[:-1]]
    return np.array([sign * row for row in above for sign in (1, -1)])


def test_class_is_every_stump():
    np.testing.assert_array_equal(Stumps(IRIS).table(), every_stump(IRIS))


@pytest.mark.parametrize("fast", [True, False])
@pytest.mark.parametrize("scale", [1, 1 / 8, 2**13, 2**15, 2**40])
def test_oracle_returns_the_first_best_stump(fast, scale):
    random, stumps = np.random.default_rng(0), Stumps(IRIS)
    shape = (67, stumps.cells)  # Two groups of vector lanes, and three trials left over.
    weights = random.integers(-1, 2, shape) * (random.random(shape) < random.random((67, 1)) ** 3) * float(scale)
    weights[0], weights[1] = 0, -scale
    gains = weights @ every_stump(IRIS)[:, np.unique(stumps.cells_of(np.arange(150)), return_index=True)[1]].T
    found, gain = stumps.maximise(Trials(0, torch.arange(67), fast), torch.from_numpy(weights))
    assert (found.tolist(), gain.tolist()) == (gains.argmax(axis=1).tolist(), gains.max(axis=1).tolist())


@pytest.mark.parametrize(("rows", "kind"), [(300, "real"), (40_000, "real"), (40_000, "whole"), (40_000, "large")])
def test_kernel_gives_the_bits_of_torch(rows, kind):
    random = np.random.default_rng(1)
    stumps = Stumps(random.integers(0, 500, (rows, 3)))
    weights = torch.from_numpy(random.normal(size=(35, stumps.cells)))
    weights = {"real": weights, "whole": (9 * weights).round(), "large": (weights * 999).round() + 2001}[kind]
    fast, plain = (stumps.maximise(Trials(0, torch.arange(35), fast), weights) for fast in (True, False))
    assert all(map(torch.equal, fast, plain))


def test_torch_oracle_never_reads_a_value_on_the_host():
    stumps, trials = Stumps(IRIS), Trials(0, torch.arange(3, device="meta"), False)  # Meta tensors hold no values.
    stump, gain = stumps.maximise(trials, trials.zeros(stumps.cells))
    values = stumps.evaluate(trials, stump, stumps.cell_of(trials.zeros(5, dtype=torch.int64)))
    assert (gain.device.type, values.device.type, values.shape) == ("meta", "meta", (3, 5))


@pytest.mark.slow
def test_best_loss_on_the_shipped_data():
    data, original = files.dataset(), load_breast_cancer()
    np.testing.assert_array_equal(data.features, original.data)
    mistakes = (every_stump(original.data) != np.where(original.target == 0, 1, -1)).sum(axis=1)
    result = simulate(files.stumps(data), learners.FTL(), files.rows(data, "shuffled"), trials=2)
    assert result.summary["best_loss"]["mean"] == mistakes.min()


@pytest.mark.slow
def test_best_loss_in_regression(tmp_path):
    diabetes = load_diabetes(as_frame=True, scaled=False)
    diabetes.frame.to_csv(tmp_path / "diabetes.csv")
    data, target = files.dataset(tmp_path / "diabetes.csv", "target"), diabetes.target.to_numpy()
    y = np.interp(target, [target.min(), target.max()], [-1, 1])
    losses = ((every_stump(diabetes.data.to_numpy()) - y) ** 2 / 4).sum(axis=1)
    result = simulate(files.stumps(data), learners.FTL(), files.rows(data), trials=1, loss="squared")
    assert result.summary["best_loss"]["mean"] == pytest.approx(losses.min())


@pytest.mark.slow
@pytest.mark.parametrize("learner", [learners.FTPL(dim=3), learners.Hedge(), learners.Relaxation(hints=2)])
def test_game_is_that_on_the_table(learner):
    first, second = (
        simulate(hypotheses, learner, Rows(VERSICOLOR, "shuffled"), horizon=12, trials=9).regret
        for hypotheses in (Stumps(IRIS), Table(every_stump(IRIS), dim=3))
    )
    np.testing.assert_array_equal(first, second)


def test_descriptions_say_where_a_stump_is_positive():
    stumps = Stumps([[5, 2, 0.5], [5, 1, 0.25]], ["same", "a", "b"])
    expected = ["always +1", "always -1", "a > 1.0", "a <= 1.0", "b > 0.25", "b <= 0.25"]
    assert [stumps.describe(index) for index in torch.arange(stumps.size)] == expected


def test_dimension_bounds_the_true_one():
    for features in (IRIS[::9, :1], IRIS[::9], np.array(list(itertools.product([0, 1], repeat=4)))):
        true = Table(every_stump(features))
        assert true.dim_source == "VC dimension"
        assert true.dim <= Stumps(features).dim <= true.dim + 2


@pytest.mark.slow
@pytest.mark.parametrize("order", ["file", "shuffled", "smooth"])
def test_rows_keep_the_contract(order):
    check(Stumps(IRIS), learners.FTPL(), Rows(VERSICOLOR, order), trials=16)


def play(order, rows, **settings):
    return simulate(Stumps(np.arange(rows)[:, None]), learners.FTL(), Rows(np.ones(rows), order), trials=1, **settings)


@pytest.mark.slow
def test_orders():
    assert play("file", 7).trace(5)["x"].tolist() == list(range(7))
    result = play("shuffled", 3)
    counts = collections.Counter(tuple(result.trace(trial)["x"]) for trial in range(180))
    assert set(counts) == set(itertools.permutations(range(3)))
    assert stats.chisquare(list(counts.values())).pvalue > 1e-4
    x = play("smooth", 10, sigma=0.4, horizon=700).trace()["x"].reshape(7, 100)
    assert [sorted(set(part)) for part in x] == [list(range(start, start + 4)) for start in range(7)]


def test_rows_must_be_the_points():
    with pytest.raises(SimtorchError, match="has 2 rows, but the class has 150 points"):
        simulate(Stumps(IRIS), learners.FTL(), Rows([1, -1]))
    with pytest.raises(SimtorchError, match="measure is 0 at point 1"):
        play("file", 3, measure=[1, 0, 1])


def test_features_that_add_no_stump_do_not_raise_d():
    x = np.random.default_rng(0).normal(size=(200, 1))
    plain, padded = Stumps(x), Stumps(np.hstack([x, np.ones((200, 30)), 2 * x, -x, np.exp(x)]))
    assert plain.dim == padded.dim == 2
    assert not plain.corrections(None) and padded.corrections(None)
    assert Stumps(np.ones((5, 3))).dim == 1
