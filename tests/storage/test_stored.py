"""Files of format version 1, kept in stored/, still open and resume. They are never made anew for a later version."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import simtorch

# What stored/finished and stored/interrupted hold. The second was stopped in the middle of its second batch of two.
GAME = ("hypotheses.domain_size=8", "adversary=alternating", "sigma=0.5", "horizon=40", "trials=5", "device=cpu")


@pytest.fixture
def stored(cli):
    shutil.copytree(Path(__file__).with_name("stored"), ".", dirs_exist_ok=True)
    return simtorch.Result.load("finished")


def test_a_stored_run_opens_and_is_extended_with_the_same_draws(cli, stored):
    assert stored.regret.shape == (5, 40)
    assert "already complete" in cli(*GAME, "out=finished").out
    cli(*GAME, "trials=6", "out=finished")
    cli(*GAME, "trials=6", "out=today")
    assert np.array_equal(*(simtorch.Result.load(name).regret for name in ("finished", "today")))


def test_a_stored_checkpoint_resumes_in_mid_batch(cli, stored):
    path = Path("interrupted/checkpoint/playing.npz")
    with np.load(path) as file:
        arrays = dict(file)
    assert 0 < arrays["rounds_played"][0] < 40
    assert arrays["0/trial"].tolist() == [2, 3]
    arrays["0/state/referee/outcomes/oracle_calls"] += 1000  # A mark, which a replay from round 1 would lose.
    np.savez(path, **arrays)
    cli(*GAME, "out=interrupted")
    resumed = simtorch.Result.load("interrupted")
    assert np.array_equal(resumed.regret, stored.regret)
    assert resumed.outcomes["oracle_calls"].tolist() == [40, 40, 1040, 1040, 40]
