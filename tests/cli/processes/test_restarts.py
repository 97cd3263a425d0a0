"""Stopping a run and carrying on with it."""

import json
import signal
from pathlib import Path

import numpy as np
import pytest
from cli.processes.support import GAME, HORIZON, assert_holds, contents, order, rounds_played, truth

RUN = (*GAME, "trials=10", "batch_size=4", "out=run")


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGUSR1", "SIGUSR2"])
def test_a_signal_saves_first(cli, name):
    order(signal=signal.Signals[name], trial=0, at=1)
    err = cli(*RUN, code=128 + signal.Signals[name]).err
    assert f"Stopped by {name}. Progress is saved. To carry on, run the same command with out=run" in err
    assert not Path("run/summary.json").exists()
    with np.load("run/checkpoint/playing.npz") as saved:
        assert saved["rounds_played"].tolist() == [rounds_played()[0]]


def test_a_restart_in_mid_batch_may_change_the_batch_and_the_threads(cli):
    order(signal=signal.SIGTERM, trial=5, at=9, pause=0.002)
    cli(*RUN, "threads=2", code=143)
    assert [rounds_played()[trial] for trial in (0, 9)] == [HORIZON, 0]
    assert 0 < rounds_played()[5] < HORIZON
    order(signal=signal.SIGTERM, trial=4, at=rounds_played()[5] + 1)
    cli(*RUN, "batch_size=1", "threads=1", code=143)  # This leaves one batch's trials at different rounds.
    order()
    cli(*RUN, "batch_size=7")
    assert_holds("run", 10)
    assert rounds_played() == dict.fromkeys(range(10), HORIZON)
    assert not Path("run/checkpoint").exists()


def test_a_finished_run_is_left_alone_and_more_trials_play_only_the_new(cli):
    cli(*RUN)
    before = contents("run")
    assert "already complete" in cli(*RUN).out
    assert contents("run") == before
    order(signal=signal.SIGTERM, trial=11, at=1)
    cli(*RUN, "trials=13", code=143)
    assert_holds("run", 10)
    assert "trials (13, not 12)" in cli(*RUN, "trials=12", code=1).err
    order()
    cli(*RUN, "trials=13")
    assert_holds("run", 13)
    assert rounds_played() == dict.fromkeys(range(13), HORIZON)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        (["seed=1", "adversary.noise=0.3"], ["seed (0, not 1)", "adversary.noise (0.2, not 0.3)"]),
        (["learner=hedge"], ["It has learner (ftpl, not hedge)."]),
        (["trials=9"], ["trials (10, not 9)"]),
        (["shards=2"], ["shards (1, not 2)"]),
    ],
)
def test_any_other_change_is_refused_by_its_keys(cli, changes, named):
    order(signal=signal.SIGTERM, trial=0, at=1)
    cli(*RUN, code=143)
    before = contents("run")
    err = cli(*RUN, *changes, code=1).err
    assert all(words in err for words in named), err
    assert contents("run") == before


def test_a_sweep_keeps_the_others_when_a_job_fails_and_then_plays_only_that(cli):
    sweep = ("-m", *GAME, "trials=4", "shards=2", "shard=0,1", "out=sweep")
    order(error="no luck", trial=0, at=1)
    err = cli(*sweep, code=1).err
    assert "1 of 2 jobs failed" in err
    assert "ArithmeticError: no luck" in err
    kept = contents("sweep/shard=1")
    order()
    cli(*sweep)
    assert contents("sweep/shard=1") == kept
    assert rounds_played() == dict.fromkeys(range(4), HORIZON)


def test_memory_that_runs_out_in_mid_batch_halves_the_batch(cli):
    order(fits=2, at=2)
    cli(*RUN, "batch_size=10", "threads=1")
    assert_holds("run", 10)
    order(fits=0, at=2)
    assert "ran out of memory with one trial" in cli(*RUN, "out=other", code=1).err


def stderr(trials):
    return truth(trials)[:, -1].std(ddof=1) / np.sqrt(trials)


def trials_in(folder):
    return json.loads(Path(folder, "summary.json").read_text())["trials"]


def test_a_run_to_a_precision_stops_at_one_place_whatever_the_batch_or_the_restarts(cli):
    precise = (*GAME, "trials=8", "max_trials=1000", "target_stderr=0.5")
    cli(*precise, "out=whole")
    trials = trials_in("whole")
    assert stderr(trials) <= 0.5 < stderr(8)
    order(signal=signal.SIGTERM, trial=trials - 1, at=1)
    cli(*precise, "batch_size=9", "out=cut", code=143)
    order()
    cli(*precise, "batch_size=5", "out=cut")
    assert_holds("cut", trials)
    assert "target_stderr (0.5, not 0.9)" in cli(*precise, "target_stderr=0.9", "out=cut", code=1).err
    assert "max_trials (1000, not 9)" in cli(*precise, "max_trials=9", "out=cut", code=1).err
    assert "target_stderr (0.5, not None)" in cli(*GAME, "trials=8", "out=cut", code=1).err


def test_a_precision_out_of_reach_stops_at_the_cap_which_can_be_raised(cli):
    precise = (*GAME, "trials=8", "target_stderr=0.001", "out=run")
    assert "max_trials was reached" in cli(*precise, "max_trials=20").out
    assert trials_in("run") == 20
    cli(*precise, "max_trials=30")
    assert_holds("run", 30)
    assert rounds_played() == dict.fromkeys(range(30), HORIZON)
