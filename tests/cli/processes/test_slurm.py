"""The Slurm launcher against a stand-in for Slurm's commands. slurm_cases.py has the real Slurm."""

import importlib.util
import os
import pickle
import re
import sys
from pathlib import Path

import pytest
import torch
from cli.processes.support import GAME, stretches

from simtorch.cli import cluster, slurm

pytestmark = pytest.mark.skipif(not importlib.util.find_spec("submitit"), reason="needs submitit")

SWEEP = (*GAME, "backend=torch", "horizon=4", "hydra/launcher=slurm", "trials=20", "shards=20", "shard=0,1", "out=out")
COMMANDS = {
    "srun": "",
    "scontrol": 'echo "$*" >>asked; cat limits',
    "squeue": 'echo "$* $SQUEUE_STATES" >>asked; ! grep error: queue >&2 && cat queue',
    "sbatch": """n=$(ls sent | wc -l); [ "$n" -lt "$(cat quota)" ] || { echo 'error: over the quota' >&2; exit 1; }
        env >environment; cp "$1" sent/$((n + 1)); echo Submitted batch job $((n + 1))""",
}
PLAY = object()


class Slurm:
    """Numbers the arrays from 1. Before each look of the waiting command, it takes the next of its `turns`: PLAY runs
    every job, and a text is what squeue says from then on."""

    def __init__(self):
        self.turns, self.input_bytes = [PLAY], []

    def take_turn(self, _seconds):
        assert self.turns, "The command waits on."
        if (turn := self.turns.pop(0)) is not PLAY:
            Path("queue").write_text(turn + "\n")
            return ()
        for path in inputs():
            self.input_bytes.append(path.stat().st_size)
            pickle.loads(path.read_bytes()).result()
            path.with_name(path.name.replace("submitted", "0_result")).touch()
        return ()


@pytest.fixture
def fake(cli, monkeypatch, tmp_path):
    for folder in ("bin", "sent"):
        Path(folder).mkdir()
    for name, script in COMMANDS.items():
        Path("bin", name).write_text(f"#!/bin/sh\n{script}\n")
        Path("bin", name).chmod(0o755)
    for name, text in {"limits": "MaxArraySize = 1001", "queue": "", "quota": "99"}.items():
        Path(name).write_text(text)
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}")
    for name in ("SBATCH_CLUSTERS", "SLURM_CLUSTERS"):
        monkeypatch.delenv(name, raising=False)
    stand_in = Slurm()
    monkeypatch.setattr(slurm, "_ticks", stand_in.take_turn)
    return stand_in


def inputs():
    return sorted(Path("out").rglob("*_submitted.pkl"))


def sent(option):
    """Return an option's value in each batch script."""
    found = (re.search(f"#SBATCH --{option}=(.*)", path.read_text()) for path in sorted(Path("sent").iterdir()))
    return [match and match[1] for match in found]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("turns", "warning"),
    [
        ([""] * 5, "squeue does not list 2 of the jobs"),
        (
            ["1_0 PENDING\n1_1 PENDING", *["squeue: error: Socket timed out"] * 5],
            "squeue failed (squeue: error: Socket",
        ),
        (["1_0 RUNNING\n1_1 SUSPENDED", *["1_0 PREEMPTED", "1_0 PREEMPTED", "1_0 PENDING\n1_1 REQUEUE_HOLD"] * 2], ""),
        (["CLUSTER: a\n1_0 PENDING\n1_1 RUNNING\nCLUSTER: b\n1_0 FAILED\n1_1 FAILED"] * 5, ""),
    ],
    ids=["on another cluster", "squeue fails", "requeued", "two clusters with one number"],
)
def test_jobs_that_may_yet_run_are_waited_for(cli, fake, turns, warning):
    fake.turns = [*turns, PLAY]
    err = cli(*SWEEP).err
    assert len(fake.input_bytes) == 2
    assert err.count("warning: ") == err.count(f"warning: {warning}") == bool(warning)
    assert not list(Path("out").rglob("*.pkl"))


def test_jobs_that_slurm_has_ended_fail_and_keep_their_input(cli, fake):
    fake.turns = ["1_0 RUNNING\n1_1 PENDING", *["1_0 OUT_OF_MEMORY"] * cluster.LOOKS_TO_END]
    err = cli(*SWEEP, code=1).err
    assert "shard=0: It did not finish. Slurm ended job 1_0 as OUT_OF_MEMORY." in err
    assert "shard=1: It did not finish. Job 1_1 left Slurm's queue." in err
    assert len(inputs()) == 2  # `scontrol requeue` can still bring one back.


@pytest.mark.parametrize("by_variable", [False, True])
@pytest.mark.slow
def test_the_jobs_own_cluster_is_asked_without_the_users_filters(cli, fake, monkeypatch, by_variable):
    monkeypatch.setenv("SQUEUE_STATES", "RUNNING")
    if by_variable:
        monkeypatch.setenv("SBATCH_CLUSTERS", "far")
    cli(*SWEEP, *([] if by_variable else ["+hydra.launcher.additional_parameters.clusters=far"]))
    asked = Path("asked").read_text().splitlines()
    assert len(asked) == 2
    assert all(line.startswith("--clusters=far ") and "RUNNING" not in line for line in asked)


@pytest.mark.parametrize(
    ("limits", "largest"),
    [
        ("MaxArraySize            = 40", 40),
        ("MaxArraySize = 100001\nSchedulerParameters = bf_continue,max_array_tasks=500", 500),
        ("MaxArraySize = 0", 1),
        (None, 1001),
    ],
)
def test_the_largest_array_is_slurms(fake, limits, largest):
    Path("limits").write_text(limits) if limits else Path("limits").unlink()
    assert cluster.Cluster({}).largest_array() == largest


@pytest.mark.parametrize("largest", [1, 3, 1001])
@pytest.mark.parametrize("at_once", [1, 2, 256])
def test_arrays_hold_each_job_once_and_keep_both_limits(largest, at_once):
    for jobs in (1, 3, 4, 7, 1001, 1002, 5000):
        arrays = slurm.split(jobs, largest, at_once)
        assert sorted(index for array in arrays for index in array.indices) == list(range(jobs))
        assert max(len(array.indices) for array in arrays) <= largest
        assert (len(arrays) - 1) * largest < jobs
        assert sum(array.at_once for array in arrays if array.after is None) == at_once
        followers = [array for array in arrays if array.after is not None]
        assert len({array.after for array in followers}) == len(followers)
        assert all(array.at_once == arrays[array.after].at_once > 0 for array in followers)


@pytest.mark.slow
def test_a_split_sweep_keeps_its_keys_and_a_jobs_input_does_not_grow(cli, fake):
    Path("limits").write_text("MaxArraySize = 3")
    keys = "hydra.launcher.array_parallelism=2", "hydra.launcher.partition=long"
    cli(*SWEEP, "shard=range(7)", *keys)
    assert sent("array") == ["0-2%1", "0-1%1", "0-1%1"]
    assert all(Path(log).parent.is_dir() for log in sent("output"))  # Slurm does not make a log's folder.
    assert sent("dependency") == [None, None, "afterany:1"]
    assert [sent(key) for key in ("partition", "mem", "signal")] == [
        [value] * 3 for value in ("long", "8GB", "USR2@120")
    ]
    fake.turns = [PLAY]
    cli(*SWEEP, "shard=7,8", *keys)
    assert len(fake.input_bytes) == 9
    assert max(fake.input_bytes) - min(fake.input_bytes) < 50  # Another job in it would be 900 bytes.


@pytest.mark.slow
def test_the_arrays_that_slurm_took_go_on_when_it_refuses_one(cli, fake):
    Path("limits").write_text("MaxArraySize = 2")
    Path("quota").write_text("1")
    err = cli(*SWEEP, "shard=range(4)", code=1).err
    assert err.count("over the quota") == 1
    assert "2 of 4 jobs failed" in err
    assert "Slurm did not take the jobs: error: over the quota" in cli(*SWEEP, "shard=range(4)", code=1).err


@pytest.mark.slow
def test_hydras_own_slurm_launcher_is_split_too(cli, fake):
    Path("limits").write_text("MaxArraySize = 0")
    cli(*SWEEP, "hydra/launcher=submitit_slurm", "hydra.launcher.comment=hello")
    assert (sent("array"), sent("comment")) == ([None, None], ["hello"] * 2)


@pytest.mark.parametrize(
    ("keys", "holds"),
    [
        ({"gres": "gpu:a100:1"}, True),
        ({"gres": "tmp:10G,gpu"}, True),
        ({"gres": None, "gpus_per_node": 1}, True),
        ({"additional_parameters": {"gpus-per-task": 1}}, True),
        ({"gres": "gpu:0", "gpus_per_node": 0}, False),
        ({"gres": "tmp:10G", "partition": "gpu"}, False),
    ],
)
def test_a_gpu_is_asked_for_in_many_ways(keys, holds):
    assert slurm.asks_for_gpu(keys) is holds


@pytest.mark.slow
def test_a_cpu_build_is_refused_before_a_gpu_is_queued_for(cli, fake, monkeypatch):
    monkeypatch.setattr(torch.version, "cuda", None)
    assert "a build without CUDA" in cli(*SWEEP, "hydra/launcher=slurm_gpu", "device=auto", code=1).err
    assert not Path("out").exists()
    cli(*SWEEP, "hydra/launcher=slurm_gpu", "device=cpu")


def test_a_job_stops_where_the_driver_is_too_old(cli, fake, monkeypatch):
    def init():
        raise RuntimeError("The NVIDIA driver on your system is too old (found version 12020).")

    monkeypatch.setattr(torch.version, "cuda", "13.0")
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.cuda, "init", init)
    monkeypatch.delenv("CUDA_VISIBLE_DEVICES", raising=False)
    err = cli(*SWEEP, "hydra/launcher=slurm_gpu", "device=auto", code=1).err
    assert re.search("shard=1: The job holds a GPU .* too old .* driver 580 or later", err)
    assert err.count("warning: shard=") == 1  # The cause is told as soon as the first job meets it.
    assert not stretches()


@pytest.mark.parametrize("key", ["array_parallelism=-1", "mem_gb=lots", "+hydra.launcher.partiton=a"])
@pytest.mark.slow
def test_a_bad_key_is_named_and_nothing_is_sent(cli, fake, key):
    name = key.partition("=")[0].rpartition(".")[2]
    assert name in cli(*SWEEP, key if "." in key else f"hydra.launcher.{key}", code=1).err
    assert not sent("array")


@pytest.mark.parametrize("launcher", ["slurm", "slurm_gpu"])
def test_a_missing_extra_is_installed_by_path(cli, monkeypatch, launcher):
    monkeypatch.setitem(sys.modules, "submitit", None)
    err = cli(*SWEEP, f"hydra/launcher={launcher}", code=1).err
    assert f"{Path(__file__).resolve().parents[3]}[slurm]" in err
    assert not Path("out").exists()


def test_slurm_is_refused_where_there_is_none(cli, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert "needs Slurm" in cli(*SWEEP, code=1).err


def test_jobs_sent_from_inside_a_job_inherit_the_sites_variables_and_not_that_jobs(cli, fake, monkeypatch):
    kept = {"SLURM_CONF", "SBATCH_ACCOUNT"}
    ours = {"SLURM_JOB_ID", "SLURM_MEM_PER_CPU", "SLURM_CPU_BIND", "SRUN_CPUS_PER_TASK", "SLURMD_NODENAME"}
    for name in kept | ours:
        monkeypatch.setenv(name, "100000")
    cli(*SWEEP)
    inherited = {line.partition("=")[0] for line in Path("environment").read_text().splitlines()}
    assert inherited & (kept | ours) == kept
    assert ours <= os.environ.keys()
