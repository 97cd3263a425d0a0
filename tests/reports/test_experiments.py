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
from simtorch.cli import catalog, jobs
from simtorch.cli.composer import Composer
from simtorch.reports import style
from simtorch.reports.options import ReportOptions
from simtorch.storage.results import find_runs, read_record, read_summary

EXPERIMENTS = sorted(set(catalog.choices("experiment")) - {"dataset"})
TINY = ["horizon=16", "trials=4"]
BRIEF = ["adversary.effort=0.01", "tuning.effort=0.01", "tuning.tries=3", "tuning.trials=2"]
# The file that shows an experiment's point, where that is not rates.csv.
TABLES = {
    "computational_gap": "cost.csv",
    "fresh_randomness": "comparisons.csv",
    "huge_domain": "growth.csv",
    "leaderboard": "leaderboard.csv",
    "lemmas": "lemmas.csv",
    "lower_bound": "worst.csv",
    "lower_bound_hints": "worst.csv",
    "quickstart": "comparisons.csv",
    "statistical_gap": "cost.csv",
    "unknown_sigma": "worst.csv",
    "worst_case": "bracket.csv",
}
# What else makes one small.
SMALL = {
    "leaderboard": BRIEF,
    "lemmas": ["lemmas.games=1"],
    "open_question": ["hypotheses.domain_size=8", "sigma=1,1/4", *BRIEF],
    "rate_horizon": ["horizon=8,16"],
    "statistical_gap": ["hypotheses.domain_size=64", "sigma=1,1/4", *BRIEF],
    "worst_case": ["learner=minimax,ftl,adahedge"],
}
USERS_PARTS = """
from simtorch import adversaries, learners

class Always(learners.Learner):
    def init(self, batch):
        return {}
    def predict(self, batch, state, t, x):
        return batch.zeros() + 1
    def update(self, batch, state, t, x, y):
        pass

class Negative(adversaries.IID):
    def labels(self, batch, state, rounds, x):
        return batch.zeros(len(rounds)) - 1
"""


@pytest.fixture
def no_pictures(monkeypatch):
    """Figures are built but not rendered, and jobs get none: that is most of a tiny experiment's time."""
    monkeypatch.setattr(style, "render", lambda figure, name: {})
    monkeypatch.setattr("simtorch.reports.run_files.run_files", lambda record, throughput=(): {})


def rows_of(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def users_folder(cli):
    """A --config-dir with a learner that always says +1, and an adversary that always says -1."""
    for group, name in (("learner", "Always"), ("adversary", "Negative")):
        Path("mine", group).mkdir(parents=True)
        Path("mine", group, f"{name.lower()}.yaml").write_text(f"_target_: users_parts.{name}")
    Path("mine/users_parts.py").write_text(USERS_PARTS)
    return "mine"


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_the_first_job_of_every_grid_has_a_valid_config_and_a_claim(name, monkeypatch):
    combinations = jobs._combinations
    monkeypatch.setattr(jobs, "_combinations", lambda preset, given: combinations(preset, given)[:1])
    request = jobs.expand(Composer(), [f"experiment={name}"], multirun=False)
    assert all(ReportOptions(**job.config["report"]).claim for job in request.jobs)


@pytest.mark.slow
@pytest.mark.parametrize("name", EXPERIMENTS)
def test_every_experiment_runs_at_a_tiny_size(cli, no_pictures, name):
    outcome = cli(f"experiment={name}", "horizon=8", "trials=1", *SMALL.get(name, []), "out=out")
    assert "found   " in outcome.out and "warning" not in outcome.err
    assert rows_of(f"out/{TABLES.get(name, 'rates.csv')}")
    assert 'id="claim"' in Path("out/report.html").read_text(encoding="utf-8")
    if "tuning.tries=3" in SMALL.get(name, []):
        assert "ftpl_tuned" in {row["learner"] for row in rows_of("out/tuned.csv")}
    if name == "leaderboard":
        ranks = {row["learner"]: row["rank"] for row in rows_of("out/leaderboard.csv")}
        unranked = {learner for learner, rank in ranks.items() if not rank}
        assert unranked == {"hinted", "kakade_kalai", "transductive_ftpl", "minimax"}  # The last solves a side game.
        needing_files, needing_a_solution = {"replay", "rows"}, {"minimax", "best_response"}
        for part in ("learner", "adversary"):
            offered = set(catalog.choices(part)) - needing_files - needing_a_solution
            assert {row[part] for row in rows_of("out/runs.csv")} >= offered


@pytest.mark.slow
@pytest.mark.parametrize("chosen", [["learner=ftl,always"], ["adversary=negative", "sweeps=[]"]], ids=str)
def test_the_leaderboard_finds_and_ranks_a_users_parts(cli, no_pictures, users_folder, chosen):
    cli("--config-dir", users_folder, "experiment=leaderboard", *chosen, "horizon=8", "trials=1", "out=out")
    (always,) = [row for row in rows_of("out/leaderboard.csv") if row["learner"] == "always"]
    assert float(always["negative"]) == float(always["worst_found"]) == 8 and always["rank"]


@pytest.mark.slow
def test_the_worst_case_lies_between_the_minimax_value_and_the_bound(cli, no_pictures):
    cli("experiment=worst_case", "learner=minimax,hedge", "out=out")
    _, hedge = rows_of("out/bracket.csv")
    minimax, exact, found, low, bound = (
        float(hedge[key]) for key in ("minimax", "worst_case", "worst_found", "low", "bound")
    )
    assert (minimax, exact, bound) == pytest.approx((4.06192949, 5.47975139, np.sqrt(24 * np.log(4))), abs=1e-6)
    assert 0.9 * exact < found < exact + 2 * (found - low)


@pytest.mark.slow
def test_lower_bound_has_the_exact_worst_case_and_does_without_it_in_a_larger_game(cli, no_pictures):
    cli("experiment=lower_bound", "learner.n=8192,16384", "trials=2", "out=out")
    assert [float(row["worst_case"]) for row in rows_of("out/worst.csv")] == pytest.approx([89.927537, 114.468351])
    cli("experiment=lower_bound", "learner.n=8192,16384", "trials=2", "horizon=20000", "out=larger")
    assert ["worst_case" in row for row in rows_of("larger/worst.csv")] == [False, False]


@pytest.mark.slow
def test_smoothness_binds_in_the_game_of_statistical_gap(cli, no_pictures):
    """Each of bisection's log2(1/σ) epochs is a game of fair labels, and the cover of the 1,025 hypotheses grows."""
    cover = ("learner=cover_hedge", "adversary=bisection", "sigma=1,1/16")
    cli("experiment=statistical_gap", *cover, "trials=1024", "batch_size=null", "out=out")
    narrow, wide = sorted(rows_of("out/runs.csv"), key=lambda row: float(row["sigma"]))
    assert float(narrow["low"]) > float(wide["high"])
    assert [int(row["cover_size"]) for row in (wide, narrow)] == [94, 513]
    assert [row["parameter"] for row in rows_of("out/rates.csv")] == ["sigma"]


def test_the_gallery_has_each_experiments_command_and_picture():
    docs = Path(__file__).parents[2] / "docs"
    sections = (docs / "gallery.md").read_text(encoding="utf-8").split("\n## ")
    for name in EXPERIMENTS:
        (section,) = [section for section in sections if f"simtorch experiment={name}\n" in section]
        pictures = re.findall(r"!\[.*?\]\((.*?)\)", section)
        assert pictures and all((docs / picture).is_file() for picture in pictures)


@pytest.mark.slow
def test_a_jobs_command_reproduces_it_and_the_report_can_be_rebuilt(cli, no_pictures):
    cli("experiment=small_domain", *TINY, "hypotheses.domain_size=16,64", "out=sweep")
    job = find_runs([Path("sweep")])[0]
    cli(*shlex.split(read_summary(job)["command"])[1:], "out=alone")
    (alone,) = find_runs([Path("alone")])
    np.testing.assert_array_equal(read_record(alone).regret, read_record(job).regret)
    cli("report", "sweep", "--out", "again")
    assert Path("again/report.html").read_bytes() == Path("sweep/report.html").read_bytes()


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_relaxations_exponent_in_the_horizon_is_within_005_of_theorem_41(cli, no_pictures):
    """The experiment's sweep in T, with half of its trials."""
    cli("experiment=rate_relaxation", "sigma=1", "trials=4", "out=out")
    (row,) = rows_of("out/rates.csv")
    assert float(row["theory_with_logs"]) == pytest.approx(0.5 + np.log(23 / 19) / np.log(16) / 2)
    assert float(row["exponent"]) == pytest.approx(float(row["theory_with_logs"]), abs=0.05)


def test_the_lemmas_refuse_bad_input_before_making_a_folder(cli):
    assert "lemmas.games must be a whole number" in cli("experiment=lemmas", "lemmas.games=0", code=1).err
    assert "without -m" in cli("experiment=lemmas", "-m", "seed=1,2", code=1).err
    assert not Path("runs").exists()
