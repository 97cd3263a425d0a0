"""The package away from its checkout, and its kernels away from this CPU and a writable home."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow
ROOT = Path(__file__).parents[2]
PLAY = """
import hashlib, numpy as np
from simtorch import adversaries as a, hypotheses as h, learners as l, simulate
rng = np.random.default_rng(0)
games = [(h.Thresholds(333), l.FTPL()), (h.Blocks(), l.FTPL()), (h.Thresholds(99), l.Hedge()),
         (h.Table(rng.choice([-1, 1], (99, 77))), l.FTPL()), (h.Table(rng.uniform(-1, 1, (99, 77))), l.Relaxation())]
runs = [simulate(*game, a.IID(0.1), horizon=60, trials=20).regret.tobytes() for game in games[:GAMES]]
print(hashlib.sha256(b"".join(runs)).hexdigest())
"""


def run(*command, cwd=None, **environment):
    done = subprocess.run(command, cwd=cwd, env={**os.environ, **environment}, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def play(games, **environment):
    return run(sys.executable, "-c", f"GAMES = {games}{PLAY}", **environment)


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_runs_in_another_folder_with_its_configs(source, tmp_path):
    copy, site, pip = tmp_path / "copy", tmp_path / "site", (sys.executable, "-m", "pip")
    for name in ("simtorch", "conf"):
        shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, copy)
    if source == "wheel":
        run(*pip, "wheel", "--no-deps", "-w", tmp_path, copy)
        requirement = next(tmp_path.glob("simtorch_online-*.whl"))
    else:
        for step in (["init"], ["add", "."], ["commit", "-m", "copy"]):
            run("git", "-c", "user.name=test", "-c", "user.email=test@example.invalid", *step, cwd=copy)
        requirement = f"git+{copy.as_uri()}"
    run(*pip, "install", "--no-deps", "--target", site, requirement)
    shutil.rmtree(copy)
    away = {"cwd": tmp_path, "PYTHONPATH": str(site)}
    assert str(site) in run(sys.executable, "-c", "from simtorch.cli.catalog import CONF; print(CONF)", **away)
    run(site / "bin" / "simtorch", "experiment=dataset", "horizon=9", "trials=3", "out=run", **away)
    assert (tmp_path / "run" / "summary.json").exists()


def test_kernels_give_the_same_bits_on_a_generic_cpu(tmp_path):
    generic = {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": "", "ATEN_CPU_CAPABILITY": "default"}
    assert play(5, NUMBA_CACHE_DIR=str(tmp_path), **generic) == play(5)


def test_kernels_work_with_no_writable_cache_and_with_a_damaged_one(tmp_path):
    (tmp_path / "file").touch()
    expected = play(1, NUMBA_CACHE_DIR=str(tmp_path / "file" / "below"))
    assert play(1, NUMBA_CACHE_DIR=str(tmp_path)) == expected
    cached = [*tmp_path.rglob("*.nbc"), *list(tmp_path.rglob("*.nbi"))[::2]]
    assert cached
    for path in cached:
        path.write_bytes(b"damaged")
    assert play(1, NUMBA_CACHE_DIR=str(tmp_path)) == expected
