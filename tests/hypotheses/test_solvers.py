"""A user's own oracle, and scikit-learn as one."""

import numpy as np
import pytest
import torch
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier

from simtorch import SimtorchError, adversaries, check, learners, simulate
from simtorch.hypotheses import Classifier, Solver, Table
from simtorch.randomness.trials import Trials

RANDOM = np.random.default_rng(0)
SIGNS, REALS = RANDOM.choice([-1, 1], (13, 7)), RANDOM.integers(-8, 9, (13, 7)) / 8
SEQUENCE = adversaries.Replay(RANDOM.integers(0, 7, 20), RANDOM.choice([-1, 1], 20))


def search(rows):
    def solve(weights):
        best = rows[(rows @ weights).argmax()]
        weights[:] = np.nan  # A solver may use its input as scratch space.
        return best

    return solve


@pytest.mark.parametrize(
    ("rows", "learner"),
    [
        (SIGNS, learners.FTPL()),
        (SIGNS, learners.FTL()),
        (SIGNS, learners.Hinted()),
        (SIGNS, learners.Relaxation(hints=3)),
        (REALS, learners.Relaxation(hints=3)),
    ],
)
def test_solver_plays_as_its_table(rows, learner):
    table = Table(rows, dim=2)
    solver = Solver(search(rows), 7, dim=2, exact=True, binary=table.binary)
    first, second = (simulate(part, learner, SEQUENCE, trials=5, hints=2).regret for part in (solver, table))
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize(
    ("answer", "pattern"),
    [
        (None, r"must return 7 numbers, one a point, but gave None \(in round 1\)"),
        (np.ones((7, 1)), r"float64 of shape \[7, 1\] \(in round 1\)"),
        (np.arange(7) % 2, r"-1 or \+1, unless binary=False, but it gave 0 at point 0 \(in round 1\)"),
        (np.full(7, np.nan), r"gave nan at point 0 \(in round 1\)"),
    ],
)
def test_wrong_answers(answer, pattern):
    with pytest.raises(SimtorchError, match=pattern):
        simulate(Solver(lambda _: answer, 7, 1), learners.FTL(), SEQUENCE, trials=2)


def test_real_values_need_a_linear_loss():
    with pytest.raises(SimtorchError, match="only loss=zero_one is linear"):
        simulate(Solver(search(REALS), 7, 1, binary=False), learners.FTL(), SEQUENCE, loss="squared")


def test_check_finds_a_solver_that_is_not_exact():
    def second_best(weights):
        return SIGNS[np.argsort(SIGNS @ weights)[-2]]

    check(Solver(second_best, 7, 2), learners.FTL(), SEQUENCE, trials=8)
    with pytest.raises(SimtorchError, match="not exact"):
        check(Solver(second_best, 7, 2, exact=True), learners.FTL(), SEQUENCE, trials=8)


@pytest.mark.parametrize(
    "estimator", [DecisionTreeClassifier(max_depth=1), make_pipeline(StandardScaler(), LogisticRegression(C=100))]
)
def test_classifier_heeds_the_weights(estimator):
    weights = torch.tensor([[-1, -1, 0, 9, 9], [-9, -9, -9, -9, 9], [1, -90, -90, 90, 90], [0, 0, 2, 0, 0]]).double()
    line = Classifier(estimator, np.array([[0], [1], [2], [3], [4]]))
    gains = line.maximise(Trials(0, torch.arange(4), True), weights)[1]
    assert gains.tolist() == [20, 45, 359, 2]


def test_classifier_is_seeded_and_left_unfitted():
    tree = DecisionTreeClassifier(max_depth=2, max_features=1)
    check(Classifier(tree, RANDOM.random((7, 3))), learners.FTPL(), SEQUENCE, horizon=4, trials=2)
    assert tree.random_state is None and not hasattr(tree, "tree_")


@pytest.mark.parametrize(
    ("estimator", "words"),
    [
        (KNeighborsClassifier(), "no sample_weight"),
        (LinearRegression(), "classifier"),
        (LogisticRegression, "instance"),
    ],
)
def test_unsuited_estimators(estimator, words):
    with pytest.raises(SimtorchError, match=words):
        Classifier(estimator, np.eye(3))
