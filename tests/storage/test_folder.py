"""What a run's folder holds after a failure, and what it refuses."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest

from simtorch import Result, SimtorchError, adversaries, hypotheses, learners, simulate

GAME = hypotheses.Thresholds(8), learners.FTL(), adversaries.IID(0.3)
SMALL = {"horizon": 6, "sigma": 0.5, "device": "cpu", "backend": "torch", "threads": 1}

pytestmark = pytest.mark.usefixtures("without_pictures")


def test_no_moment_of_an_extension_has_trials_ahead_of_the_summary(tmp_path, monkeypatch):
    """The folder is copied before each file is moved, as a kill would leave it."""
    run, moments, move = tmp_path / "run", [], Path.replace
    simulate(*GAME, trials=3, out=run, **SMALL)

    def copy_and_move(source, target):
        moments.append(shutil.copytree(run, tmp_path / str(len(moments))))
        return move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", copy_and_move)
        whole = simulate(*GAME, trials=5, out=run, **SMALL).regret
    assert len(moments) >= 5
    for folder in moments:
        if (folder / "summary.json").exists():
            with np.load(folder / "trials.npz") as stored:
                assert len(stored["trial"]) == json.loads((folder / "summary.json").read_text())["trials"]
        assert np.array_equal(Result.load(folder).regret[:3], whole[:3])
        assert np.array_equal(simulate(*GAME, trials=5, out=folder, **SMALL).regret, whole)


def test_files_written_with_numpy_2_0_open(tmp_path):
    result = simulate(*GAME, trials=3, out=tmp_path, **SMALL)
    with np.load(tmp_path / "trials.npz") as stored:
        arrays = dict(stored)
    np.savez(tmp_path / "trials.npz", **arrays)
    with zipfile.ZipFile(tmp_path / "trials.npz", "a") as archive, archive.open("allow_pickle.npy", "w") as member:
        np.save(member, False)  # Its `savez` took that keyword for one more array.
    assert np.array_equal(simulate(*GAME, trials=4, out=tmp_path, **SMALL).regret[:3], result.regret)


def test_a_failed_view_is_a_warning_and_is_drawn_next_time(cli, monkeypatch):
    command = ("learner=ftl", "trials=3", *(f"{key}={value}" for key, value in SMALL.items()), "out=run")
    with monkeypatch.context() as patch:
        patch.setattr("simtorch.reports.run_files.run_files", lambda *_: 1 / 0)
        outcome = cli(*command)
    assert outcome.err.startswith("warning: ") and "ZeroDivisionError" in outcome.err and "regret" in outcome.out
    assert len(Result.load("run").trial) == 3 and not Path("run/regret.png").exists()
    assert "already complete" in cli(*command).out and Path("run/regret.png").exists()


def test_a_run_from_before_a_correction_opens_but_is_not_extended(tmp_path, monkeypatch):
    before = simulate(*GAME, trials=3, out=tmp_path, **SMALL)
    monkeypatch.setattr(adversaries.IID, "corrections", lambda *_: ["labels are fair"], raising=False)
    with pytest.raises(SimtorchError, match=r"corrected since: labels are fair\. It still opens"):
        simulate(*GAME, trials=4, out=tmp_path, on_change="continue", **SMALL)
    assert np.array_equal(Result.load(tmp_path).regret, before.regret)
    simulate(*GAME, trials=4, out=tmp_path, on_change="restart", **SMALL)
    assert len(simulate(*GAME, trials=5, out=tmp_path, **SMALL).trial) == 5


def test_a_finished_run_asks_nothing_of_its_players(tmp_path, monkeypatch):
    """An adversary that searches for its strategy does so when it is first described, measured or played."""
    first = simulate(*GAME, trials=3, out=tmp_path, **SMALL)
    for name in ("parameters", "notes", "width", "init"):
        monkeypatch.setattr(adversaries.IID, name, lambda *_: pytest.fail("The adversary was asked."))
    assert simulate(*GAME, trials=3, out=tmp_path, **SMALL).summary == first.summary
