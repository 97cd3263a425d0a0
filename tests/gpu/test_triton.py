"""The Triton kernels: their bits, their compilation, and what a run does without them."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from support.gpu_games import GAMES, LINE, NOISY, game
from support.scripts import bench

from simtorch import learners
from simtorch.game import comparison, plan
from simtorch.protocol.kernel import Kernel
from simtorch.settings import Settings

needs_triton = pytest.mark.skipif(not importlib.util.find_spec("triton"), reason="needs triton")


@needs_triton
@pytest.mark.parametrize(
    "interpret",
    [pytest.param("1", id="interpreter", marks=pytest.mark.slow), pytest.param("0", id="cuda", marks=pytest.mark.cuda)],
)
def test_kernels_match_the_cpu(interpret):
    command = [sys.executable, "-m", "pytest", "-q", *map(str, sorted(Path(__file__).parent.glob("*_cases.py")))]
    done = subprocess.run(command, env={**os.environ, "TRITON_INTERPRET": interpret}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@needs_triton
@pytest.mark.slow
@pytest.mark.parametrize(
    ("card", "names", "tensor_cores"),
    [
        (75, ["ftpl on a table", "relaxation on a table", "gaussian_ftpl", "hedge on thresholds"], None),
        (80, list(GAMES), "mma.sync"),
        (90, ["ftpl on a table", "gaussian_ftpl", "hedge on thresholds"], "wgmma"),
    ],
)
def test_kernels_compile_without_spills_or_float32(card, names, tensor_cores, monkeypatch, tmp_path):
    monkeypatch.setenv("TRITON_CACHE_DIR", str(tmp_path))
    kernels = [built for name in names for built in bench("registers").build(GAMES[name](), card)]
    for built in kernels:
        assert f".target sm_{card}" in built.ptx
        assert built.spilled == 0, built.name
        on_purpose = 7 if "binomial" in built.name else 0  # The inputs of its rough test.
        assert built.ptx.count("cvt.rn.f32.f64") <= on_purpose, built.name
        assert ".f64" not in built.ptx or not any(word in built.name for word in ("laws", "product", "dealer"))
    products = [built.ptx for built in kernels if "product" in built.name]
    assert products
    for ptx in products:
        assert (tensor_cores in ptx and ".s32.s8.s8" in ptx) if tensor_cores else ".s32.s8.s8" not in ptx


def plan_on_a_pretended_gpu(monkeypatch, found, learner=None):
    """Plan for CUDA, with the CPU in its place for the comparison."""
    compared = comparison.compared
    monkeypatch.setattr(comparison, "_failures", {})
    monkeypatch.setattr(plan, "compared", lambda match, _, kernel: compared(match, torch.device("cpu"), kernel))
    monkeypatch.setattr(plan, "find_device", lambda _: torch.device("cuda:0"))
    monkeypatch.setattr(plan, "find_kernel", lambda *_: found)
    monkeypatch.setattr(plan, "free_memory", lambda _: 2**30)
    return plan.make_plan(game(LINE, learner or learners.FTL(), NOISY)(), Settings())


def test_without_triton_a_run_warns_and_says_that_torch_played(monkeypatch):
    monkeypatch.setitem(sys.modules, "triton", None)
    with pytest.warns(RuntimeWarning, match="triton is not installed.*same results"):
        made = plan_on_a_pretended_gpu(monkeypatch, "triton cannot be imported")
    assert (made.backend, made.accelerated, made.engine["kernel"]) == ("torch", False, None)
    assert "triton is not installed" in made.engine["reason"]


@pytest.mark.filterwarnings("error")
def test_a_learners_own_fault_is_left_to_the_run_and_not_held_against_triton(monkeypatch):
    class Faulty(learners.FTL):
        def choose(self, batch, state, t):
            return 1 / 0

    made = plan_on_a_pretended_gpu(monkeypatch, "Faulty has its own `choose`", Faulty())
    assert made.engine["reason"] == "plain torch raised ZeroDivisionError: division by zero"
    assert not comparison._failures


@needs_triton
def test_kernels_that_cannot_be_launched_give_way_to_torch(monkeypatch):
    def no_compiler(*_, **__):
        raise RuntimeError("Failed to find C compiler.")

    monkeypatch.setattr("triton.runtime.JITFunction.run", no_compiler)
    with pytest.warns(RuntimeWarning, match="Failed to find C compiler") as warned:
        made = plan_on_a_pretended_gpu(monkeypatch, Kernel("leader", no_compiler))
    assert len(warned) == 1
    assert (made.backend, made.engine["kernel"]) == ("torch", None)
    assert made.engine["reason"].endswith("RuntimeError: Failed to find C compiler.")
