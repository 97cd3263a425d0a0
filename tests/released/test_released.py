"""The same seed gives the regrets that the released version gave, and its checkpoints resume to them."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from released import games

from simtorch import Result

STORED = np.load(games.REGRETS)
REGRET = dict(zip(STORED["games"].tolist(), STORED["regret"], strict=True))
CHECKPOINTS = Path(__file__).with_name("checkpoints")
FINISHED = json.loads((CHECKPOINTS / "finished.json").read_text())


def assert_as_released(names):
    for name in names:
        result = games.play(*name.split(", "))
        assert result, name
        np.testing.assert_allclose(result.regret, REGRET[name], rtol=0, atol=1e-9, err_msg=name)


@pytest.mark.parametrize("learner", games.LEARNERS)
def test_each_learner_on_thresholds(learner):
    assert_as_released([f"thresholds, {learner}, iid"])


@pytest.mark.slow
@pytest.mark.parametrize("hypotheses", games.CLASSES)
def test_every_pair(hypotheses):
    names = [name for name in REGRET if name.startswith(f"{hypotheses},")]
    assert len(names) > 20
    assert_as_released(names)


@pytest.mark.slow
@pytest.mark.parametrize("name", FINISHED)
def test_a_checkpoint_resumes(cli, name):
    shutil.copytree(CHECKPOINTS / name, name)
    assert Path(name, "checkpoint", "playing.npz").exists()
    cli(*FINISHED[name]["command"].split(), f"out={name}")
    np.testing.assert_allclose(Result.load(name).regret[:, -1], FINISHED[name]["regret"], rtol=0, atol=1e-9)
