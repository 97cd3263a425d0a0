"""`sweep`, and `simulate` with a folder."""

import os
import signal
from dataclasses import dataclass

import numpy as np
import pytest

import simtorch
from simtorch import SimtorchError, Study, adversaries, hypotheses, learners, simulate, sweep
from simtorch.api import replay
from simtorch.pulse import current_set_up

LINE, NOISY = hypotheses.Thresholds(8), adversaries.IID(0.3)
SMALL = {"trials": 6, "sigma": 0.5, "device": "cpu", "backend": "torch", "threads": 1}

pytestmark = pytest.mark.usefixtures("without_pictures")


class Shy(learners.Learner):
    """Repeats the last label, scaled."""

    def __init__(self, scale=1.0):
        self.scale = scale

    def init(self, batch):
        return {"last": batch.zeros()}

    def predict(self, batch, state, t, x):
        return self.scale * state["last"]

    def update(self, batch, state, t, x, y):
        state["last"] = y


@dataclass(frozen=True)
class Logged(adversaries.IID):
    """Logs the trial-rounds that it plays anew, and presses Ctrl-C at the one that the environment names."""

    def labels(self, batch, state, rounds, x):
        if current_set_up() == replay.CHECKING:
            return super().labels(batch, state, rounds, x)
        played = int(os.environ["PLAYED"])
        os.environ["PLAYED"] = str(now := played + batch.size * len(rounds))
        if played < int(os.environ["STOP_AT"]) <= now:
            os.kill(os.getpid(), signal.SIGINT)
        return super().labels(batch, state, rounds, x)


@pytest.fixture
def played(monkeypatch):
    monkeypatch.setenv("PLAYED", "0")
    monkeypatch.setenv("STOP_AT", "0")
    return lambda: int(os.environ["PLAYED"])


def test_each_run_is_what_simulate_gives():
    over = {"learner.n": [1, 30], "hypotheses.domain_size": [4, 8], "horizon": np.array([5, 9])}
    study = sweep(LINE, learners.FTPL(), NOISY, over, seed=3, **SMALL)
    games = [(n, size, horizon) for n in (1, 30) for size in (4, 8) for horizon in (5, 9)]
    for result, (n, size, horizon) in zip(study, games, strict=True):
        alone = simulate(hypotheses.Thresholds(size), learners.FTPL(n=n), NOISY, horizon=horizon, seed=3, **SMALL)
        assert np.array_equal(result.regret, alone.regret)
        assert result.summary["swept"] == dict(zip(over, (n, size, horizon), strict=True))
    assert sorted(zip(*(study.table()[key].tolist() for key in over), strict=True)) == games


@pytest.mark.parametrize("learner", [Shy(), Shy, lambda scale: Shy(scale)])
def test_a_users_setting_is_swept_on_a_part_or_its_maker(learner):
    study = sweep(LINE, learner, NOISY, {"learner.scale": [0.25, 0.5]}, horizon=9, **SMALL)
    for result, scale in zip(study, (0.25, 0.5), strict=True):
        assert np.array_equal(result.regret, simulate(LINE, Shy(scale), NOISY, horizon=9, **SMALL).regret)


def test_parts_are_named_by_their_class_or_by_the_user(tmp_path):
    listed = [learners.FTL(), learners.FTPL(n=2), learners.FTPL(n=3)]
    sweep(LINE, None, NOISY, {"learner": listed}, horizon=5, out=tmp_path, **SMALL)
    assert len(list(tmp_path.glob("learner=*/summary.json"))) == 3 and (tmp_path / "learner=ftl").is_dir()
    study = sweep(LINE, None, NOISY, {"learner": {"bold": Shy(), "timid": Shy(0.1)}}, horizon=5, **SMALL)
    assert sorted(study.table()["learner"]) == ["bold", "timid"]


@pytest.mark.parametrize("in_folder", [True, False])
def test_an_interrupted_sweep_plays_no_round_twice(tmp_path, played, in_folder):
    def call(out):
        return sweep(LINE, learners.FTPL(), Logged(0.3), {"seed": [1, 2, 3]}, horizon=40, out=out, **SMALL)

    os.environ["STOP_AT"] = str(6 * 40 + 7)  # Early in the second run.
    with pytest.raises(KeyboardInterrupt) as stop:
        call(tmp_path if in_folder else None)
    assert len(stop.value.results) == 1 and 6 * 40 < played() < 2 * 6 * 40
    study = call(tmp_path if in_folder else None)
    assert played() == 3 * 6 * 40
    for result, seed in zip(study, (1, 2, 3), strict=True):
        assert np.array_equal(
            result.regret, simulate(LINE, learners.FTPL(), NOISY, horizon=40, seed=seed, **SMALL).regret
        )


def test_a_folder_gains_only_the_values_and_trials_that_it_lacks(tmp_path, played):
    game = LINE, learners.FTPL(), Logged(0.3)
    sweep(*game, {"horizon": [5, 10]}, out=tmp_path, **SMALL)
    study = sweep(*game, {"horizon": [5, 10, 20]}, out=tmp_path, **{**SMALL, "trials": 8})
    assert played() == 8 * 35
    assert Study.load(tmp_path).table()["regret"].tolist() == study.table()["regret"].tolist()
    again = simulate(*game, horizon=20, out=tmp_path / "horizon=20", **{**SMALL, "trials": 8})
    assert played() == 8 * 35 and np.array_equal(again.trace(7)["regret"], study[2].regret[7])


def test_runs_that_differ_only_in_speed_are_each_played(played):
    study = sweep(LINE, learners.FTL(), Logged(0.3), {"batch_size": [2, 6]}, horizon=5, **SMALL)
    assert [result.summary["config"]["batch_size"] for result in study] == [2, 6] and played() == 2 * 6 * 5


def test_one_bar_serves_all_runs(monkeypatch):
    bars = []

    class Bar(simtorch.api.progress.tqdm):
        def close(self):
            bars.append((id(self), self.n, self.total))

    monkeypatch.setattr("simtorch.api.progress.tqdm", Bar)
    sweep(LINE, learners.FTL(), NOISY, {"horizon": [5, 10]}, progress=True, **SMALL)
    assert [bar[1:] for bar in set(bars)] == [(90, 90)]


def test_unsuited_pairings_are_refused_or_skipped():
    arguments = None, learners.FTPL(), NOISY, {"hypotheses": [LINE, hypotheses.Ramps()]}
    with pytest.raises(SimtorchError, match=r"hypotheses=ramps.*skip_unsuited=True"):
        sweep(*arguments, horizon=3, **SMALL)
    with pytest.warns(RuntimeWarning, match="Skipped hypotheses=ramps"):
        assert len(sweep(*arguments, horizon=3, skip_unsuited=True, **SMALL)) == 1


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"over": None}, "over must be a dict"),
        ({"over": {"horizn": [1]}}, "Did you mean horizon?"),
        ({"over": {"horizon": 5}}, "must be a list"),
        ({"over": {"horizon": []}}, "no values"),
        ({"over": {"horizon": [3, 3]}}, "each value once"),
        ({"over": {"horizon": [3, -1]}}, "horizon must be"),
        ({"over": {"learner.nn": [1]}}, "no setting of FTPL"),
        ({"over": {"out": ["a", "b"]}}, "cannot be swept"),
        ({"over": {"seed": [1]}, "trails": 3}, "Did you mean trials?"),
        ({"over": {"seed": [1]}, "hypotheses": None}, "has no hypotheses"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_play(tmp_path, played, keywords, words):
    parts = {"hypotheses": LINE, "learner": learners.FTPL(), "adversary": Logged()}
    with pytest.raises(SimtorchError, match=words):
        sweep(**{**parts, **keywords}, out=tmp_path / "out")
    assert not played() and not (tmp_path / "out").exists()


@pytest.mark.slow
def test_a_folder_gets_the_report(tmp_path, monkeypatch):
    monkeypatch.undo()
    sweep(LINE, Shy(), NOISY, {"learner.scale": [0.25, 0.5]}, horizon=9, out=tmp_path, **SMALL)
    assert "scale" in (tmp_path / "report.html").read_text() and (tmp_path / "learner.scale=0.5/regret.png").exists()
