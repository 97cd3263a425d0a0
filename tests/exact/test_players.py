"""The solved strategies, played in the ordinary game."""

import numpy as np
import pytest
from support.cases import in_turn
from support.tolerance import agrees

import simtorch
from simtorch.adversaries import IID, Alternating, BestResponse, Contrarian
from simtorch.hypotheses import Blocks, Intervals, Stumps, Table, Thresholds
from simtorch.learners import FTL, FTPL, Hedge, Minimax

GAMES = {
    "thresholds": (Thresholds(3), {"sigma": 1 / 2}),
    "intervals": (Intervals(3), {"sigma": 0.6, "measure": [1, 2, 4]}),
    "stumps": (Stumps([[0, 1], [1, 2], [2, 0], [0, 1]]), {"sigma": 0.9}),
    "a table": (Table([[1, -1, 1, -1], [-1, 1, 1, -1], [1, -1, 1, 1]]), {"sigma": 0.6, "measure": [1, 2, 0, 2]}),
    "blocks that divide the rounds": (Blocks(10, 3, active=0.8), {"sigma": 0.2}),
    "small blocks with a rest": (Blocks(10, 2, active=0.5), {"sigma": 0.7}),
}


@pytest.mark.parametrize(("name", "learner"), in_turn(GAMES, [FTL(), Hedge(), Minimax(), FTPL()]))
def test_the_best_response_reaches_the_solved_value(name, learner):
    hypotheses, terms = GAMES[name]
    solved = simtorch.solve(hypotheses, learner, horizon=10, **terms).worst_case
    run = simtorch.simulate(hypotheses, learner, BestResponse(), horizon=10, trials=4096, **terms)
    assert run.summary["parameters"]["worst_case"] == solved
    assert agrees(run.regret[:, -1], solved) and not agrees(run.regret[:, -1], 0.9 * solved)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("hypotheses", "learner", "horizon", "sigma", "value"),
    [
        (Thresholds(3), FTPL(n=64), 48, 1 / 2, 6.24478368),
        (Blocks(8, 2), Minimax(), 256, 1 / 2, 10.02325761),
        (Blocks(), FTPL(n=16384), 4096, 1 / 16, 114.468351),
    ],
)
def test_longer_games_reach_their_known_values(hypotheses, learner, horizon, sigma, value):
    regret = simtorch.simulate(hypotheses, learner, BestResponse(), horizon=horizon, sigma=sigma).regret[:, -1]
    assert agrees(regret, value) and not agrees(regret, 0.9 * value)


@pytest.mark.parametrize("adversary", [IID(noise=0.3), Alternating(), Contrarian(), BestResponse()], ids=str)
def test_the_minimax_learner_equalises_every_sequence_on_two_experts(adversary):
    run = simtorch.simulate(Blocks(4, 1), Minimax(), adversary, horizon=6, trials=32)
    np.testing.assert_allclose(run.regret[:, -1], 15 / 16, atol=1e-9)
    assert run.summary["parameters"]["minimax"] == run.summary["bound"]["value"] == 15 / 16


def test_under_the_squared_loss_the_minimax_learner_tosses_coins_and_claims_no_minimax_value():
    run = simtorch.simulate(Blocks(4, 1), Minimax(), IID(), horizon=6, trials=4096, loss="squared")
    assert agrees(run.regret[:, -1], 15 / 16) and not agrees(run.regret[:, -1], 0.85)
    assert "minimax" not in run.summary["parameters"]


@pytest.mark.parametrize("learner", [FTPL(), Minimax()], ids=lambda learner: type(learner).__name__)
def test_both_players_keep_the_contract(learner):
    simtorch.check(Thresholds(3), learner, BestResponse(), horizon=8, sigma=0.4, measure=[1, 2, 3])


def test_one_best_response_can_face_several_learners():
    adversary, terms = BestResponse(), {"horizon": 8, "sigma": 1 / 2, "trials": 2}
    for learner in (FTL(), Hedge()):
        recorded = simtorch.simulate(Thresholds(2), learner, adversary, **terms).summary["parameters"]["worst_case"]
        assert recorded == simtorch.solve(Thresholds(2), learner, horizon=8, sigma=1 / 2).worst_case
