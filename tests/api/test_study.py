"""`Study`, on results that were played and on made-up ones with known means."""

import copy
import csv
import pickle
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from support.made_up_runs import made_up, store
from support.made_up_runs import made_up_result as result

from simtorch import SimtorchError, Study, adversaries, hypotheses, learners, simulate, sweep
from simtorch.reports import style
from simtorch.reports.report import write_report


def legend_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


@pytest.fixture(scope="module")
def played():
    game = hypotheses.Blocks(), adversaries.IID()
    parts = learners.FTPL(), learners.Hedge()
    return Study(
        simulate(game[0], one, game[1], horizon=T, trials=16, backend="torch") for one in parts for T in (8, 32)
    )


@pytest.fixture
def no_pictures(monkeypatch):
    monkeypatch.setattr(style, "pictures", lambda draw, name: {})


def test_separate_calls_are_told_apart_fitted_and_compared(played):
    final = [one.regret[:, -1].astype(float) for one in played]
    table, rates, gaps = played.table(), played.rates(), played.compare()
    rows = {
        (name, T): regret for name, T, regret in zip(table["learner"], table["horizon"], table["regret"], strict=True)
    }
    order = [("ftpl", 8), ("ftpl", 32), ("hedge", 8), ("hedge", 32)]
    assert [rows[key] for key in order] == pytest.approx([values.mean() for values in final])
    assert list(rates["learner"]) == ["ftpl", "hedge"]
    assert rates["exponent"][0] == pytest.approx(np.log(final[1].mean() / final[0].mean()) / np.log(4))
    paired = stats.ttest_rel(final[1], final[3]).confidence_interval()
    assert gaps["high"][1] - gaps["low"][1] == pytest.approx(paired.high - paired.low)


def test_its_tables_and_page_are_those_of_the_command_line(tmp_path, no_pictures):
    results = [result(name, T) for name in ("ftl", "ftpl") for T in (16, 64, 256)]
    written = write_report([store(tmp_path / "runs", *results)], tmp_path / "command")
    for name, study in {"given": Study(results), "loaded": Study.load(tmp_path / "runs")}.items():
        assert study.report(tmp_path / name).read_bytes() == written.path.read_bytes()
        tables = {"runs": study.table, "rates": study.rates, "slopes": study.slopes, "comparisons": study.compare}
        for file, table in tables.items():
            columns = table()
            rows = list(csv.DictReader((tmp_path / f"command/{file}.csv").read_text("utf-8").splitlines()))
            assert list(columns) == list(rows[0])
            assert list(columns["low"]) == [float(row["low"]) for row in rows]


def test_it_can_be_pickled_and_copied(played, tmp_path):
    loaded = Study.load(store(tmp_path, *played))
    for twin in (pickle.loads(pickle.dumps(loaded)), copy.deepcopy(loaded), copy.copy(played)):
        np.testing.assert_array_equal(twin.table()["regret"], played.table()["regret"])
    assert pickle.loads(pickle.dumps(played.plot())).axes


def test_learners_of_one_name_are_numbered_and_none_is_lost(tmp_path):
    results = [result("mine", T, mean=T**power, spread=0) for power in (0.5, 1) for T in (16, 64)]
    for study in (Study(results), Study.load(store(tmp_path, *results))):
        assert list(study.rates()["learner"]) == ["mine #1", "mine #2"]
        assert list(study.rates()["exponent"]) == pytest.approx([0.5, 1])
        assert list(study.compare()["difference"]) == pytest.approx([12, 56])


def test_learners_with_other_code_are_not_joined_into_one_rate():
    study = Study(result({"name": "mine", "_target_": f"{home}.Mine"}, T) for home, T in (("a", 16), ("b", 64)))
    with pytest.warns(RuntimeWarning, match="in no rate.*mine #1, T=16; mine #2, T=64"):
        assert not any(map(len, study.rates().values()))


class Constant(learners.Learner):
    def __init__(self, value):
        self.value, self.twice = value, 2 * value

    def predict(self, batch, state, t, x):
        return x * 0.0 - self.value

    def update(self, batch, state, t, x, y):
        pass


def test_a_sweep_of_a_users_setting_is_one_learner_with_a_rate():
    game = hypotheses.Blocks(), Constant(0.25), adversaries.IID()
    study = sweep(*game, over={"learner.value": [0.25, 0.5]}, horizon=8, trials=8, loss="absolute", backend="torch")
    assert (list(study.rates()["learner"]), list(study.rates()["parameter"])) == (["constant"], ["learner.value"])


def test_results_of_two_sweeps_are_not_compared_across_games():
    pairs = ("ftl", 16), ("ftpl", 16), ("hedge", 64), ("adahedge", 64)
    gaps = Study(result(name, T, info={"swept": {"learner": name}}) for name, T in pairs).compare()
    assert [set(pair) for pair in zip(gaps["learner"], gaps["against"], strict=True)] == [
        {"ftl", "ftpl"},
        {"hedge", "adahedge"},
    ]


def test_it_draws_in_the_users_axes_with_the_users_names():
    study, figure = Study([result("hedge", mean=3), result("ftl", mean=900)]), Figure()
    ax = figure.add_axes((0.1, 0.1, 0.8, 0.8))
    ax.plot([0, 64], [0, 8], label="mine")
    assert study.plot(ax=ax, labels=["Hedge, $\\eta$", "FTL"]) is figure and figure.axes == [ax]
    assert legend_of(ax)[:3] == ["mine", "FTL", "Hedge, $\\eta$"]
    assert [round(line.get_ydata()[-1], -2) for line in ax.lines[1:]] == [900, 0]
    sweep = Study([result("ftpl", T) for T in (16, 64)])
    assert legend_of(sweep.plot(labels={"ftpl": "Ours"}).axes[0])[:2] == ["Ours, T=16", "Ours, T=64"]
    assert legend_of(sweep.plot().axes[0])[0].startswith("ftpl, T=16")


def test_it_plots_rates_and_calls():
    study = Study(
        result(name, T, sigma=sigma, spread=0) for name in ("ftl", "ftpl") for T in (16, 64) for sigma in (0.25, 1)
    )
    ax = Figure().subplots()
    study.plot("rates", ax=ax, parameter="horizon", labels={"ftpl": "Ours"})
    assert ax.get_xlabel() == "horizon T" and {"Ours, σ=1", "ftl, σ=1/4: slope 0.50"} <= set(legend_of(ax))
    assert [axes.get_xlabel() for axes in study.plot("calls").axes] == ["oracle calls a round"] * 4
    with pytest.raises(SimtorchError, match="Choose from: horizon, sigma"):
        study.plot("rates", parameter="T")


def test_an_estimated_bound_keeps_its_standard_error():
    study = Study([result(mean=55, info={"bound": {"value": 102.104, "stderr": 0.96, "source": "Theorem 3.1"}})])
    assert study.table()["bound_stderr"][0] == 0.96 and "102.10 ± 0.96" in study._repr_html_()
    assert "bound at T: 102.10 ± 0.96, Theorem 3.1" in legend_of(study.plot().axes[0])


def test_losses_are_given_in_the_users_units():
    units = {"label": "MW", "measure": "absolute error", "factor": 400.0}
    one = result(mean=8, spread=0, info={"units": units})
    one.outcomes["best_loss"] += 16
    table = Study([one]).table()
    assert (table["learner_error"][0], table["best_error"][0]) == (400 * 24 / 64, 400 * 16 / 64)
    assert "best hypothesis&#x27;s mean absolute error in MW" in Study([one])._repr_html_()


def test_a_notebook_gets_a_table_in_which_names_stay_text():
    study = Study([result("<b>", mean=3, spread=0), result("ftl", mean=5, spread=0)])
    assert "&lt;b&gt;" in study._repr_html_() and study._repr_html_().count("<tr>") == 3
    assert "ftl  5 (the same in every trial)" in repr(study)


@pytest.mark.slow
def test_the_manuals_example_runs(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs/reports.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    with mpl.rc_context({"backend": "agg"}):
        exec("\n".join(block.partition("```")[0] for block in page.split("```python")[1:]), names := {})
    assert list(names["study"].rates()["learner"]) == ["ftpl", "hedge"]
    assert {path.name for path in tmp_path.iterdir()} == {"rates.pdf", "table.tex", "column.pdf"}


def test_an_unfinished_run_is_a_warning_and_bad_input_one_message(tmp_path):
    store(tmp_path, made_up(), made_up("ftl"))
    (tmp_path / "job0/summary.json").rename(tmp_path / "job0/run.json")
    with pytest.warns(RuntimeWarning, match="unfinished"):
        study = Study.load(tmp_path)
    assert len(study) == 1 and len(study.compare()["difference"]) == 0
    for call, cause in [
        (lambda: Study([]), "at least one"),
        (lambda: Study("runs"), "Study.load"),
        (lambda: Study([3]), "type int"),
        (lambda: Study.load(tmp_path / "absent"), "not a folder"),
        (lambda: study.plot(labels=["a", "b"]), "2 names for 1 result"),
        (lambda: study.plot(labels={"fttl": "a"}), "none of: ftl"),
        (lambda: study.plot(ax=[1]), "one matplotlib Axes"),
        (lambda: study.plot("pie"), "Choose from"),
    ]:
        with pytest.raises(SimtorchError, match=cause):
            call()
