"""The same seed gives the regrets that each release gave, and the runs that it stored open, resume and merge.

record.py wrote each release's folder with that release's code.
"""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from released import games, own_parts

from simtorch import Result

HERE = Path(__file__).parent
RELEASES = ("09e0d1c", "fe6d295")


def regrets_of(release):
    with np.load(HERE / release / "regrets.npz") as stored:
        return dict(zip(stored["games"].tolist(), stored["regret"], strict=True))


REGRETS = {release: regrets_of(release) for release in RELEASES}
RUNS = {
    f"{release}/runs/{name}": run
    for release in RELEASES
    for name, run in json.loads((HERE / release / "runs.json").read_text()).items()
}


def assert_as_released(name):
    regret = games.play(*name.split(", "))
    assert regret is not None, name
    for release, stored in REGRETS.items():
        if name in stored:
            np.testing.assert_allclose(regret, stored[name], rtol=0, atol=1e-9, err_msg=f"{name}, in {release}")


@pytest.mark.parametrize("learner", games.LEARNERS)
def test_each_learner_on_thresholds(learner):
    assert all(f"thresholds, {learner}, iid" in stored for stored in REGRETS.values())
    assert_as_released(f"thresholds, {learner}, iid")


@pytest.mark.slow
@pytest.mark.parametrize("hypotheses", games.CLASSES | games.CLASSES_SINCE)
def test_every_pair(hypotheses):
    names = {name for stored in REGRETS.values() for name in stored if name.startswith(f"{hypotheses},")}
    assert len(names) > (20 if hypotheses in games.CLASSES else 2)
    for name in sorted(names):
        assert_as_released(name)


def runs(wanted):
    return pytest.mark.parametrize("name", [name for name in RUNS if wanted(name)])


@pytest.fixture
def command(cli, name, without_pictures):
    """The run is copied to the folder `run`, beside the user's module."""
    shutil.copytree(HERE / name, "run")
    shutil.copy(HERE / "own_parts.py", ".")
    return RUNS[name]["command"].split()


def assert_holds(folder, name, trials):
    final = Result.load(folder).regret[:, -1]
    np.testing.assert_allclose(final, RUNS[name]["regret"][:trials], rtol=0, atol=1e-9)


@pytest.mark.slow
@runs(lambda name: not name.endswith(("shards", "finished")))
def test_a_checkpoint_resumes(cli, name, command):
    assert Path("run/checkpoint/playing.npz").exists()
    cli(*command, "trials=4", "out=run")
    assert_holds("run", name, 4)


@pytest.mark.slow
@runs(lambda name: name.endswith("finished") and "exploiter" not in name)
def test_a_finished_run_is_returned_and_extended(cli, name, command):
    assert "already complete" in cli(*command, "trials=4", "out=run").out
    cli(*command, "trials=6", "out=run")
    assert_holds("run", name, 6)


@pytest.mark.slow
@runs(lambda name: name.endswith("shards"))
def test_shards_merge_with_each_other_and_with_one_of_today(cli, name, command):
    cli("merge", "run", "--out", "old")
    shutil.rmtree("run/1")
    cli(*command, "trials=4", "shards=2", "shard=1", "out=run/1")
    cli("merge", "run", "--out", "both")
    for folder in ("old", "both"):
        assert_holds(folder, name, 4)


@pytest.mark.slow
@runs(lambda name: "own" in name.rpartition("/")[2].split("_") and not name.endswith(("shards", "class_finished")))
def test_a_run_of_edited_code_is_refused(cli, name, command):
    module = Path("own_parts.py")
    module.write_text(module.read_text().replace("SCALE = 1.0", "SCALE = 0.125"))
    assert "played again" in cli(*command, "trials=4", "out=run", code=1).err


@runs(lambda name: "exploiter" in name)
def test_a_run_against_the_weaker_exploiter_opens_whole_and_is_not_extended(cli, name, command):
    assert "It still opens" in cli(*command, "trials=6", "out=run", code=1).err
    assert_holds("run", name, 4)
    stored = json.loads((HERE / name / "summary.json").read_text())
    assert Result.load("run").summary["parameters"] == stored["parameters"]


def test_a_run_stored_from_python_is_returned_and_extended(tmp_path, without_pictures):
    out = shutil.copytree(HERE / "fe6d295" / "call", tmp_path / "run")
    stored, whole = Result.load(out), own_parts.call(trials=6)
    assert own_parts.call(trials=4, out=out).summary == stored.summary
    np.testing.assert_allclose(own_parts.call(trials=6, out=out).regret, whole.regret, rtol=0, atol=1e-9)
