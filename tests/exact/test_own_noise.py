"""The worst case of a user's perturbed leader, against whole game trees and against play."""

import numpy as np
import pytest
from exact.test_values import SMALL
from support import game_trees
from support.game_trees import Perturbed
from support.tolerance import agrees

import simtorch
from simtorch.adversaries import BestResponse
from simtorch.hypotheses import Blocks, Table, Thresholds
from simtorch.learners import FTPL, FiniteNoise, PoissonNoise

LOPSIDED = [-2, 0, 1, 3], [3, 1, 4, 1]  # Its mean is not 0, so a wrong sign would show.


def masses_of(table, measure):
    masses = np.ones(table.shape[1]) if measure is None else np.array(measure, dtype=float)
    return masses / masses.sum()


@pytest.mark.parametrize(
    "name", ["intervals", "such blocks with a rest", "a point with no mass", "a finer lattice", "repeats"]
)
def test_a_finite_law_has_the_value_of_the_whole_game_tree(name):
    hypotheses, sigma, measure, _ = SMALL[name]
    table, learner = hypotheses.table().numpy(), Perturbed(FiniteNoise(*LOPSIDED))
    play = game_trees.leader_with_draws(table, *LOPSIDED)
    found = simtorch.solve(hypotheses, learner, horizon=3, sigma=sigma, measure=measure).worst_case
    assert found == pytest.approx(game_trees.tree_value(table, masses_of(table, measure), sigma, 3, play), abs=1e-7)


@pytest.mark.parametrize("sigma", [0.3, 0.9], ids=["dividing the rounds", "together"])
def test_a_law_for_each_point_on_unequal_blocks(sigma):
    blocks = Blocks(3, 2)
    table, learner = blocks.table().numpy(), Perturbed(FiniteNoise(*LOPSIDED, per="point"))
    exact = game_trees.tree_value(
        table, masses_of(table, None), sigma, 3, game_trees.leader_with_draws(table, *LOPSIDED)
    )
    assert simtorch.solve(blocks, learner, horizon=3, sigma=sigma).worst_case == pytest.approx(exact, abs=1e-7)


@pytest.mark.parametrize(
    ("hypotheses", "sigma", "measure"),
    [(Thresholds(2), 0.7, None), (Blocks(2, 2), 0.5, None), (Table([[1, 1], [1, -1]]), 0.6, [1, 2])],
    ids=["thresholds", "blocks", "a point to wait on"],
)
def test_a_rate_that_changes_with_the_round(hypotheses, sigma, measure):
    sizes, table = [2.0, 0.01, 1.5, 0.2], hypotheses.table().numpy()
    masses, learner = masses_of(table, measure), Perturbed(PoissonNoise(lambda t: sizes[t - 1]))
    plays = [game_trees.perturbed_leader(table, masses, n, reach=14) for n in sizes]
    found = simtorch.solve(hypotheses, learner, horizon=4, sigma=sigma, measure=measure).worst_case
    assert found == pytest.approx(game_trees.tree_value(table, masses, sigma, 4, plays, by_round=True), abs=1e-7)


def test_a_fixed_rate_is_ftpl():
    def worst(learner):
        return simtorch.solve(Blocks(), learner, horizon=64, sigma=1 / 4).worst_case

    assert worst(Perturbed(PoissonNoise(20))) == worst(Perturbed(PoissonNoise(lambda t: 20))) == worst(FTPL(n=20))


@pytest.mark.parametrize("noise", [FiniteNoise(*LOPSIDED), PoissonNoise(lambda t: t**2 / 8)], ids=["finite", "growing"])
def test_the_best_response_gets_the_solved_value_from_the_real_learner(noise):
    game = {"horizon": 10, "sigma": 0.7, "trials": 4000, "backend": "torch"}
    run = simtorch.simulate(Thresholds(2), Perturbed(noise), BestResponse(), **game)
    value = run.summary["parameters"]["worst_case"]
    assert agrees(run.regret[:, -1], value) and not agrees(run.regret[:, -1], 0.9 * value)
