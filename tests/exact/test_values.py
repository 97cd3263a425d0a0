"""Solved values against whole game trees, closed forms and values that were computed independently."""

import itertools
import json
import math
from pathlib import Path

import numpy as np
import pytest
from support import game_trees
from support.cases import in_turn

import simtorch
from simtorch.exact.moves import Moves
from simtorch.hypotheses import Blocks, Intervals, Stumps, Table, Thresholds
from simtorch.learners import FTL, FTPL, Hedge, Minimax

KNOWN = json.loads(Path(__file__).with_name("known_values.json").read_text(encoding="utf-8"))
# The last column is half of the sum of two others less a third, so the states' lattice is finer than theirs.
HALVES = -2 * np.array([[0, 0, 0, 0], [1, 1, 0, 1], [1, 0, 1, 0], [0, 1, 1, 0]]) + 1
# A repeated row, a pair of opposite columns, and a column on which all agree.
REPEATS = np.array([[1, -1, 1, -1], [-1, 1, 1, -1], [1, -1, 1, -1], [1, -1, 1, 1]])
SMALL = {  # The class, σ, the measure and T.
    "thresholds": (Thresholds(3), 0.45, None, 4),
    "intervals": (Intervals(3), 0.7, [1, 2, 4], 3),
    "stumps": (Stumps([[0, 1], [1, 2], [2, 0]]), 1, None, 3),
    "blocks that divide the rounds": (Blocks(3, 2), 1 / 3, None, 4),
    "such blocks with a rest": (Blocks(3, 2, active=0.6), 0.25, [3, 4, 1], 3),
    "small blocks with a rest": (Blocks(3, 2, active=0.6), 0.8, None, 4),
    "a point with no mass": (Thresholds(3), 0.6, [1, 0, 2], 4),
    "a finer lattice": (Table(HALVES), 0.4, None, 3),
    "repeats": (Table(REPEATS), 0.7, [1, 2, 3, 2], 3),
}


def experts(count):
    """Every way that they can advise. With σ = 2^-count the adversary is free."""
    return Table(np.array(list(itertools.product([-1, 1], repeat=count))).T)


def assert_meets_the_tree(hypotheses, sigma, measure, horizon, learner):
    table = hypotheses.table().numpy()
    masses = np.ones(table.shape[1]) if measure is None else np.array(measure, dtype=float)
    masses /= masses.sum()
    plays = {
        FTL: lambda: game_trees.leader(table),
        Hedge: lambda: game_trees.hedge(table, learner.rate),
        FTPL: lambda: game_trees.perturbed_leader(table, masses, learner.n, reach=11 if len(masses) < 4 else 8),
        Minimax: lambda: None,
    }
    found = simtorch.solve(hypotheses, learner, horizon=horizon, sigma=sigma, measure=measure).worst_case
    assert found == pytest.approx(
        game_trees.tree_value(table, masses, sigma, horizon, plays[type(learner)]()), abs=1e-7
    )


LEARNERS = [FTL(), Hedge(rate=0.9), FTPL(n=1.5), Minimax()]


@pytest.mark.parametrize(("name", "learner"), in_turn(SMALL, LEARNERS))
def test_values_are_those_of_the_whole_game_tree(name, learner):
    assert_meets_the_tree(*SMALL[name], learner)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4))
def test_values_of_random_games_are_those_of_the_tree(seed):
    rng = np.random.default_rng(seed)
    table, measure = rng.choice([-1, 1], (rng.integers(2, 7), 4)), rng.integers(2, 5, 4)
    for learner in LEARNERS:
        assert_meets_the_tree(Table(table), rng.uniform(0.1, 1), measure, 3, learner)


@pytest.mark.parametrize("horizon", [1, 2, 7, 100, 1000])
def test_two_experts_have_covers_value(horizon):
    """It is half the mean distance of a random walk from its start."""
    distance = sum(math.comb(horizon, k) * abs(2 * k - horizon) for k in range(horizon + 1)) / 2**horizon
    assert simtorch.solve(experts(2), horizon=horizon, sigma=1 / 4).minimax == pytest.approx(distance / 2, abs=1e-9)


@pytest.mark.parametrize(
    ("horizon", "value"), [(100, 5.31491276), pytest.param(400, 10.63625862, marks=pytest.mark.slow)]
)
def test_three_experts(horizon, value):
    assert simtorch.solve(experts(3), horizon=horizon, sigma=1 / 8).minimax == pytest.approx(value, abs=1e-7)


def known_cases():
    for (index, game), name in itertools.product(enumerate(KNOWN), ("ftl", "hedge", "ftpl")):
        quick = (index, name) in {(1, "hedge"), (2, "ftl")}
        yield pytest.param(game, name, marks=() if quick else pytest.mark.slow, id=f"{game['class']}-{index}-{name}")


@pytest.mark.parametrize(("game", "name"), list(known_cases()))
def test_known_games(game, name):
    hypotheses = Thresholds(game["size"]) if game["class"] == "thresholds" else Blocks(dim=game["size"])
    learner = {"ftl": FTL(), "hedge": Hedge(), "ftpl": FTPL(n=game["n"])}[name]
    solution = simtorch.solve(hypotheses, learner, horizon=game["horizon"], sigma=game["sigma"])
    assert (solution.worst_case, solution.minimax) == pytest.approx((game[name], game["minimax"]), abs=1e-7)


@pytest.mark.parametrize(
    ("n", "value"),
    [
        (16384, 114.468351),
        *(pytest.param(*known, marks=pytest.mark.slow) for known in [(4096, 76.34202), (8192, 89.927537)]),
    ],
)
def test_ftpl_on_four_blocks_has_a_worst_case_though_no_minimax_value(n, value):
    solution = simtorch.solve(Blocks(), FTPL(n=n), horizon=4096, sigma=1 / 16)
    assert solution.worst_case == pytest.approx(value, abs=1e-6)
    assert solution.minimax is None and "too large" in solution.reasons["minimax"]


@pytest.mark.parametrize("learner", [FTL(), Hedge(rate=2), FTPL(n=5)], ids=lambda learner: type(learner).__name__)
def test_dividing_the_rounds_among_unequal_blocks_loses_nothing(learner):
    blocks, terms = Blocks(4, 3, active=0.75), {"horizon": 15, "sigma": 0.1, "measure": [1, 2, 5, 1]}
    whole = simtorch.solve(Table(blocks.table()), learner, **terms).worst_case
    assert simtorch.solve(blocks, learner, **terms).worst_case == pytest.approx(whole, abs=1e-7)


@pytest.mark.parametrize("learner", LEARNERS, ids=lambda learner: type(learner).__name__)
def test_one_hypothesis_leaves_no_regret(learner):
    solution = simtorch.solve(Table([[1, -1]]), learner, horizon=5, sigma=1 / 2)
    assert (solution.worst_case, solution.minimax) == (0, 0)


def test_the_coordinates_of_every_move_are_exact():
    rng = np.random.default_rng(0)
    for _ in range(100):
        table = rng.choice([-1, 1], (rng.integers(1, 12), rng.integers(1, 30)))
        moves = Moves.of(table, rng.dirichlet(np.ones(table.shape[1])))
        np.testing.assert_array_equal((moves.steps @ moves.basis)[moves.of_cell], (table != table[0]).T)
