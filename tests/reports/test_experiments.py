"""Every experiment at a tiny size, and the measured figures of some at a real one."""

import csv
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from simtorch.analysis.contrasts import Sample, power_law
from simtorch.analysis.statistics import estimate
from simtorch.cli import catalog
from simtorch.reports import style
from simtorch.storage.results import find_runs, read_record, read_summary

EXPERIMENTS = sorted(set(catalog.choices("experiment")) - {"dataset"})
TINY = ["horizon=16", "trials=4"]
# What else makes an experiment small, and the file that shows its point.
SMALL = {
    "computational_gap": (["hypotheses.groups=4", "learner=ftpl", "learner.n=4,64"], "cost.csv"),
    "leaderboard": (
        ["learner=ftl,hedge,relaxation", "hypotheses=blocks", "sweeps=[]", "adversary=iid,alternating,contrarian"],
        "leaderboard.csv",
    ),
    "lemmas": (["lemmas.games=1"], "lemmas.csv"),
    "lower_bound": (["learner.n=4,64,null"], "worst.csv"),
    "lower_bound_hints": (["learner.samples=1,4"], "worst.csv"),
    "rate_dim": (["hypotheses.dim=2,4"], "rates.csv"),
    "rate_hints": (["hints=1,4"], "rates.csv"),
    "rate_horizon": (["horizon=16,32"], "rates.csv"),
    "rate_relaxation": (["sigma=1,0.25"], "rates.csv"),
    "rate_sigma": (["sigma=1,0.25"], "rates.csv"),
    "small_domain": (["hypotheses.domain_size=16,64"], "rates.csv"),
    "statistical_gap": (["hypotheses.dim=2", "sigma=1,0.25"], "cost.csv"),
    "transductive": (["hypotheses.dim=2,4"], "rates.csv"),
    "unknown_sigma": (["instance=alternating"], "worst.csv"),
}


@pytest.fixture
def no_pictures(monkeypatch):
    """Figures are built but not rendered, and jobs get none: that is most of a tiny experiment's time."""
    monkeypatch.setattr(style, "render", lambda figure, name: {})
    monkeypatch.setattr("simtorch.reports.run_files.run_files", lambda record, throughput: {})


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_experiment_runs_at_a_tiny_size(cli, no_pictures, name):
    overrides, table = SMALL.get(name, ([], "comparisons.csv"))
    outcome = cli(f"experiment={name}", *TINY, *overrides, "out=out")
    assert "found   " in outcome.out and "warning" not in outcome.err
    assert rows_of(f"out/{table}")
    assert 'id="claim"' in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_job_of_every_experiment_runs_with_one_trial(cli, monkeypatch, name):
    monkeypatch.setattr("simtorch.reports.run_files.run_files", lambda record, throughput: {})
    assert "warning" not in cli(f"experiment={name}", "horizon=8", "trials=1", "out=out").err
    assert "data:image/png" in Path("out/report.html").read_text(encoding="utf-8")
    if name == "leaderboard":
        played = rows_of("out/runs.csv")
        assert {row["learner"] for row in played} == set(catalog.choices("learner"))
        needing_files = {"replay", "rows"}
        assert {row["adversary"] for row in played} == set(catalog.choices("adversary")) - needing_files


def test_the_gallery_has_each_experiments_command_and_picture():
    docs = Path(__file__).parents[2] / "docs"
    sections = (docs / "gallery.md").read_text(encoding="utf-8").split("\n## ")
    for name in EXPERIMENTS:
        (section,) = [section for section in sections if f"simtorch experiment={name}\n" in section]
        pictures = re.findall(r"!\[.*?\]\((.*?)\)", section)
        assert pictures and all((docs / picture).is_file() for picture in pictures)


def test_a_jobs_command_reproduces_it_and_the_report_can_be_rebuilt(cli, no_pictures):
    cli("experiment=small_domain", *TINY, "hypotheses.domain_size=16,64", "out=sweep")
    job = find_runs([Path("sweep")])[0]
    cli(*shlex.split(read_summary(job)["command"])[1:], "out=alone")
    (alone,) = find_runs([Path("alone")])
    np.testing.assert_array_equal(read_record(alone).regret, read_record(job).regret)
    cli("report", "sweep", "--out", "again")
    assert Path("again/report.html").read_bytes() == Path("sweep/report.html").read_bytes()


def test_the_instances_are_appendix_fs(cli, no_pictures):
    """Exact expected regrets at T = 256, d = 4 and σ = 1/4, found by enumerating the perturbation."""
    cli("experiment=rate_horizon", "horizon=256", "sigma=0.25", "trials=4096", "out=out")
    exact = {"realizable": 19.071698, "alternating": 10.062936}
    rows = {row["instance"]: row for row in rows_of("out/runs.csv")}
    assert all(abs(float(rows[name]["regret"]) - exact[name]) <= 4 * float(rows[name]["stderr"]) for name in exact)


@pytest.mark.slow
def test_intervals_of_real_runs_cover_the_exact_regret_and_exponent(cli, no_pictures):
    """400 disjoint sets of 100 trials of FTPL on the alternating instance, whose expected regret has a closed form."""
    horizons = np.array([64, 128, 256])
    cli("experiment=rate_horizon", "instance=alternating", "horizon=64,128,256", "trials=40000", "out=out")
    rate = horizons / np.sqrt(1 / 16) / 16 / 8
    exact = horizons * stats.skellam.pmf(0, rate, rate) / 2 + 1 - 0.5**horizons
    slope = stats.linregress(np.log(horizons), np.log(exact)).slope
    records = sorted(map(read_record, find_runs([Path("out")])), key=lambda record: record.rounds[-1])
    means, slopes = [], []
    for rows in np.arange(40_000).reshape(400, 100):
        samples = [Sample(0, rows, record.regret[rows, -1].astype(float)) for record in records]
        means.append(estimate(samples[-1].values).ci95)
        slopes.append(power_law(horizons, samples).exponent.ci95)
    for intervals, truth in ((means, exact[-1]), (slopes, slope)):
        covered = np.mean([low <= truth <= high for low, high in intervals])
        print(f"coverage {covered}")
        assert abs(covered - 0.95) <= 4 * np.sqrt(0.95 * 0.05 / 400)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "theory"), [("rate_horizon", 0.5), ("rate_sigma", -0.25), ("rate_dim", 0.5)])
def test_ftpls_exponents_are_within_005_of_theorem_42(cli, no_pictures, name, theory):
    cli(f"experiment={name}", "out=out")
    rows = rows_of("out/rates.csv")
    assert [float(row["theory"]) for row in rows] == [theory] * 2
    assert [float(row["exponent"]) for row in rows] == pytest.approx([theory] * 2, abs=0.05)


def test_the_lemmas_refuse_bad_input_before_making_a_folder(cli):
    assert "lemmas.games must be a whole number" in cli("experiment=lemmas", "lemmas.games=0", code=1).err
    assert "without -m" in cli("experiment=lemmas", "-m", "seed=1,2", code=1).err
    assert not Path("runs").exists()
