"""Tuning: the search on known functions, and whole tunings against exact values."""

import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from simtorch import SimtorchError, adversaries, hypotheses, learners, simulate, solve, tune
from simtorch.analysis.statistics import Estimate
from simtorch.analysis.tuning import Range, Search, default_tries
from simtorch.api.run import Run

SMALL = {"horizon": 4, "trials": 2, "sigma": 1, "loss": "squared", "backend": "torch", "threads": 1}
CLASS = hypotheses.Blocks(1, 1)
ALWAYS, NEVER = adversaries.Replay([0] * 4, [1] * 4), adversaries.Replay([0] * 4, [-1] * 4)


class Steady(learners.Learner):
    """Predicts one value. Against ALWAYS its regret is (1 - value)², and against NEVER (1 + value)²."""

    def __init__(self, level=0.0):
        self.level = level

    def predict(self, batch, state, t, x):
        return batch.zeros() + math.tanh(self.level - 0.3)

    def update(self, batch, state, t, x, y):
        pass


@dataclass(frozen=True)
class Stepped(learners.Learner):
    steps: int = 1
    flipped: bool = False

    def predict(self, batch, state, t, x):
        assert isinstance(self.steps, int)
        return batch.zeros() + (1 - 2 * self.flipped) / (1 + abs(self.steps - 13))

    def update(self, batch, state, t, x, y):
        pass


def least(function, *axes):
    search = Search(axes, default_tries(axes))
    search.run(lambda point: Estimate(function(*point), 0.0, None))
    assert len(search.regrets) <= default_tries(axes)
    return function(*search.best)


@pytest.mark.parametrize("axis", [Range(1, 1e5, True), Range(1e-3, 1e3, False), Range(0, 1e3, False)], ids=str)
def test_the_search_comes_within_5_percent_at_a_kink_anywhere(axis):
    """Regret has this shape in FTPL's n: the larger of two powers."""
    for best in np.geomspace(3, 900, 40).round():
        assert least(lambda n, best=best: max(n / best, best / max(n, 1e-9)) ** 0.5, axis) < 1.05


def test_the_search_follows_a_slanting_valley_and_tries_listed_values():
    def valley(a, b, kind):
        return 1 + math.log(a * b / 50) ** 2 + 0.05 * math.log(a / b / 2) ** 2 + (kind == "bad")

    assert least(valley, Range(0.01, 1e3, False), Range(0.01, 1e3, False), ["bad", "good"]) < 1.03


def test_a_plain_class_is_tuned_against_the_worst_of_two_over_a_range_around_zero():
    tuning = tune(CLASS, Steady(), {"up": ALWAYS, "down": NEVER}, {"learner.level": (-2, 2)}, tries=24, **SMALL)
    assert tuning.settings["learner.level"] == pytest.approx(0.3, abs=0.02) and not tuning.notes
    assert tuning.result.summary["regret"]["mean"] == pytest.approx(1, abs=0.04)
    assert set(tuning.study.table()["adversary"]) == {"up", "down"}
    assert "learner.level=" in repr(tuning) and len(tuning.plot().axes) == 1


def test_an_int_gets_whole_numbers_beside_a_list():
    over = {"learner.steps": (0, 1e2), "learner.flipped": [True, False]}
    tuning = tune(CLASS, Stepped(), ALWAYS, over, **SMALL)
    assert tuning.settings == {"learner.steps": 13, "learner.flipped": False}
    assert len(tuning.plot().axes) == 2


@pytest.mark.parametrize(
    ("learner", "span", "words"),
    [
        (Steady(), (0.5, 1), "upper edge"),
        (lambda level: Steady(), (0.5, 1), "the same regret"),
        (lambda level: Steady(-abs(level - 2)), (1, 3), "Only whole numbers"),
    ],
)
def test_doubts_are_warnings(learner, span, words):
    with pytest.warns(RuntimeWarning, match=words):
        tune(CLASS, learner, ALWAYS, {"learner.level": span}, tries=3 + 9 * ("edge" in words), **SMALL)


def test_the_search_shares_its_trials_and_the_winner_gets_fresh_ones():
    game = {**SMALL, "loss": "zero_one", "trials": 32, "seed": 7}
    rival = adversaries.IID(0.3)
    tuning = tune(CLASS, learners.Hedge(), rival, {"learner.rate": [0.5, 2]}, **game)
    first, second = (result.outcomes["best_loss"] for result in tuning.study)
    assert np.array_equal(first, second) and not np.array_equal(first, tuning.result.outcomes["best_loss"])
    alone = simulate(CLASS, learners.Hedge(tuning.settings["learner.rate"]), rival, **game)
    assert np.array_equal(tuning.result.regret, alone.regret)


@pytest.mark.parametrize(
    ("over", "words"),
    [
        ({"horizon": (1, 9)}, "Only the learner's settings"),
        ({"learner.rate": (2, 1)}, "must rise"),
        ({"learner.rate": (1, math.inf)}, "finite numbers"),
        ({"learner.rate": (0, 1)}, "learner.rate must be a number"),
        ({"learner.rat": (1, 2)}, "Did you mean rate"),
        ({}, "dict of ranges"),
    ],
)
def test_bad_ranges_are_refused_before_anything_is_played(over, words, tmp_path):
    with pytest.raises(SimtorchError, match=words):
        tune(CLASS, learners.Hedge(), ALWAYS, over, out=tmp_path / "out", **SMALL)
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_the_command_carries_on_after_an_interruption(cli, without_pictures, monkeypatch):
    command = ["tune", "learner=hedge", "learner.rate=1/8:4", "adversary=iid,contrarian", "--tries=3", "out=out"]
    command += ["hypotheses.domain_size=2", "horizon=4", "trials=4", "sigma=1", "backend=torch"]
    played, play = [], Run.play

    def counted(run, *arguments):
        played.append(run.match.learner.rate)
        if len(played) == 3:
            raise KeyboardInterrupt
        return play(run, *arguments)

    monkeypatch.setattr(Run, "play", counted)
    assert "out=out" in cli(*command, code=130).err
    printed = cli(*command).out
    best = json.loads(Path("out/tuning.json").read_text())["settings"]["learner.rate"]
    assert played == [0.125, 0.125, 0.707, 0.707, 0.707, 4, 4, best, best]
    assert f"chosen  learner.rate={best}" in printed and Path("out/tuning.png").exists()
    assert "one game, but seed" in cli("tune", "learner.n=1:9", "seed=1,2", code=1).err


@pytest.mark.slow
def test_against_the_exploiter_ftpl_is_within_5_percent_of_the_best_exact_worst_case():
    small, game = hypotheses.Thresholds(3), {"horizon": 24, "sigma": 1 / 3}

    def exact(n):
        return solve(small, learners.FTPL(n), **game).worst_case

    rival = adversaries.Exploiter(effort=0.25)
    tuning = tune(small, learners.FTPL(), rival, {"learner.n": (1, 1000)}, tries=11, **game)
    worst_cases = [exact(n) for n in np.geomspace(4, 256, 25)]
    assert exact(tuning.settings["learner.n"]) <= 1.05 * min(worst_cases) < min(worst_cases[0], worst_cases[-1])


@pytest.mark.slow
def test_the_manuals_example_tunes_a_users_dataclass(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/tuning.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    exec(page.split("```python\n")[1].partition("```")[0], names)
    tuning = names["tuning"]
    worst = tuning.study.worst().table()["regret"]
    assert not tuning.notes and tuning.result.summary["regret"]["mean"] < 0.7 * min(worst[0], worst[-1])
