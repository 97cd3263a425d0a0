"""Logged quantities go through every file that regret does, with the same bits."""

import csv
import json
import pickle
import signal
import zipfile

import numpy as np
import pytest

from simtorch import Result, SimtorchError, adversaries, hypotheses, learners, simulate
from simtorch.api.resume import complete
from simtorch.api.session import make_run
from simtorch.cli.stored import merge

SMALL = {"horizon": 12, "sigma": 0.5, "device": "cpu", "backend": "torch", "threads": 1}
ODD = ["../a/b.npy", '=1+"x", y', "η\n%41\0", "round"]
stops = []

pytestmark = pytest.mark.usefixtures("without_pictures")


class Telling(learners.FTL):
    """Logs t times the trial's number. Only trial 2 has anything to say under two more names, from round 5 on."""

    def update(self, batch, state, t, x, y):
        if (t, int(batch.trial[0])) in stops:
            stops.clear()
            signal.raise_signal(signal.SIGINT)
        for name in ODD:
            batch.log(name, batch.trial * t)
        if t >= 5 and (rare := batch.trial == 2).any():
            batch.log("count", rare, cumulative=True)
            batch.log("seen", (batch.zeros() + t).masked_fill(~rare, np.nan))
        super().update(batch, state, t, x, y)


GAME = {"hypotheses": hypotheses.Thresholds(8), "learner": Telling(), "adversary": adversaries.IID(0.3)}


def assert_right(result):
    trial, t = np.arange(5)[:, None], np.arange(1, 13)
    rare = (trial == 2) & (t >= 5)
    expected = {**dict.fromkeys(ODD, trial * t), "count": rare.cumsum(axis=1), "seen": np.where(rare, t, np.nan)}
    assert list(result.logged) == sorted(expected)
    for name, values in expected.items():
        np.testing.assert_array_equal(result.logged[name], values, err_msg=name)


@pytest.mark.parametrize("batch_size", [1, 2, 5])
def test_any_batches_with_a_restart_and_an_extension(tmp_path, batch_size):
    def play(trials):
        return simulate(**GAME, trials=trials, batch_size=batch_size, out=tmp_path, **SMALL)

    play(1)
    stops.extend([(1, 1), (1, 3)] if batch_size == 5 else [(6, 3)])
    with pytest.raises(KeyboardInterrupt):
        play(5)
    assert_right(play(5))
    assert_right(pickle.loads(pickle.dumps(Result.load(tmp_path))))


def test_shards(tmp_path):
    for shard in range(3):
        run = make_run({**GAME, **SMALL, "loss": "zero_one", "measure": None, "trials": 5, "shards": 3, "shard": shard})
        complete(run, tmp_path / "shards" / str(shard), lambda *_: None)
    merge([tmp_path / "shards"], tmp_path / "whole")
    assert_right(Result.load(tmp_path / "whole"))


def test_a_name_stays_text_in_each_file(tmp_path):
    simulate(**GAME, trials=5, **SMALL).save(tmp_path)
    with zipfile.ZipFile(tmp_path / "trials.npz") as archive:
        assert all(name.count("/") <= 1 and name.isprintable() for name in archive.namelist())
    with (tmp_path / "logged.csv").open(encoding="utf-8", newline="") as file:
        last = {row["name"]: row["mean"] for row in csv.DictReader(file) if row["round"] == "12"}
    assert last == {**{"'" * name.startswith("=") + name: "24.0" for name in ODD}, "count": "1.6", "seen": ""}
    summary = json.loads((tmp_path / "summary.json").read_text())["logged"]
    assert summary[ODD[2]]["mean"] == 24 and summary["seen"] == dict.fromkeys(("mean", "stderr", "ci95"))


def test_a_table_and_a_plot_of_a_quantity():
    result = simulate(**GAME, trials=5, **SMALL)
    assert result.table(of="count")["count"].sum() == 36 and "regret" not in result.table(of="count")
    table = result.table(of="round")
    assert np.array_equal(table["logged/round"], table["trial"] * table["round"])
    lines = result.plot(of=ODD[0]).axes[0].lines
    assert any(np.array_equal(line.get_ydata(), 2 * np.arange(1, 13)) for line in lines)
    with pytest.raises(SimtorchError, match="Did you mean count"):
        result.table(of="cont")
