"""Sweeps through the local launcher and through a plugin. test_slurm.py and slurm_cases.py have Slurm."""

import importlib.util
import json
import os
import signal
import sys
from pathlib import Path

import psutil
import pytest
import torch
from cli.processes.support import GAME, HORIZON, assert_holds, command, order, rounds_played, stretches, wait_for

from simtorch.cli import launch, local, worker
from simtorch.game import machine
from simtorch.storage.lock import Lock

SWEEP = (*GAME, "backend=torch", "hydra/launcher=local", "trials=10", "shards=3", "shard=0,1,2", "out=it's (1)")
OUT = Path("it's (1)")
needs_plugins = pytest.mark.skipif(
    not all(map(importlib.util.find_spec, ("joblib", "submitit"))), reason="needs extras"
)


def assert_restart_completes(cli):
    order()
    cli(*SWEEP, "hydra.launcher.n_jobs=1")
    cli("merge", OUT, "--out", "merged")
    assert_holds("merged", 10)


@pytest.mark.slow
def test_a_failed_job_fails_the_command_and_the_others_stay(cli):
    order(error="no luck", trial=1, at=1)
    err = cli(*SWEEP, "hydra.launcher.n_jobs=1", code=1).err
    assert "1 of 3 jobs failed" in err
    assert "shard=1: The adversary failed in round 1" in err
    assert sorted(path.parent.name for path in OUT.glob("*/summary.json")) == ["shard=0", "shard=2"]
    assert [path.name for path in OUT.iterdir() if path.name.startswith(".")] == []
    assert_restart_completes(cli)
    assert rounds_played() == dict.fromkeys(range(10), HORIZON)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gpus", "keys", "workers", "threads"),
    [
        (0, [], 3, 2),
        (0, ["threads=3"], 2, 3),
        (0, ["hydra.launcher.n_jobs=2", "hydra.launcher.batch_size=2"], 2, 4),
        (2, ["device=auto"], 2, 4),
        pytest.param(2, ["hydra/launcher=joblib", "hydra.launcher.pre_dispatch=all"], 3, 2, marks=needs_plugins),
    ],
)
def test_eight_cores_are_divided_between_the_jobs(cli, monkeypatch, gpus, keys, workers, threads):
    tasks = []
    monkeypatch.setattr(launch, "usable_threads", lambda: 8)
    monkeypatch.setattr(launch, "count_gpus", lambda: gpus)
    monkeypatch.setattr(local, "run", lambda given, _: tasks.extend(given) or {})
    cli(*SWEEP, *keys, code=1)
    assert [(task.launch.workers, task.job.settings.threads) for task in tasks] == [(workers, threads)] * 3


def test_a_worker_takes_the_gpu_that_the_others_left(cli, monkeypatch):
    chosen, others, run = [], [], local.run

    def as_third_worker(tasks, timeout):
        others.extend(worker._seat.__wrapped__(tasks[0].launch.folder) for _ in range(2))
        return run(tasks, timeout)

    monkeypatch.setattr(local, "run", as_third_worker)
    monkeypatch.setattr(worker, "count_gpus", lambda: 3)
    monkeypatch.setattr(worker, "run_job", lambda *_: None)
    monkeypatch.setattr(torch.cuda, "set_device", chosen.append)
    cli(*SWEEP, "device=auto", "hydra.launcher.n_jobs=1", code=1)
    assert [number for number, _ in others] == [0, 1]
    assert chosen == [2, 2, 2]


def test_each_job_has_hydras_variables_while_it_runs(cli, monkeypatch):
    seen = []
    monkeypatch.setattr(worker, "run_job", lambda *_: seen.append(os.environ["WHICH"]))
    cli(*SWEEP, "hydra.launcher.n_jobs=1", "+hydra.job.env_set.WHICH=job-${hydra.job.num}", code=1)
    assert seen == ["job-0", "job-1", "job-2"]
    assert "WHICH" not in os.environ


def test_a_bad_number_of_workers_is_refused(cli):
    assert "hydra.launcher.n_jobs" in cli(*SWEEP, "hydra.launcher.n_jobs=0", code=1).err


def both_workers_play():
    return len({stretch["pid"] for stretch in stretches() if stretch["last"] > 1}) == 2


@pytest.mark.slow
@pytest.mark.parametrize(("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)])
def test_a_signal_lets_every_worker_save(cli, send, number):
    order(pause=0.2)
    with command(*SWEEP, "hydra.launcher.n_jobs=2") as sweep:
        wait_for(both_workers_play)
        send(sweep.pid, number)
        _, err = sweep.communicate(timeout=120)
    assert sweep.returncode == 128 + number
    assert "Progress is saved" in err
    assert "Traceback" not in err
    shares = [json.loads(path.read_text())["config"]["threads"] for path in OUT.glob("*/run.json")]
    assert shares == [max(1, machine.usable_threads() // 2)] * 2  # The third job was never begun.
    assert_restart_completes(cli)
    assert rounds_played() == dict.fromkeys(range(10), HORIZON)


@pytest.mark.slow
def test_the_workers_of_a_killed_command_save_and_let_go(cli):
    order(pause=0.2)
    with command(*SWEEP, "hydra.launcher.n_jobs=2") as sweep:
        wait_for(both_workers_play)
        sweep.kill()
        for lock in map(Lock, OUT.glob("*/.lock")):
            wait_for(lock.take, seconds=30)
            lock.release()
    assert_restart_completes(cli)
    assert rounds_played() == dict.fromkeys(range(10), HORIZON)


@pytest.mark.slow
def test_a_killed_worker_loses_only_its_job_and_is_replaced(cli):
    order(pause=0.2)
    with command(*SWEEP, "hydra.launcher.n_jobs=2") as sweep:
        wait_for(both_workers_play)
        os.kill(next(stretch["pid"] for stretch in stretches() if 0 in stretch["trials"]), signal.SIGKILL)
        wait_for(lambda: len({stretch["pid"] for stretch in stretches()}) == 3)
        order()
        _, err = sweep.communicate(timeout=300)
    assert sweep.returncode == 1
    assert "1 of 3 jobs failed" in err
    assert "shard=0: It did not finish. Its worker was killed" in err
    assert "Traceback" not in err
    assert sorted(path.parent.name for path in OUT.glob("*/summary.json")) == ["shard=1", "shard=2"]
    assert_restart_completes(cli)


@pytest.mark.slow
def test_ctrl_c_while_the_workers_start_prints_one_line(cli):
    def are_importing():
        children = psutil.Process(sweep.pid).children()
        return sum(local.__name__ in child.cmdline() and child.memory_info().rss > 3e7 for child in children) == 2

    with command(*SWEEP, "hydra.launcher.n_jobs=2") as sweep:
        wait_for(are_importing)
        os.killpg(sweep.pid, signal.SIGINT)
        _, err = sweep.communicate(timeout=120)
    assert sweep.returncode == 130
    assert err.startswith("Stopped by SIGINT.")
    assert len(err.splitlines()) == 1
    assert not stretches()


@pytest.mark.slow
@pytest.mark.parametrize("workers", [1, 2])
def test_a_signal_to_the_command_stops_its_jobs_in_a_long_set_up(cli, workers):
    order(set_up=3600)
    with command(*SWEEP, f"hydra.launcher.n_jobs={workers}") as sweep:
        wait_for(lambda: len(list(Path().glob("setting-up-*"))) == workers)
        sweep.terminate()
        _, err = sweep.communicate(timeout=120)
    assert sweep.returncode == 143
    assert "Stopped by SIGTERM" in err
    assert "Traceback" not in err


@pytest.mark.slow
def test_workers_play_behind_a_stand_in_for_python_as_in_a_windows_venv(cli, monkeypatch):
    Path("python.exe").write_text(f'#!/bin/sh\n"{sys.executable}" "$@"\nexit $?\n')
    Path("python.exe").chmod(0o755)
    monkeypatch.setattr("sys.executable", str(Path("python.exe").absolute()))
    cli(*SWEEP, "hydra.launcher.n_jobs=2")
    assert rounds_played() == dict.fromkeys(range(10), HORIZON)


def test_workers_that_cannot_start_are_not_started_for_ever(cli, monkeypatch):
    monkeypatch.setattr("sys.executable", "false")
    err = cli(*SWEEP, "hydra.launcher.n_jobs=2", code=1).err
    assert err.count("No worker was left for it: the last exited with code 1.") == 3


@needs_plugins
@pytest.mark.slow
def test_joblibs_timeout_ends_the_jobs_that_pass_it(cli):
    order(pause=60)
    keys = ("hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "hydra.launcher.timeout=1", "shard=0,1")
    assert cli(*SWEEP, *keys, code=1).err.count("Its worker was ended at hydra.launcher.timeout") == 2


@needs_plugins
@pytest.mark.slow
def test_another_launcher_is_left_to_its_plugin_and_sent_no_job(cli):
    cli(*SWEEP, "hydra/launcher=submitit_local", "shards=1", "shard=0")
    assert_holds(next(OUT.glob("*/summary.json")).parent, 10)
    (sent,) = OUT.rglob("*_submitted.pkl")
    assert b"simtorch.cli.jobs" not in sent.read_bytes()
    assert not list(OUT.rglob("*.task"))
