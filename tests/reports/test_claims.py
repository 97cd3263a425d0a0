"""What a report may claim: intervals after choosing the best, power laws, and lower bounds."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats
from support.made_up_runs import made_up
from support.made_up_runs import made_up_result as result

from simtorch import Study
from simtorch.analysis.contrasts import Sample
from simtorch.api.outcome import describe
from simtorch.reports import comparisons, style
from simtorch.reports.runs import Reported, arrange

HORIZONS = (256, 1024, 4096, 16384)


@pytest.mark.parametrize("games", [100, pytest.param(2000, marks=pytest.mark.slow)])
def test_ten_equal_learners_are_seldom_told_apart(games):
    """Every true difference is zero. An interval for each row alone misses about 14% of the time."""
    runs, generator = arrange([Reported.of(made_up(f"l{at}")) for at in range(10)]), np.random.default_rng(0)
    missed, uncorrected = np.zeros((2, games, 9), bool)
    for game in range(games):
        for run, values in zip(runs, generator.normal(size=(10, 100)), strict=True):
            run.summary["regret"]["mean"] = values.mean()
            run.sample = lambda values=values: Sample(0, np.arange(100), values)
        rows = comparisons.comparisons_section(runs).data
        missed[game] = [row["low"] > 0 for row in rows]
        uncorrected[game] = [row["difference"] > stats.t.ppf(0.975, 99) * row["stderr"] for row in rows]
    print(f"rows: {missed.mean():.2%}, uncorrected {uncorrected.mean():.2%}; games: {missed.any(1).mean():.2%}")
    most = 0.05 + 4 * np.sqrt(0.05 * 0.95 / games)
    assert missed.any(axis=1).mean() < most < uncorrected.any(axis=1).mean()
    assert missed.mean() < 0.05 < uncorrected.mean()


@pytest.mark.parametrize(
    ("law", "spread", "said", "noted"),
    [
        (np.log, 0, "a logarithm fits as well", True),
        (np.log, 0.2, "a logarithm fits as well", True),
        (lambda T: np.log(T) ** 0.5, 0.01, "a logarithm fits as well", True),
        (lambda T: np.log(T) - 5, 0.01, "rejected", True),
        (lambda T: T**0.14, 0.001, "not rejected", False),
        (np.sqrt, 0.2, "not rejected", False),
    ],
)
def test_a_logarithm_is_named_where_it_fits_as_well(law, spread, said, noted):
    rates = Study(result(horizon=T, mean=law(T), spread=spread, seed=T) for T in HORIZONS).rates()
    assert (rates["power_law"][0], "a + b ln T, fits" in rates["note"][0]) == (said, noted)


@pytest.mark.parametrize(
    ("adversary", "parameters"),
    [
        ({"name": "strong"}, {"lower_bound": True}),
        ({"name": "strong", "_target_": "simtorch.adversaries.Exploiter"}, {}),
        ({"name": "strong"}, {"exploiter": {}}),
    ],
)
def test_a_run_against_the_exploiter_is_a_lower_bound(adversary, parameters):
    found = result(adversary=adversary, info={"parameters": {"d": 1, "d_source": "", "sigma": 1, **parameters}})
    assert list(Study([result(), found]).table()["lower_bound"]) == [False, True]
    assert "lower bound" in describe(found.summary)[1]


def test_what_rests_on_a_lower_bound_says_so_everywhere(tmp_path, monkeypatch):
    monkeypatch.setattr(style, "pictures", lambda draw, name: {})
    plain, found = (
        [result(name, T, adversary={"name": adversary}) for name in "ab" for T in HORIZONS[:3]]
        for adversary in ("iid", "exploiter")
    )
    for study, marked in ((Study(plain), False), (Study(found), True), (Study(plain).worst(), True)):
        for table in (study.table, study.rates, study.slopes, study.compare):
            assert set(table()["lower_bound"]) == {marked}
        assert ("lower bound" in study.plot("rates").axes[0].get_ylabel()) == marked
        assert ("lower bound" in study.report(tmp_path).read_text("utf-8")) == marked
        for name in ("runs", "rates", "slopes", "comparisons", "paper_table"):
            assert ("lower bound" in (tmp_path / f"{name}.tex").read_text("utf-8")) == marked
    Study(plain[:3] + found[:3]).plot("rates", ax=(ax := Figure().subplots()), labels=list("yyyxxx"))
    assert [text.get_text() for text in ax.get_legend().get_texts()][:2] == ["x (lower bound)", "y"]


def test_a_learner_that_alone_was_shown_the_points_has_no_rank():
    shown = {"parameters": {"shown_hints": 1}}
    for hints, names in {None: ["1. b", "a", "transductive_ftpl"], 4: ["1. a", "2. transductive_ftpl", "3. b"]}.items():
        runs = [result("a", mean=1, info=shown, hints=hints), result("b", mean=9, hints=hints)]
        study = Study([*runs, result("transductive_ftpl", mean=2, hints=hints)])
        assert [text.get_text() for text in study.plot("leaderboard").axes[0].get_yticklabels()] == names
