"""Seating the players at a game."""

import copy
import dataclasses
import pickle

import numpy as np
import pytest

from simtorch import adversaries, hypotheses, learners, simulate
from simtorch.errors import ContractError
from simtorch.game.seating import make_match
from simtorch.losses import Loss
from simtorch.settings import Settings


@dataclasses.dataclass(frozen=True)
class Knowing(adversaries.Alternating):
    faced: str | None = None

    def facing(self, game, learner):
        return dataclasses.replace(self, faced=f"{type(learner).__name__} for {game.horizon} rounds")

    def parameters(self, game):
        return {"faced": self.faced}


def test_an_adversary_meets_its_learner_and_the_users_settings_are_recorded():
    summary = simulate(hypotheses.Blocks(), learners.FTL(), Knowing(), horizon=8, trials=2).summary
    assert summary["parameters"]["faced"] == "FTL for 8 rounds"
    assert summary["config"]["adversary"]["faced"] is None


def test_facing_must_return_an_adversary():
    class Forgetful(adversaries.Alternating):
        def facing(self, game, learner):
            pass

    with pytest.raises(ContractError, match="`facing` must return an Adversary, but gave NoneType"):
        simulate(hypotheses.Blocks(), learners.FTL(), Forgetful(), horizon=8, trials=2)


def distance(prediction, y):
    return (prediction - y).abs() / 2


@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda match: pickle.loads(pickle.dumps(match))])
def test_a_match_is_copied_without_what_its_game_kept(duplicate):
    parts = hypotheses.Thresholds(8), learners.FTPL(), adversaries.IID()
    match = make_match(*parts, Loss(distance, 0.5), np.arange(1, 9), Settings(horizon=20, sigma=0.5))
    match.game.once("table", lambda: lambda: "no pickle holds this")
    twin = duplicate(match).game
    assert (twin.horizon, twin.sigma, twin.once("table", lambda: "again")) == (20, 0.5, "again")
    assert np.array_equal(twin.cell_masses(), match.game.cell_masses())
