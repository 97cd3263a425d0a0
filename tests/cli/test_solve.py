"""`simtorch solve`, and the solved players under the command line."""

import json
import re
import signal
from pathlib import Path

import numpy as np
import pytest

import simtorch
from simtorch.exact.strategy import Strategy
from simtorch.reports import style

GAME = ["hypotheses.domain_size=3", "sigma=1/2", "horizon=8"]


@pytest.fixture
def figures(monkeypatch):
    """The figures that were built. Rendering them would be most of a test's time."""
    built = []
    monkeypatch.setattr(style, "pictures", lambda draw, name: built.append(draw()) or {})
    return built


def solution(folder):
    return json.loads(Path(folder, "solution.json").read_text(encoding="utf-8"))


@pytest.mark.slow
def test_the_values_are_printed_and_stored_with_a_picture(cli):
    outcome = cli("solve", *GAME, "horizon=48", "learner=hedge", "out=out")
    stored = solution("out")
    assert (stored["worst_case"], stored["minimax"]) == pytest.approx((5.47975139, 4.06192949), abs=1e-7)
    assert "5.479751" in outcome.out and "4.061929" in outcome.out and not outcome.err
    assert stored["format_version"] == 1 and (stored["config"]["sigma"], stored["config"]["horizon"]) == (0.5, 48)
    assert Path("out/solution.png").read_bytes().startswith(b"\x89PNG")


def test_a_value_out_of_reach_is_null_with_its_reason(cli, figures):
    assert "not for AdaHedge" in cli("solve", *GAME, "learner=adahedge", "out=out").out
    stored = solution("out")
    assert stored["worst_case"] is None and "adversary=exploiter" in stored["worst_case_reason"]
    assert stored["minimax"] > 0 and stored["minimax_reason"] is None
    assert figures[0].get_suptitle().startswith("The worst adversary of minimax")


def test_the_picture_shows_the_play_on_a_users_table_and_measure(cli, figures):
    Path("class.csv").write_text("1,1,-1\n1,-1,1\n")
    Path("measure.csv").write_text("2\n1\n1\n")
    files = ["hypotheses=table", "hypotheses.path=class.csv", "measure.path=measure.csv"]
    cli("solve", *files, "learner=ftl", "sigma=0.5", "horizon=5", "out=out")
    assert solution("out")["worst_case"] == 3  # Only the last two points matter, and together they hold σ.
    points, _, regret = figures[0].axes
    shares = points.collections[0].get_array()
    assert not shares[0].any() and np.allclose(shares[1:].sum(axis=0), 1)
    assert regret.lines[0].get_ydata()[-1] == 3


def test_another_games_solution_is_not_replaced(cli, figures):
    cli("solve", *GAME, "learner=ftl", "out=out")
    before = solution("out")
    cli("solve", *GAME, "learner=ftl", "out=out")
    assert "differs in learner" in cli("solve", *GAME, "learner=hedge", "out=out", code=1).err
    assert "differs in hints" in cli("solve", *GAME, "learner=ftl", "hints=2", "out=out", code=1).err
    assert solution("out") == before


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "1,025 hypotheses on 1,024 cells.*adversary=exploiter"),
        (["sigma=0.5,1"], "one game"),
        (["horizn=3"], "Did you mean horizon"),
    ],
)
def test_a_refusal_is_one_message_and_leaves_no_folder(cli, arguments, words):
    (line,) = cli("solve", *arguments, code=1).err.splitlines()
    assert re.search(words, line) and not Path("runs").exists()


@pytest.mark.slow
def test_shards_of_the_solved_players_merge_into_the_whole_run(cli):
    run = [*GAME, "learner=minimax", "adversary=best_response", "trials=6"]
    cli(*run, "out=whole")
    cli("-m", *run, "shards=2", "shard=0,1", "out=parts")
    cli("merge", "parts", "--out", "merged")
    np.testing.assert_array_equal(simtorch.Result.load("merged").regret, simtorch.Result.load("whole").regret)


@pytest.mark.slow
@pytest.mark.parametrize("learner", ["minimax", "ftpl"])
def test_the_solved_players_carry_on_from_a_checkpoint(cli, monkeypatch, learner):
    run = [*GAME, "hypotheses.domain_size=2", "horizon=80", f"learner={learner}", "adversary=best_response", "trials=6"]
    labels, asked = Strategy.labels, []

    def stopping(strategy, batch, t, at, x):
        asked.append(t)
        if asked == [1, 2]:
            signal.raise_signal(signal.SIGTERM)
        return labels(strategy, batch, t, at, x)

    cli(*run, "out=whole")
    monkeypatch.setattr(Strategy, "labels", stopping)
    stopped = [*run, "threads=1", "out=stopped"]  # Each further thread would ask for every round too.
    cli(*stopped, code=128 + signal.SIGTERM)
    assert len(asked) < 80
    cli(*stopped)
    assert asked == list(range(1, 81))
    np.testing.assert_array_equal(simtorch.Result.load("stopped").regret, simtorch.Result.load("whole").regret)
