"""Sweeps through a real Slurm. scripts/slurm-test starts a private one and runs this file."""

import ipaddress
import os
import re
import shlex
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import psutil
import pytest
import torch
from cli.processes.support import GAME, HORIZON, assert_holds, command, order, rounds_played, stretches, wait_for

pytestmark = pytest.mark.skipif("SIMTORCH_TEST_SLURM" not in os.environ, reason="run scripts/slurm-test")

SLURM = ("hydra/launcher=slurm", "hydra.launcher.cpus_per_task=1", "hydra.launcher.mem_gb=2")
SWEEP = (*GAME, "backend=torch", *SLURM, "trials=10", "shards=3", "shard=0,1,2", "out=my sweep")


def slurm(*words):
    return subprocess.run(words, check=True, capture_output=True, text=True).stdout.strip()


def job_playing(trial):
    """Wait until a job has played that trial for some rounds, and return its id."""
    stretch = wait_for(lambda: next((s for s in stretches() if trial in s["trials"] and s["last"] > 3), None))
    environment = psutil.Process(stretch["pid"]).environ()
    return f"{environment['SLURM_ARRAY_JOB_ID']}_{environment['SLURM_ARRAY_TASK_ID']}"


def slurms_addresses():
    """Return where the daemons and the steps of this cluster listen."""
    found = set()
    for process in psutil.process_iter(["name", "environ"]):
        if (process.info["environ"] or {}).get("SLURM_CONF") == os.environ["SLURM_CONF"]:
            found |= {link.laddr.ip for link in process.net_connections() if link.status == psutil.CONN_LISTEN}
    return found


def test_a_sharded_sweep_with_a_requeued_job_has_the_bits_of_a_local_run(cli):
    order(pause=0.5)
    with command(*SWEEP) as sweep:
        job = job_playing(0)
        assert {ipaddress.ip_address(address).is_loopback for address in slurms_addresses()} == {True}
        slurm("scancel", "--signal=USR2", job)  # What Slurm sends before the time limit.
        wait_for(lambda: "Restarts=1" in (shown := slurm("scontrol", "show", "job", job)) and "=PENDING" in shown)
        assert 3 < rounds_played()[0] < HORIZON
        assert Path("my sweep/shard=0/checkpoint/playing.npz").exists()
        order()
        subprocess.run(["scontrol", "update", f"JobId={job}", "StartTime=now"], check=False)  # Skip Slurm's delay.
        _, err = sweep.communicate(timeout=600)
    assert (sweep.returncode, err) == (0, "")
    assert len({stretch["pid"] for stretch in stretches() if 0 in stretch["trials"]}) == 2
    assert rounds_played() == dict.fromkeys(range(10), HORIZON)  # No round was played twice.
    assert not list(Path("my sweep").rglob("*.pkl"))
    cli("merge", "my sweep", "--out", "merged")
    assert_holds("merged", 10)


def test_a_killed_job_fails_the_command_and_only_it_is_sent_again(cli):
    order(signal=signal.SIGKILL, trial=0, at=50)
    with command(*SWEEP, "hydra.launcher.array_parallelism=1") as sweep:  # So the others are still to come.
        _, err = sweep.communicate(timeout=600)
    assert sweep.returncode == 1
    assert "1 of 3 jobs failed" in err
    assert re.search(r"shard=0: It did not finish\. Slurm ended job \d+_0 as FAILED: see its log", err)
    assert "Traceback" not in err
    order()
    assert "Submitting 1 of 3 jobs" in cli(*SWEEP).out
    cli("merge", "my sweep", "--out", "merged")
    assert_holds("merged", 10)


def test_a_sweep_larger_than_an_array_is_split_and_watched_whatever_squeue_is_told_to_hide(cli, monkeypatch):
    assert re.search(r"MaxArraySize += 3\n", slurm("scontrol", "show", "config"))
    monkeypatch.setenv("SQUEUE_PARTITION", "another")
    monkeypatch.setenv("SQUEUE_NAMES", "another")
    assert cli(*SWEEP, "shards=7", "shard=range(7)", "hydra.launcher.array_parallelism=2").err == ""
    jobs = [path.name for path in Path("my sweep").rglob("*_log.out")]
    assert sorted(Counter(job.partition("_")[0] for job in jobs).values()) == [2, 2, 3]
    cli("merge", "my sweep", "--out", "merged")
    assert_holds("merged", 10)


def test_jobs_that_are_cancelled_before_they_begin_end_the_wait(cli):
    with command(*SWEEP, "+hydra.launcher.additional_parameters.hold=true") as sweep:
        wait_for(lambda: len(list(Path("my sweep").rglob("*_submitted.pkl"))) == 3)
        array = slurm("squeue", "--noheader", "--format=%F")
        time.sleep(3)  # The command looks at the queue meanwhile.
        slurm("scancel", array)
        _, err = sweep.communicate(timeout=120)
    assert sweep.returncode == 1
    assert "3 of 3 jobs failed" in err
    assert len(re.findall("left Slurm's queue|as CANCELLED", err)) == 3


@pytest.mark.skipif(torch.cuda.is_available(), reason="needs a torch that sees no GPU")
def test_a_job_that_cannot_use_its_gpu_stops(cli):
    keys = ("hydra/launcher=slurm_gpu", "device=auto", "shard=0", "hydra.launcher.setup=['true']")
    assert "The job holds a GPU on" in cli(*SWEEP, *keys, code=1).err
    assert not stretches()


@pytest.mark.parametrize("step", [[], ["srun"]], ids=["in a batch script", "in a step"])
def test_a_sweep_is_launched_from_inside_another_job(cli, step):
    words = shlex.join([*step, sys.executable, "-m", "simtorch", *SWEEP, "shards=1", "shard=0"])
    script = f'test -n "$SLURM_MEM_PER_CPU" && {words}'
    outer = subprocess.run(
        ["sbatch", "--wait", "--mem-per-cpu=2G", "--output=outer.log", "--wrap", script], timeout=600
    )
    assert outer.returncode == 0, [path.read_text() for path in (Path("outer.log"), *Path().rglob("*_log.out"))]
    assert_holds(next(Path("my sweep").glob("*/summary.json")).parent, 10)


def test_slurms_refusal_is_passed_on(cli):
    assert "nvalid partition" in cli(*SWEEP, "hydra.launcher.partition=absent", code=1).err


def test_ctrl_c_names_the_array_that_goes_on(cli):
    order(pause=0.5)
    with command(*SWEEP) as sweep:
        array = job_playing(0).partition("_")[0]
        sweep.send_signal(signal.SIGINT)
        _, err = sweep.communicate(timeout=60)
    assert sweep.returncode == 130
    assert f"`scancel {array}`" in err
    slurm("scancel", array)
    wait_for(lambda: not slurm("squeue", "--noheader"))
    assert Path("my sweep/shard=0/checkpoint/playing.npz").exists()  # SIGTERM saved it: no checkpoint was due.
