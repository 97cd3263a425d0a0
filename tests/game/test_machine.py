"""Fitting a run to the threads and the memory that it may use."""

from types import SimpleNamespace

import psutil
import pytest
import torch

from simtorch import adversaries, hypotheses, learners
from simtorch.errors import SimtorchError
from simtorch.game import cgroups, machine, plan
from simtorch.game.seating import make_match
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


VERSION_1 = "- cgroup cgroup rw,cpu,cpuacct,memory"
LIMITS_1 = {"memory.limit_in_bytes": 3 * GB, "cpu.cfs_quota_us": 250000, "cpu.cfs_period_us": 100000}
NO_LIMITS_1 = {"memory.limit_in_bytes": 2**63 - 4096, "cpu.cfs_quota_us": -1, "cpu.cfs_period_us": 100000}
LIMITS_2 = {"memory.max": 3 * GB, "cpu.max": "250000 100000"}
NO_LIMITS_2 = {"memory.max": "max", "cpu.max": "max 100000"}


@pytest.mark.parametrize(
    ("groups", "top", "system", "folders"),
    [
        (
            "4:memory:/job/step\n1:cpu,cpuacct:/job/step\n0::/",
            "/",
            VERSION_1,
            {"job": LIMITS_1, "job/step": NO_LIMITS_1},
        ),
        ("4:memory:/docker/a\n1:cpu,cpuacct:/docker/a", "/docker/a", VERSION_1, {".": LIMITS_1}),
        ("4:memory:/docker/a/b\n1:cpu:/docker/a/b", "/docker/a", VERSION_1, {".": NO_LIMITS_1, "b": LIMITS_1}),
        ("0::/job/step", "/", "shared:4 - cgroup2 cgroup2 rw", {"job": LIMITS_2, "job/step": NO_LIMITS_2}),
    ],
    ids=["a job in version 1", "a container", "a group within a container", "a job in version 2"],
)
def test_a_cgroups_limits_are_kept(monkeypatch, tmp_path, groups, top, system, folders):
    for name in ("SLURM_CPUS_PER_TASK", "OMP_NUM_THREADS", "SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=100 * GB))
    monkeypatch.setattr(psutil.Process, "memory_info", lambda _: SimpleNamespace(rss=GB, vms=0, data=0))
    monkeypatch.setattr("resource.getrlimit", lambda _: (-1, -1))
    monkeypatch.setattr(cgroups, "PROCESS", tmp_path)
    assert (machine.usable_threads(), machine.free_memory(torch.device("cpu"))) == (64, 100 * GB)  # As off Linux.

    (tmp_path / "cgroup").write_text(groups + "\n")
    (tmp_path / "mountinfo").write_text(f"1 0 8:1 / / rw - ext4 /dev/sda rw\n9 1 0:3 {top} {tmp_path}/fs rw {system}\n")
    for folder, files in {**folders, "another": {"memory.max": 1, "memory.limit_in_bytes": 1}}.items():
        (tmp_path / "fs" / folder).mkdir(parents=True, exist_ok=True)
        for name, value in files.items():
            (tmp_path / "fs" / folder / name).write_text(f"{value}\n")
    assert (machine.usable_threads(), machine.free_memory(torch.device("cpu"))) == (3, 2 * GB)


@pytest.mark.parametrize(
    ("built", "card", "runs"),
    [
        ("sm_75 sm_80 sm_90 sm_120 compute_120", (7, 0), False),  # A V100 under a build for CUDA 13.
        ("sm_75 sm_80 sm_90", (8, 9), True),
        ("sm_86", (8, 0), False),
        ("sm_80 sm_90", (12, 0), False),
        ("sm_80 compute_90", (12, 0), True),
        ("sm_90a", (9, 0), True),
        ("sm_100a compute_100f", (12, 0), False),
        ("sm_100f", (10, 3), True),
    ],
)
@pytest.mark.parametrize("name", ["auto", "cuda", "cuda:1"])
def test_a_card_that_torch_has_no_code_for_is_refused(gpus, monkeypatch, name, built, card, runs):
    monkeypatch.setattr(torch.version, "cuda", "13.0")
    monkeypatch.setattr(torch.cuda, "get_arch_list", built.split)
    monkeypatch.setattr(torch.cuda, "get_device_capability", {1: card}.get)
    monkeypatch.setattr(torch.cuda, "get_device_name", {1: "Card"}.get)
    assert machine.find_device("cpu") == torch.device("cpu")
    if runs:
        assert machine.find_device(name) == torch.device("cuda:1")
    else:
        with pytest.raises(SimtorchError, match=rf"cuda:1 is a Card \(sm_{card[0]}{card[1]}\).*Install a build"):
            machine.find_device(name)


@pytest.mark.parametrize(
    ("cuda", "visible", "cause"),
    [
        (None, "0", "a build without CUDA. Install one"),
        ("13.0", "", "CUDA_VISIBLE_DEVICES= hides every GPU"),
        ("13.0", "0", r"too old \(found version 12020\)\. This torch is built for CUDA 13\.0, .* driver 580 or later"),
    ],
)
def test_a_gpu_that_torch_cannot_see_is_explained(monkeypatch, cuda, visible, cause):
    def init():
        raise RuntimeError("The NVIDIA driver on your system is too old (found version 12020). Please update it.")

    monkeypatch.setattr(torch.version, "cuda", cuda)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.cuda, "init", init)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", visible)
    with pytest.raises(SimtorchError, match=cause):
        machine.find_device("cuda")
    monkeypatch.setenv("SLURM_GPUS_ON_NODE", "1")  # As in a user's own batch script.
    with pytest.warns(RuntimeWarning, match=f"holds a GPU, but plays on the CPU.*{cause}"):
        assert machine.find_device("auto") == torch.device("cpu")
