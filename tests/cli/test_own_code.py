"""A user's code on the command line: named by its import path, and edited between commands."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from simtorch import Result

MODULE = """
from simtorch import Loss, learners

class Echo(learners.Learner):
    def __init__(self, scale=1.0):
        self.scale = scale

    def init(self, batch):
        return {"last": batch.zeros() + 1}

    def predict(self, batch, state, t, x):
        import my_sign
        return state["last"] * self.scale * my_sign.SIGN

    def update(self, batch, state, t, x, y):
        state["last"] = y

half = Loss(lambda prediction, y: (prediction - y).abs() / 4, 0.25)
"""
SMALL = ("horizon=10", "device=cpu", "backend=torch", "threads=1")
# Labels alternate on one cell. Echo then errs in all rounds but the first, or with SIGN = -1 in the first alone.
GAME = ("learner=my_parts.Echo", "hypotheses=blocks", "hypotheses.dim=1", "adversary=alternating", *SMALL)

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def edit(cli, without_pictures, monkeypatch):
    """Sets the sign in a second module, for the next command."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(sign):
        Path("my_parts.py").write_text(MODULE)
        Path("my_sign.py").write_text(f"SIGN = {sign}")
        for name in ("my_parts", "my_sign"):
            sys.modules.pop(name, None)

    write(1)
    return write


def regrets(folder):
    return Result.load(folder).regret[:, -1].tolist()


def test_parts_are_named_by_their_import_paths(cli):
    assert "my_parts.Echo against" in cli(*GAME, "trials=1", "out=plain").out
    cli(*GAME, "trials=1", "learner.scale=0.5", "loss=my_parts:half", "out=set")
    assert regrets("plain") == [9 - 5] and regrets("set") == [(0.25 + 9 * 0.75 - 5) / 2]
    assert "Did you mean learner.scale?" in cli(*GAME, "learner.scal=2", code=1).err
    assert "cannot be imported" in cli("learner=my_parts.Eco", code=1).err


def test_an_edit_is_refused_until_the_user_chooses(cli, edit):
    cli(*GAME, "trials=2", "out=run")
    edit(1)
    assert "already complete" in cli(*GAME, "trials=2", "out=run").out
    edit(-1)
    assert "trial 0 has regret 1 in round 1, where 0 is stored" in cli(*GAME, "trials=2", "out=run", code=1).err
    assert "not all of one experiment" in cli(*GAME, "trials=3", "out=run", "on_change=continue").out
    assert regrets("run") == [4, 4, -4]
    edit(1)
    cli(*GAME, "trials=3", "out=run", "on_change=restart")
    assert regrets("run") == [4, 4, 4]


def test_restart_also_clears_a_run_that_was_carried_on_regardless(cli, edit):
    cli(*GAME, "trials=2", "out=run")
    edit(-1)
    cli(*GAME, "trials=3", "out=run", "on_change=continue")
    cli(*GAME, "trials=3", "out=run", "on_change=restart")
    assert regrets("run") == [-4, -4, -4]


def test_shards_of_two_versions_are_not_merged_unasked(cli, edit):
    for shard, sign in enumerate((1, -1)):
        edit(sign)
        cli(*GAME, "trials=2", "shards=2", f"shard={shard}", f"out=shards/{shard}")
    assert "Both played trial 1" in cli("merge", "shards", "--out", "whole", code=1).err
    assert "not all of one experiment" in cli("merge", "shards", "--out", "whole", "--regardless").out
    assert regrets("whole") == [4, -4]


def test_a_sweep_gains_no_values_from_edited_code(cli, edit):
    cli("-m", *GAME, "trials=1", "seed=1,2", "out=sweep")
    edit(-1)
    assert "played again" in cli("-m", *GAME, "trials=1", "seed=3,4", "out=sweep", code=1).err


def test_a_run_with_no_record_of_its_code_is_checked_all_the_same(cli, edit):
    cli(*GAME, "trials=2", "out=run")
    for path in Path("run").glob("*.json"):
        content = json.loads(path.read_text())
        path.write_text(json.dumps({key: value for key, value in content.items() if key != "code"}))
    assert "already complete" in cli(*GAME, "trials=2", "out=run").out
    edit(-1)
    assert "played again" in cli(*GAME, "trials=3", "out=run", code=1).err
    edit(1)
    assert "note" not in cli(*GAME, "trials=3", "out=run").out
    assert np.array_equal(regrets("run"), [4, 4, 4])


def test_a_changed_file_under_the_home_folder_is_refused(cli, monkeypatch):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    game = ("learner=ftl", "hypotheses=table", "hypotheses.path=~/class.csv", "sigma=1", *SMALL, "out=run")
    Path("class.csv").write_text("1,-1\n1,1\n")
    cli(*game, "trials=2")
    Path("class.csv").write_text("1,-1\n-1,-1\n")
    assert "hypotheses.path" in cli(*game, "trials=3", code=1).err
