"""Sweeps through the joblib launcher, and launchers that cannot be used. slurm_cases.py has the real Slurm."""

import importlib.util
import json
import os
import signal
from pathlib import Path

import pytest
import torch
from cli.processes.support import GAME, HORIZON, assert_holds, command, order, rounds_played, stretches, wait_for

from simtorch.cli import launch, worker
from simtorch.game import machine
from simtorch.storage.lock import Lock

SWEEP = (*GAME, "hydra/launcher=local", "trials=10", "shards=3", "shard=0,1,2", "out=it's (1)")
OUT = Path("it's (1)")
needs_joblib = pytest.mark.skipif(
    not launch._is_installed("hydra_plugins.hydra_joblib_launcher"), reason="needs joblib"
)
needs_submitit = pytest.mark.skipif(not importlib.util.find_spec("submitit"), reason="needs submitit")


def assert_restart_completes(cli):
    order()
    cli(*SWEEP, "hydra.launcher.n_jobs=1")
    cli("merge", OUT, "--out", "merged")
    assert_holds("merged", 10)


@needs_joblib
def test_a_failed_job_fails_the_command_and_the_others_stay(cli):
    order(error="no luck", trial=1, at=1)
    err = cli(*SWEEP, "hydra.launcher.n_jobs=1", code=1).err
    assert "1 of 3 jobs failed" in err
    assert "shard=1: The adversary failed in round 1" in err
    assert sorted(path.parent.name for path in OUT.glob("*/summary.json")) == ["shard=0", "shard=2"]
    assert [path.name for path in OUT.iterdir() if path.name.startswith(".")] == []
    assert_restart_completes(cli)
    assert rounds_played() == dict.fromkeys(range(10), HORIZON)


@needs_joblib
@pytest.mark.parametrize(
    ("gpus", "keys", "workers", "threads"),
    [
        (0, [], 3, 2),
        (0, ["threads=3"], 2, 3),
        (0, ["hydra.launcher.n_jobs=2"], 2, 4),
        (2, ["device=auto"], 2, 4),
        (2, ["hydra/launcher=joblib"], 3, 2),
    ],
)
def test_eight_cores_are_divided_between_the_jobs(cli, monkeypatch, gpus, keys, workers, threads):
    tasks = []
    monkeypatch.setattr(launch, "usable_threads", lambda: 8)
    monkeypatch.setattr(launch, "count_gpus", lambda: gpus)
    monkeypatch.setattr(launch, "_run_here", lambda start, task: tasks.append(task))
    cli(*SWEEP, *keys, code=1)
    assert [(task.workers, job.settings.threads) for task in tasks for job in task.jobs] == [(workers, threads)] * 3


@needs_joblib
def test_a_worker_takes_the_gpu_that_the_others_left(cli, monkeypatch):
    chosen, others = [], []

    def as_third_worker(start, task):
        others.extend(worker._seat.__wrapped__(task.folder) for _ in range(2))
        task.go_ahead.touch()
        start()

    monkeypatch.setattr(launch, "_run_here", as_third_worker)
    monkeypatch.setattr(worker, "count_gpus", lambda: 3)
    monkeypatch.setattr(worker, "run_job", lambda *_: None)
    monkeypatch.setattr(torch.cuda, "set_device", chosen.append)
    cli(*SWEEP, "device=auto", "hydra.launcher.n_jobs=1", code=1)
    assert [number for number, _ in others] == [0, 1]
    assert chosen == [2, 2, 2]


@pytest.mark.parametrize(("launcher", "extra"), [("local", "joblib"), ("slurm", "slurm"), ("slurm_gpu", "slurm")])
def test_a_missing_extra_is_installed_by_path(cli, monkeypatch, launcher, extra):
    monkeypatch.setattr(launch, "_is_installed", lambda _: False)
    err = cli(*SWEEP, f"hydra/launcher={launcher}", code=1).err
    assert f"{Path(__file__).resolve().parents[3]}[{extra}]" in err
    assert not OUT.exists()


@needs_submitit
def test_slurm_is_refused_where_there_is_none(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "needs Slurm" in cli(*SWEEP, "hydra/launcher=slurm", code=1).err


@needs_joblib
def test_a_bad_number_of_workers_is_refused(cli):
    assert "hydra.launcher.n_jobs" in cli(*SWEEP, "hydra.launcher.n_jobs=0", code=1).err


def both_workers_play():
    return len({stretch["pid"] for stretch in stretches() if stretch["last"] > 1}) == 2


@needs_joblib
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


@needs_joblib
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


@needs_joblib
@pytest.mark.slow
def test_a_killed_worker_fails_the_command_and_finished_jobs_stay(cli):
    order(signal=signal.SIGKILL, trial=2, at=50)
    with command(*SWEEP, "hydra.launcher.n_jobs=2") as sweep:
        _, err = sweep.communicate(timeout=300)
    assert sweep.returncode == 1
    assert "shard=2: It did not finish" in err
    assert "Traceback" not in err
    assert list(OUT.glob("*/summary.json"))
    assert_restart_completes(cli)
