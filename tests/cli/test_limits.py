"""What is refused before it fills the memory, and numba's variables."""

import itertools
import os
import re
import resource
import subprocess
import sys

import psutil
import pytest

from simtorch import SimtorchError, adversaries, hypotheses, learners, simulate, sweep
from simtorch.kernels import jit

PARTS = (hypotheses.Blocks(4, 2), learners.FTL(), adversaries.IID())


@pytest.mark.parametrize(
    ("keys", "size"),
    [
        (["seed=range(1000000000)"], "1,000,000,000"),
        (["seed=shuffle(range(1000000000))"], "1,000,000,000"),
        (["sigma=range(0.5,1,1e-12)"], "500,000,000,00"),
        (["seed=range(1000)", "horizon=range(1,1001)", "learner=ftl,ftpl"], "2,000,000"),
    ],
)
def test_a_huge_sweep_is_refused_on_the_command_line(cli, keys, size):
    assert f"at most 100,000 runs, and this one has {size}" in cli("-m", *keys, code=1).err


def test_a_range_that_never_ends_and_a_huge_empty_sweep_are_refused(cli):
    assert "must not be 0" in cli("-m", "sigma=range(0.1,1,0.0)", code=1).err
    assert "empty" in cli("-m", "seed=range(1000000000)", "horizon=range(0)", code=1).err


@pytest.mark.parametrize(
    "over",
    [
        {"seed": range(10**9)},
        {"seed": range(10**30)},
        {"seed": itertools.count()},
        {"seed": range(1000), "horizon": list(range(1, 1001))},
    ],
)
def test_a_huge_sweep_is_refused_in_python(over):
    with pytest.raises(SimtorchError, match="at most 100,000 runs"):
        sweep(*PARTS, over)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces these limits")
@pytest.mark.parametrize(("flag", "kind", "used"), [("-v", "RLIMIT_AS", "vms"), ("-d", "RLIMIT_DATA", "data")])
def test_results_that_would_pass_a_ulimit_are_refused(flag, kind, used):
    before = resource.getrlimit(kind := getattr(resource, kind))
    resource.setrlimit(kind, (getattr(psutil.Process().memory_info(), used) + 2**28, before[1]))
    try:
        with pytest.raises(SimtorchError, match=f"free under the limit of [0-9.]+ GB that `ulimit {flag}` sets"):
            simulate(*PARTS, horizon=100, trials=300_000, backend="torch")
    finally:
        resource.setrlimit(kind, before)


def test_kernels_with_bounds_checks_have_a_cache_of_their_own(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    folders = set()
    for checked in (None, 1):
        monkeypatch.setattr(jit.numba.config, "BOUNDSCHECK", checked)
        folders.add(jit.cache_folder.__wrapped__())
    assert len(folders) == 2


@pytest.mark.slow
def test_without_numbas_compiler_plain_torch_plays_and_the_variable_is_named(cli):
    keys = ["learner=relaxation", "hypotheses.domain_size=8", "horizon=9", "trials=5"]
    command = [sys.executable, "-m", "simtorch", *keys]
    done = subprocess.run(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "warning: NUMBA_DISABLE_JIT is set" in done.stderr
    assert re.search("^regret.*", done.stdout, re.MULTILINE)[0] in cli(*keys, "backend=torch").out
