"""Reports on stored runs whose means and exponents are known."""

import csv
import gc
import json
import weakref

import numpy as np
import pytest
from scipy import stats
from support.made_up_runs import made_up, store, with_models

from simtorch.analysis.record import Record
from simtorch.errors import SimtorchError
from simtorch.reports import collect, style, tables
from simtorch.reports.report import write_report
from simtorch.storage.formats import as_csv


@pytest.fixture(autouse=True)
def figures(monkeypatch):
    """The report's figures by name. They are not rendered here, which is slow: test_page.py does that."""
    kept = {}
    monkeypatch.setattr(style, "render", lambda figure, name: kept.update({name: figure}) or {})
    return kept


def report_on(folder, *records, band=None):
    return write_report([store(folder, *records)], folder, band)


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def shard_of(record, shard, shards):
    info = {**record.info, "config": {**record.info["config"], "shard": shard, "shards": shards}}
    return Record(info, record.rounds, {name: array[shard::shards] for name, array in record.outcomes.items()})


def test_rates_are_fitted_for_each_learner_and_departures_are_named(tmp_path):
    powers = {"ftl": 1.0, "ftpl": 0.5}
    runs = [made_up(name, T, mean=T**power, spread=0.01) for name, power in powers.items() for T in (64, 256, 1024)]
    report = report_on(tmp_path, *runs)
    rows = rows_of(tmp_path / "rates.csv")
    assert list(rows[0])[:7] == ["learner", "adversary", "parameter", "exponent", "low", "high", "theory"]
    assert [(row["learner"], row["parameter"], row["theory"]) for row in rows] == [
        (n, "horizon", "0.5") for n in powers
    ]
    assert [float(row["exponent"]) for row in rows] == pytest.approx(list(powers.values()), abs=0.005)
    assert "departs by +0.50" in report.findings[0] and "within 0.05" in report.findings[1]


@pytest.mark.parametrize("from_a_sweep", [True, False])
def test_a_key_that_follows_the_swept_one_is_not_an_axis(tmp_path, from_a_sweep):
    runs = [
        made_up(
            mean=sigma**-0.25,
            sigma=sigma,
            hypotheses={"name": "blocks", "active": sigma, "domain_size": 8 / sigma if from_a_sweep else 64},
            info={"swept": {"sigma": f"1/{1 / sigma:.0f}"} if from_a_sweep else {}},
        )
        for sigma in (1 / 16, 1 / 4, 1)
    ]
    report_on(tmp_path, *runs)
    (row,) = rows_of(tmp_path / "rates.csv")
    assert (row["parameter"], float(row["exponent"])) == ("sigma", pytest.approx(-0.25))


def test_runs_that_differ_in_two_numbers_at_once_get_no_exponent(tmp_path):
    page = report_on(tmp_path, made_up(horizon=64, sigma=0.5), made_up(horizon=256, sigma=0.125)).path
    assert not (tmp_path / "rates.csv").exists() and "These runs are in no rate" in page.read_text("utf-8")


def test_seeds_are_not_a_parameter_and_do_not_split_a_fit(tmp_path):
    report_on(tmp_path / "a", made_up(seed=1), made_up(seed=2))
    assert not (tmp_path / "a/rates.csv").exists()
    report_on(tmp_path / "b", made_up(horizon=64, seed=1), made_up(horizon=256, seed=2))
    assert [row["parameter"] for row in rows_of(tmp_path / "b/rates.csv")] == ["horizon"]


def test_a_mean_with_no_logarithm_is_reported_and_stays_in_the_figure(tmp_path, figures):
    report = report_on(tmp_path, *(made_up(horizon=T, mean=m, spread=0) for T, m in {16: -2, 64: 8, 256: 16}.items()))
    assert "leaves out T=16 (mean -2)" in report.findings[0]
    assert "leaves out" in rows_of(tmp_path / "rates.csv")[0]["note"]
    (axes,) = figures["rates"].axes
    assert axes.get_yscale() == "linear" and axes.get_ylim()[0] < -2


def test_one_trial_gives_no_interval_anywhere(tmp_path):
    report = report_on(tmp_path, *(made_up(name, T, trials=1) for name in ("ftl", "ftpl") for T in (64, 256)))
    assert all("one trial, so no interval" in finding for finding in report.findings)
    assert {row["low"] for name in ("rates", "runs", "comparisons") for row in rows_of(tmp_path / f"{name}.csv")} == {
        ""
    }


def test_learners_are_compared_trial_by_trial_within_a_game(tmp_path):
    ftpl, hedge = made_up("ftpl", mean=8.0), made_up("hedge", mean=8.2)
    report = report_on(tmp_path, hedge, ftpl, made_up("ftl", adversary={"name": "contrarian"}))
    (row,) = rows_of(tmp_path / "comparisons.csv")
    paired = stats.ttest_rel(hedge.regret[:, -1], ftpl.regret[:, -1]).confidence_interval()
    assert (row["learner"], row["against"], row["paired_trials"]) == ("hedge", "ftpl", "40")
    assert (float(row["low"]), float(row["high"])) == pytest.approx(paired)
    assert "ftpl has the lowest mean regret" in report.findings[0] and "Next is hedge" in report.findings[0]


def test_a_gap_within_the_noise_names_no_winner(tmp_path):
    first = made_up("ftpl")
    mirrored = {**first.outcomes, "regret": first.regret[::-1] + 0.01}
    report = report_on(tmp_path, first, Record(made_up("hedge").info, first.rounds, mirrored))
    assert "do not tell it from hedge" in report.findings[0]


def test_a_mean_above_its_bound_is_a_finding(tmp_path):
    report = report_on(tmp_path, made_up(mean=8, info={"bound": {"value": 5.0, "stderr": None, "source": "a guess"}}))
    assert any(finding.startswith("Above its bound") for finding in report.findings)


def test_the_band_comes_from_the_runs_unless_it_is_given(tmp_path):
    path = report_on(tmp_path, made_up(report={"band": "simultaneous", "title": "A title"})).path
    assert "Bands are simultaneous" in path.read_text("utf-8") and "<h1>A title" in path.read_text("utf-8")
    assert "Bands are pointwise" in report_on(tmp_path, band="pointwise").path.read_text("utf-8")
    with pytest.raises(SimtorchError, match="Choose from: pointwise, simultaneous"):
        report_on(tmp_path, band="wide")


def test_shards_are_one_run(tmp_path):
    whole = made_up(trials=41)
    report = report_on(tmp_path, *(shard_of(whole, shard, 3) for shard in range(3)))
    (row,) = rows_of(tmp_path / "runs.csv")
    assert (report.problems, row["trials"], float(row["regret"])) == ([], "41", whole.regret[:, -1].mean())
    assert "only that one is counted" in report_on(tmp_path, whole).problems[0]
    assert len(rows_of(tmp_path / "runs.csv")) == 1


def test_missing_and_repeated_shards_are_named_and_no_trial_counts_twice(tmp_path):
    whole = made_up(trials=30)
    (problem,) = report_on(tmp_path, *(shard_of(whole, shard, 3) for shard in (0, 0, 2))).problems
    assert "shard 0 is repeated" in problem and "missing shard 1" in problem and "20 trials" in problem
    (row,) = rows_of(tmp_path / "runs.csv")
    assert float(row["regret"]) == pytest.approx(whole.regret[np.arange(30) % 3 != 1, -1].mean())


def test_an_empty_or_absent_folder_is_named(tmp_path):
    with pytest.raises(SimtorchError, match=r"(?s)no whole run.*holds no run.*absent is not a folder"):
        write_report([tmp_path, tmp_path / "absent"], tmp_path)
    assert not list(tmp_path.iterdir())


def test_unfinished_and_damaged_runs_are_named_and_the_rest_are_reported(tmp_path):
    store(tmp_path, *(made_up(seed=seed) for seed in range(6)), made_up(seed=6, report={"band": "wide"}))
    (tmp_path / "job0/summary.json").rename(tmp_path / "job0/run.json")
    (tmp_path / "job1/summary.json").write_text("{")
    (tmp_path / "job2/trials.npz").write_bytes((tmp_path / "job2/trials.npz").read_bytes()[:999])
    (tmp_path / "job3/trials.npz").unlink()
    summary = json.loads((tmp_path / "job4/summary.json").read_text())
    (tmp_path / "job4/summary.json").write_text(json.dumps({**summary, "bound": "high"}))
    problems = "\n".join(report_on(tmp_path).problems).replace("\\", "/")
    for cause in (
        "0 holds an unfinished",
        "1/summary.json is damaged",
        "2/trials.npz is damaged",
        "3/trials.npz is missing",
        "4/summary.json is damaged",
        "6/summary.json is damaged: report.band",
    ):
        assert f"job{cause}" in problems
    assert len(rows_of(tmp_path / "runs.csv")) == 1


@pytest.mark.parametrize("sigmas", [2, pytest.param(100, marks=pytest.mark.slow)])
def test_many_runs_are_never_in_memory_together(tmp_path, monkeypatch, sigmas):
    for k in range(sigmas):
        store(tmp_path, *(made_up(name, 2**T, sigma=1 / (k + 1)) for name in ("ftl", "ftpl") for T in range(4, 9)))
    alive, most = weakref.WeakSet(), []

    def counting(folder, read=collect.read_record):
        alive.add(record := read(folder))
        most.append(len(alive))
        return record

    gc.collect()
    monkeypatch.setattr(collect, "read_record", counting)
    report = report_on(tmp_path)
    assert max(most) <= 2 and len(report.findings) < 30
    assert len(rows_of(tmp_path / "runs.csv")) == 10 * sigmas
    assert len(rows_of(tmp_path / "rates.csv")) == 2 * sigmas + 10


def test_the_best_and_the_followed_model_are_named_as_text(tmp_path):
    report = report_on(tmp_path, with_models(made_up(), ["=SUM(A1)", "a_b & 100%", "c"]))
    assert (
        "best model was a_b & 100%, in 100% of trials; the learner followed =SUM(A1) most, in 75%" in report.findings[0]
    )
    rows = [(row["model"], row["best"], row["followed"]) for row in rows_of(tmp_path / "models.csv")]
    assert rows == [("a_b & 100%", "1.0", "0.25"), ("'=SUM(A1)", "0.0", "0.75"), ("c", "0.0", "0.0")]
    assert r"a\_b \& 100\%" in (tmp_path / "models.tex").read_text()


def test_tables_keep_numbers_as_numbers_and_text_as_text():
    text = as_csv(["@a", "b"], [[-1.5, "-1+1"], [None, 'x,"y"\nz'], [0.1, " =1"]])
    assert list(csv.reader(text.splitlines(True))) == [
        ["'@a", "b"],
        ["-1.5", "'-1+1"],
        ["", 'x,"y"\nz'],
        ["0.1", "' =1"],
    ]
    assert r"{[}1{]} \textbackslash{}input\{x\} \$ \\" in tables.as_latex(["a"], [["[1]\n\n\\input{x} $"]])


def test_the_worse_opponent_and_the_crossing_are_found(tmp_path):
    """√n and 36/√n cross at 6, where n is 36. The default n is 256."""
    runs = [
        made_up(
            {"name": "ftpl", "n": n}, mean=law(n or 256), spread=0, adversary={"name": name}, report={"figure": "worst"}
        )
        for name, law in {"iid": np.sqrt, "alternating": lambda n: 36 / np.sqrt(n)}.items()
        for n in (4, 16, 64, None)
    ]
    finding, default = report_on(tmp_path, *runs).findings
    rows = [(row["learner.n"], row["opponent"], float(row["regret"])) for row in rows_of(tmp_path / "worst.csv")]
    assert rows == [("4", "alternating", 18), ("16", "alternating", 9), ("64", "iid", 8), ("", "iid", 16)]
    assert "least at n=64" in finding and "n=default: the worst found is 16" in default
    assert "cross at about 6, near n=36." in finding


def test_cost_is_oracle_work_or_else_the_hypotheses_weighed(tmp_path):
    costs = {"ftpl": {"oracle_inputs_per_round": 99}, "cover_hedge": {"cover_size": 4096}}
    runs = [
        made_up(name, mean=40 / len(name), report={"figure": "cost"}, info={"parameters": costs[name]})
        for name in costs
    ]
    finding = report_on(tmp_path, *runs).findings[0]
    assert {row["learner"]: float(row["work"]) for row in rows_of(tmp_path / "cost.csv")} == {
        "ftpl": 100,
        "cover_hedge": 4096,
    }
    assert finding.index("100 units of work a round (ftpl)") < finding.index(
        "4,096 units of work a round (cover_hedge)"
    )


def test_a_leaderboard_has_a_cell_for_each_pairing_that_was_played(tmp_path):
    pairs = [(a, b) for a in range(3) for b in range(4) if (a, b) != (0, 3)]
    runs = [made_up(f"l{a}", mean=10 * b + a, spread=0, adversary={"name": f"a{b}"}) for a, b in pairs]
    report = report_on(tmp_path, *runs)
    assert [list(row.values())[:5] for row in rows_of(tmp_path / "leaderboard.csv")] == [
        ["l0", "0.0", "10.0", "20.0", ""],
        ["l1", "1.0", "11.0", "21.0", "31.0"],
        ["l2", "2.0", "12.0", "22.0", "32.0"],
    ]
    assert report.findings[1].startswith("l0 has the lowest mean regret in 3 of 4 games (a0; a1; a2)")
