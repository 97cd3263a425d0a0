"""Fitting a run to the threads and the memory that it may use."""

import psutil
import pytest
import torch

from simtorch import adversaries, hypotheses, learners
from simtorch.errors import SimtorchError
from simtorch.game import machine, plan
from simtorch.game.match import make_match
from simtorch.settings import Settings

GB = 2**30


@pytest.fixture
def gpus(monkeypatch):
    """Pretend to have two GPUs, and return the bytes that are free on each."""
    free = [GB]
    stand_ins = {"is_available": True, "device_count": 2, "current_device": 1, "memory_reserved": 0}
    for name, value in {**stand_ins, "memory_allocated": 0}.items():
        monkeypatch.setattr(torch.cuda, name, lambda *_, value=value: value)
    monkeypatch.setattr(torch.cuda, "mem_get_info", lambda _: (free[0], 80 * GB))
    return free


def plan_for(**keys):
    settings = Settings(backend="torch", **keys)
    parts = (hypotheses.Thresholds(), learners.FTPL(), adversaries.IID())
    return plan.make_plan(make_match(*parts, "zero_one", None, settings), settings)


def test_the_batch_follows_a_gpus_free_memory_and_its_share(gpus):
    small = plan_for()
    assert small.device == torch.device("cuda:1")
    gpus[0] *= 8
    assert plan_for().batch_size == pytest.approx(8 * small.batch_size, rel=0.01)
    with machine.shared_by(4):  # Two workers on each GPU.
        assert plan_for().batch_size == pytest.approx(4 * small.batch_size, rel=0.01)


def test_what_cannot_fit_is_refused_before_it_starts(gpus):
    with pytest.raises(SimtorchError, match=r"batch_size=100000 needs about .* cuda:1 has 1\.1 GB free"):
        plan_for(trials=10**5, batch_size=10**5)
    with pytest.raises(SimtorchError, match="or use shards"):
        plan_for(trials=10**13)
    gpus[0] = 1000
    with pytest.raises(SimtorchError, match="One trial needs"):
        plan_for()
    with pytest.raises(SimtorchError, match=r"device is cuda:2.*cpu, cuda:0, cuda:1"):
        plan_for(device="cuda:2")


@pytest.mark.parametrize("limit", [{"SLURM_MEM_PER_NODE": "4096"}, {"SLURM_MEM_PER_CPU": "2048"}])
def test_slurms_limits_are_kept(monkeypatch, limit):
    monkeypatch.delenv("SLURM_MEM_PER_NODE", raising=False)
    for name, value in {**limit, "SLURM_CPUS_ON_NODE": "2", "SLURM_CPUS_PER_TASK": "1"}.items():
        monkeypatch.setenv(name, value)
    assert machine.usable_threads() == 1
    assert machine.free_memory(torch.device("cpu")) <= max(0, 4 * GB - psutil.Process().memory_info().rss / 2)
