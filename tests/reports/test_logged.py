"""A logged quantity, wherever regret is shown."""

import numpy as np
import pytest
from scipy import stats
from support.made_up_runs import made_up_result as result
from support.made_up_runs import store

from simtorch import SimtorchError, Study
from simtorch.api.outcome import describe
from simtorch.reports import style
from simtorch.reports.run_files import run_files

NAME = "../<b>Error</b> $\\oops$ 5%"
BOUND = {"bound": {"value": 20.0, "stderr": None, "source": "A lemma"}}


def late_square(regret):
    return np.where(np.arange(regret.shape[1]) < 3, np.nan, regret**2)


def logging(learner, horizon=64, **keywords):
    return result(learner, horizon, logged={NAME: late_square, "trials": np.abs}, info=BOUND, **keywords)


def test_it_takes_the_place_of_regret_without_bounds_or_theory():
    study = Study(logging(name, T, mean=scale * T**0.5) for name, scale in (("a", 1), ("b", 2)) for T in (16, 256))
    ends = [one.logged[NAME][:, -1] for one in study]
    table, rates, gaps = study.table(of=NAME), study.rates(of=NAME), study.compare(of=NAME)
    assert sorted(table[NAME]) == pytest.approx(sorted(map(np.mean, ends))) and "regret" not in table
    assert rates["exponent"][0] == pytest.approx(np.log(ends[1].mean() / ends[0].mean()) / np.log(16))
    assert np.isnan(table["bound"]).all() and np.isnan(rates["theory"]).all()
    assert (gaps["low"][1], gaps["high"][1]) == pytest.approx(stats.ttest_rel(ends[3], ends[1]).confidence_interval())
    assert {"trials", "logged/trials"} <= study.table(of="trials").keys()
    assert "**" not in study.paper_table(of=NAME).markdown
    assert study.paper_table(of=NAME, best="highest").markdown.splitlines()[3].count("**") == 4

    (axes,) = Study(study.results[:1]).plot(of=NAME, band="simultaneous").axes
    (line,) = axes.lines
    np.testing.assert_allclose(line.get_ydata(), study[0].logged[NAME].mean(axis=0))
    assert axes.collections and "\\$\\oops\\$" in axes.get_ylabel()


def test_a_name_that_is_unknown_missing_or_not_finite_gets_a_message():
    study = Study([logging("a"), logging("b"), logging("c"), result("d")])
    with pytest.raises(SimtorchError, match="Did you mean trials"):
        study.rates(of="trails")
    with pytest.raises(SimtorchError, match="nothing was logged"):
        Study([result()]).plot(of="trials")
    with pytest.raises(SimtorchError, match="shows regret alone"):
        Study([logging("a")]).plot("bracket", of=NAME)
    study[2].logged[NAME][0, -1] = np.inf
    with pytest.warns(RuntimeWarning) as warned:
        assert sorted(study.compare(of=NAME)[column][0] for column in ("learner", "against")) == ["a", "b"]
        assert study.paper_table(of=NAME, best="lowest").rows[-1] == ["c", "undefined"]
    assert [str(one.message)[-6:] for one in warned[:2]] == ["em: d.", "in: c."]


def test_the_printed_summary_gives_each_final_mean_on_one_line():
    logged = {"two\nlines": lambda regret: 2 * regret, "broken": lambda regret: regret * np.inf}
    summary = result(spread=0, logged=logged, info={"parameters": {"sigma": 1, "d": 1, "d_source": ""}}).summary
    assert [line for line in describe(summary) if line.startswith("logged")] == [
        "logged  broken at round 64: no mean, as it is NaN or infinite in some trials",
        "logged  two\\nlines at round 64: 16 in every trial",
    ]


def test_the_report_shows_it_and_its_name_stays_text(tmp_path, monkeypatch):
    monkeypatch.setattr(style, "render", lambda figure, name: {f"{name}.pdf": b""})
    runs = store(tmp_path / "runs", *(logging(name, T) for name in "ab" for T in (16, 64)), result("c"))
    page = Study.load(runs).report(tmp_path / "out").read_text("utf-8")
    assert "<h2>Logged: ../&lt;b&gt;Error" in page and "<b>Error" not in page and "did not log" in page
    names = {path.name.partition(".")[2] for path in tmp_path.glob("out/logged_b_error_b_oops_5-*")}
    assert names >= {"pdf", "csv", "tex", "rates.pdf", "rates.csv", "comparisons.csv"}
    assert {path.name for path in tmp_path.iterdir()} == {"runs", "out"}
    assert "logged.pdf" in run_files(logging("a"), warn=pytest.fail)
