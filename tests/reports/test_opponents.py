"""The sections on each learner's worst opponent, from stored runs whose means are known."""

import csv

import numpy as np
import pytest
from support.made_up_runs import made_up, store

from simtorch.reports import style
from simtorch.reports.report import write_report


@pytest.fixture
def report(tmp_path, monkeypatch):
    """Report on runs with the figure `name`. Return the findings, and that section's rows and first axes."""
    figures = {}
    monkeypatch.setattr(style, "render", lambda figure, name: figures.update({name: figure}) or {})

    def write(name, *records):
        for record in records:
            record.info["config"]["report"] = {"figure": name}
        written = write_report([store(tmp_path, *records)], tmp_path)
        assert not written.problems
        with (tmp_path / f"{name}.csv").open(encoding="utf-8", newline="") as file:
            return written.findings, list(csv.DictReader(file)), figures[name].axes[0]

    return write


def run(learner, adversary, mean, bound=None, parameters=None, **config):
    info = {"parameters": parameters or {}, "bound": bound and {"value": bound, "stderr": 0.0, "source": "A lemma"}}
    return made_up(learner, mean=mean, spread=0, adversary={"name": adversary}, info=info, **config)


def columns(rows, *names):
    return [tuple(row[name] for name in names) for row in rows]


def drawn(axes):
    return {line.get_label(): line.get_xydata().T for line in axes.lines}


def test_learners_are_ranked_by_their_worst_mean_in_one_game(report):
    """`brittle` wins two columns and has the least average. `steady` alone plays a harder game as well."""
    means = {"brittle": (0, 1, 12), "steady": (8, 9, 7), "poor": (30, 20, 10)}
    runs = [run(name, *cell) for name in means for cell in zip("abc", means[name], strict=True)]
    runs += [run(name, "a", 99, hypotheses={"name": "ramps"}) for name in ("steady", "elsewhere")]
    findings, rows, axes = report("leaderboard", *runs)
    assert columns(rows, "learner", "rank", "worst_found", "worst_adversary") == [
        ("steady", "1", "9.0", "b"),
        ("brittle", "2", "12.0", "c"),
        ("poor", "3", "30.0", "a"),
        ("elsewhere", "", "", ""),
    ]
    assert rows[0]["a on ramps, T=64, σ=1/4"] == "99.0"
    assert "the order is steady; brittle; poor" in findings[0]
    assert [text.get_text() for text in axes.get_yticklabels()] == ["1. steady", "2. brittle", "3. poor", "elsewhere"]


def test_the_bracket_keeps_the_exact_worst_case_apart_from_the_worst_found(report):
    _, rows, axes = report(
        "bracket",
        run("hedge", "best_response", 5.6, 6, {"worst_case": 5.5}),
        run("hedge", "exploiter", 5.25, 6),
        run("hedge", "iid", 2, 6),
        run("minimax", "best_response", 4.1, 4, {"worst_case": 4, "minimax": 4}),
        run("mine", "exploiter", 20),
        run("mine", "exploiter", 40, horizon=128),
    )
    assert columns(rows, "learner", "minimax", "worst_case", "worst_found", "bound") == [
        ("minimax", "4", "4", "", "4"),
        ("hedge", "4", "5.5", "5.25", "6"),
        ("mine", "4", "", "20.0", ""),
        ("mine", "", "", "40.0", ""),
    ]
    expected = {"exact worst case": [4, 5.5, np.nan], "worst found (a lower bound)": [np.nan, 5.25, 20]}
    for name, values in (expected | {"minimax value": [4, 4], "theorem's bound": [4, 6, np.nan]}).items():
        np.testing.assert_array_equal(drawn(axes)[name][0], values)


def test_the_exact_worst_case_is_drawn_from_its_value_beside_the_opponents(report):
    exact = {4: 12.5, 16: 10.25, None: 30.0}
    runs = [run({"name": "ftpl", "n": n}, "iid", 7) for n in exact]
    runs += [run({"name": "ftpl", "n": n}, "best_response", 11, None, {"worst_case": exact[n]}) for n in exact]
    runs += [run({"name": "ftpl", "n": n}, "other", 3, hypotheses={"name": "ramps"}) for n in exact]
    findings, rows, axes = report("worst", *runs)
    assert columns(rows, "regret", "worst_case") == [("7.0", "12.5"), ("7.0", "10.25"), ("7.0", "30.0")]
    assert "ftpl: the exact worst case in the game of iid, blocks is least at n=16, where it is 10.25." in findings
    assert drawn(axes)["exact worst case in the game of iid, blocks"].tolist() == [[4, 16], [12.5, 10.25]]
