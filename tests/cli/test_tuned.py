"""A sweep's `tuning` node, which enters learners again with a constant tuned against the exploiter."""

import shlex
from pathlib import Path

import pytest

from simtorch import Result, Study
from simtorch.api.tuning import SEED_OFFSET
from simtorch.cli.composer import Composer
from simtorch.cli.jobs import expand

GAME = ["hypotheses.domain_size=4", "sigma=1/2", "horizon=8", "trials=16"]
BRIEF = ["tuning.effort=0.01", "tuning.tries=3", "tuning.trials=32"]
LEANING = """
from dataclasses import dataclass
from simtorch import learners

@dataclass(frozen=True)
class Leaning(learners.Learner):
    lean: float = 1.0

    def init(self, batch):
        return {}
    def predict(self, batch, state, t, x):
        return batch.zeros() + self.lean
    def update(self, batch, state, t, x, y):
        pass
"""
RACE = """# @package _global_
sweeps:
  - {adversary: iid, learner: "glob(lean*)"}
  - {adversary: exploiter, learner: "glob(lean*)", adversary.copies: 2, adversary.effort: 0.02}
"""


@pytest.mark.slow
def test_a_users_learner_is_tuned_in_each_game_and_measured_afresh(cli, without_pictures):
    """A constant prediction p has a worst case of T(1 + |p|)/2, which is least at 0."""
    files = {"leaning.py": LEANING, "learner/leaning.yaml": "_target_: leaning.Leaning", "experiment/race.yaml": RACE}
    for name, text in files.items():
        Path("mine", name).parent.mkdir(exist_ok=True, parents=True)
        Path("mine", name).write_text(text)
    sweep = [*GAME, "horizon=4,8", "tuning.ranges.leaning.lean=-1:1", *BRIEF, "out=out"]
    cli("--config-dir", "mine", "experiment=race", *sweep)

    study = Study.load("out")
    assert len(study) == 8 and all(result.summary["config"]["seed"] == 0 for result in study)
    table = study.worst().table()
    found = dict(zip(zip(table["learner"], table["horizon"], strict=True), table["regret"], strict=True))
    assert found == {("leaning", 4): 4, ("leaning", 8): 8, ("leaning_tuned", 4): 2, ("leaning_tuned", 8): 4}

    tried = [Result.load(path).summary["config"] for path in Path("out/.tuning").glob("*/search/*")]
    assert len(tried) == 6 and {(one["seed"], one["adversary"]["effort"]) for one in tried} == {(SEED_OFFSET, 0.01)}
    (tuned,) = (Result.load(path).summary for path in Path("out").glob("*_tuned*exploiter*horizon=8"))
    assert tuned["config"]["adversary"]["effort"] == 0.02

    again = cli("--config-dir", "mine", "experiment=race", *sweep).out
    assert again.count("already complete") == 8
    alone = cli(*shlex.split(tuned["command"])[1:], "out=alone").out
    assert "[tuning" not in alone and [result.summary["regret"] for result in Study.load("alone")] == [tuned["regret"]]


@pytest.mark.slow
def test_a_tuning_that_fails_costs_the_sweep_only_that_learner(cli, without_pictures):
    Path("leaning.py").write_text(LEANING)
    players = ["learner=leaning.Leaning", "adversary=exploiter", "adversary.effort=0.01"]
    outcome = cli(*players, *GAME, "tuning.ranges.leaning.Leaning.lean=0:5", *BRIEF, "out=out", code=1)
    assert "1 of 2 jobs failed" in outcome.err and "tuning learner=leaning.Leaning:" in outcome.err
    assert len(Study.load("out")) == 1


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("tuning=true", "Give tuning as"),
        ("tuning.trys=3", "Did you mean tuning.tries"),
        ("tuning.ranges.ftlp.n=1:9", "ftpl"),
        ("tuning.ranges.ftpl=1:9", "needs a setting"),
        ("tuning.ranges.ftpl.m=1:9", "Unknown key learner.m"),
        ("tuning.ranges.ftpl.n=9", "must be a range"),
        ("tuning.ranges.ftpl.n=1,9", "low:high"),
        ("tuning.ranges.ftpl.n=0:9", "learner.n must be"),
    ],
)
def test_bad_input_is_refused_before_anything_is_played(cli, given, message):
    assert message in cli("adversary=exploiter", *GAME, given, code=1).err
    assert not Path("runs").exists()


@pytest.mark.parametrize("given", [["adversary=iid"], ["adversary=exploiter", "learner.n=3"]], ids=str)
def test_nothing_is_tuned_without_the_exploiter_or_a_free_setting(cli, monkeypatch, given):
    monkeypatch.setattr("simtorch.cli.sweep._run_sweep", lambda *_: None)
    outcome = cli(*given, *GAME, "tuning.ranges.ftpl.n=1:9")
    assert "Nothing is tuned" in outcome.out and "[tuning" not in outcome.out


def test_an_experiments_effort_can_be_raised_beside_other_adversaries():
    request = expand(Composer(), ["experiment=statistical_gap", "sigma=1", "adversary.effort=2"], multirun=False)
    efforts = {(job.config["adversary"]["name"], job.config["adversary"].get("effort")) for job in request.jobs}
    assert efforts == {("bisection", None), ("exploiter", 2)}
