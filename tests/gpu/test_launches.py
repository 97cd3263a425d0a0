"""The budgets of launches a round. Counting runs on meta tensors, so a round that waits for the host fails too."""

import importlib.util
import os
import subprocess
import sys

import pytest
from support.pairings import each_part_once, matches
from support.scripts import SCRIPTS, bench

from simtorch import adversaries, hypotheses, learners
from simtorch.game.seating import make_match
from simtorch.settings import Settings

launches = bench("launches")
needs_triton = pytest.mark.skipif(not importlib.util.find_spec("triton"), reason="see the test without Triton")


def line_match(learner):
    return make_match(hypotheses.Thresholds(), learner, adversaries.IID(), "zero_one", None, Settings(1024))


@needs_triton
def test_every_game_keeps_its_budget_at_any_batch_size():
    for name, match, budget in launches.games():
        rounds = 128 if budget == 1 else 16  # Fewer rounds share the set-up, which is only the harder.
        few, many = (launches.launches_a_round(match, trials, rounds) for trials in (1024, 2**22))
        assert many <= few < budget, name


@needs_triton
def test_each_operation_of_a_learner_is_counted_and_no_view():
    class Busy(launches.OwnLearner):
        def choose(self, batch, state, t):
            return (super().choose(batch, state, t)[:, None][:, 0] + 1) - 1

    own, busy = (launches.launches_a_round(line_match(kind()), 8, rounds=4) for kind in (launches.OwnLearner, Busy))
    assert busy - own == 2


@needs_triton
@pytest.mark.slow
def test_each_part_plays_by_the_gpus_routines_in_launches_that_do_not_grow_with_the_batch():
    for name, match in matches(each_part_once(), horizon=2):
        few, many = (launches.launches_a_round(match, trials, rounds=2) for trials in (3, 2**16))
        assert 0 < many <= few, name


@needs_triton
def test_the_command_fails_over_budget(monkeypatch, capsys):
    monkeypatch.setattr(launches, "games", lambda: [launches.Budgeted("frugal", line_match(learners.FTL()), 0)])
    with pytest.raises(SystemExit, match=r"Over budget.*: frugal"):
        launches.launches()
    assert "| frugal | 0.0" in capsys.readouterr().out


@pytest.mark.slow
def test_the_command_passes_without_triton():
    code = (
        "import runpy, sys; sys.modules['triton'] = None; sys.argv[1:] = ['launches']; "
        "import bench.launches; bench.launches.TRIALS = [1024]; runpy.run_module('bench')"
    )
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(SCRIPTS), str(SCRIPTS.parent)])}
    done = subprocess.run([sys.executable, "-c", code], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "| relaxation on thresholds | 0." in done.stdout
