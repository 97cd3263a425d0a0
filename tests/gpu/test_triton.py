"""The Triton kernels: their bits, their compilation, and what happens when they fail."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
import torch

from simtorch import adversaries, hypotheses, learners
from simtorch.game.fused import cuda
from simtorch.game.loop import Loop
from simtorch.game.match import make_match
from simtorch.gpu import words
from simtorch.randomness.stream import torch_words
from simtorch.randomness.trials import Trials
from simtorch.settings import Settings

CPU = torch.device("cpu")
needs_triton = pytest.mark.skipif(not importlib.util.find_spec("triton"), reason="needs triton")


def match_of(*parts):
    return make_match(*parts, "zero_one", None, Settings(horizon=4096))


@needs_triton
@pytest.mark.parametrize(
    "interpret",
    [pytest.param("1", id="interpreter", marks=pytest.mark.slow), pytest.param("0", id="cuda", marks=pytest.mark.cuda)],
)
def test_kernels_match_the_cpu(interpret):
    command = [sys.executable, "-m", "pytest", "-q", str(Path(__file__).with_name("triton_cases.py"))]
    done = subprocess.run(command, env={**os.environ, "TRITON_INTERPRET": interpret}, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


@pytest.fixture
def compiled(monkeypatch, tmp_path):
    """Make each launch compile for an A100 and stop there. Returns the list of what was compiled."""
    from triton.backends.compiler import GPUTarget
    from triton.runtime import JITFunction, driver

    target, run, kernels = GPUTarget("cuda", 80, 32), JITFunction.run, []
    a100 = SimpleNamespace(get_current_target=lambda: target, get_current_device=lambda: -1, get_current_stream=int)
    monkeypatch.setenv("TRITON_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(driver, "_active", a100)
    monkeypatch.setattr(JITFunction, "run", lambda *a, **k: kernels.append(run(*a, **{**k, "warmup": True})))
    return kernels


def assert_built_for_sm_80(kernels):
    (kernel,) = kernels
    assert ".target sm_80" in kernel.asm["ptx"]
    assert kernel.asm["cubin"].startswith(b"\x7fELF")


@needs_triton
@pytest.mark.parametrize("first_position", [0, 2**31])
def test_the_generator_compiles_for_sm_80(compiled, first_position):
    words.triton_words(torch.zeros(3, 2, dtype=torch.int64), range(1, 2), range(first_position, first_position + 5))
    assert_built_for_sm_80(compiled)


@needs_triton
@pytest.mark.parametrize(
    ("chosen", "adversary"),
    [
        (hypotheses.Thresholds(), adversaries.IID()),
        (hypotheses.Blocks(), adversaries.Contrarian()),
        pytest.param(hypotheses.Thresholds(1), adversaries.Contrarian(), marks=pytest.mark.slow),
        pytest.param(hypotheses.Blocks(), adversaries.IID(), marks=pytest.mark.slow),
    ],
)
def test_ftpl_compiles_for_sm_80(compiled, chosen, adversary):
    match, trials = match_of(chosen, learners.FTPL(), adversary), Trials(0, torch.arange(3), accelerated=False)
    batch = cuda.Batch.of(trials, match.game, match.learner_oracle(trials))
    replies = Loop(match, trials).state().get("adversary/replies")
    cell = trials.zeros(2, dtype=torch.int64)
    cuda._play(match.learner, batch, match.learner.init(batch), range(1, 3), cell, trials.zeros(2), replies)
    assert_built_for_sm_80(compiled)


def test_without_triton_both_kernels_warn_and_give_way(monkeypatch):
    monkeypatch.delitem(sys.modules, "simtorch.gpu.kernels", raising=False)
    monkeypatch.setitem(sys.modules, "triton", None)
    match = match_of(hypotheses.Blocks(), learners.FTPL(), adversaries.IID())
    with pytest.warns(RuntimeWarning, match="FTPL failed its check.*ModuleNotFoundError.*Plain torch"):
        assert cuda.find_triton_kernel(match, CPU, replying=False) is None
    with pytest.warns(RuntimeWarning, match="generator failed its check.*ModuleNotFoundError"):
        assert words.checked_words.__wrapped__(CPU, torch_words) is torch_words


def test_a_generator_with_wrong_bits_is_not_used(monkeypatch):
    monkeypatch.setattr(words, "triton_words", lambda *arguments: torch_words(*arguments)[::-1])
    with pytest.warns(RuntimeWarning, match="other numbers than torch"):
        assert words.checked_words.__wrapped__(CPU, torch_words) is torch_words
