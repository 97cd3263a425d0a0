"""What the cluster tests share: one small game, its true outcome, and ways to watch the command play it."""

import contextlib
import json
import os
import signal
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

import simtorch
from simtorch import adversaries, hypotheses, learners

HORIZON = 300
GAME = (
    *("--config-dir", str(Path(__file__).with_name("conf"))),
    *("adversary=scripted", "hypotheses.domain_size=24", "sigma=0.5", f"horizon={HORIZON}", "device=cpu"),
)


def truth(trials):
    """Return the regret of GAME's first trials, played in one batch with no files."""
    parts = (hypotheses.Thresholds(24), learners.FTPL(), adversaries.IID(0.2))
    return simtorch.simulate(*parts, horizon=HORIZON, trials=trials, sigma=0.5, device="cpu").regret


def assert_holds(folder, trials):
    """The folder's run has the bits of `truth`."""
    with np.load(Path(folder) / "trials.npz") as stored:
        assert stored["trial"].tolist() == list(range(trials))
        assert stored["regret"].tobytes() == truth(trials).tobytes()
        assert stored["oracle_calls"].tolist() == [HORIZON] * trials


def order(**orders):
    """Tell the scripted adversary what to do from now on."""
    Path("orders.new").write_text(json.dumps(orders))
    Path("orders.new").replace("orders.json")


def stretches():
    """Return what the scripted adversary has logged."""
    text = Path("played.log").read_text() if Path("played.log").exists() else ""
    return [json.loads(line) for line in text.split("\n")[:-1]]


def rounds_played():
    """Return how many rounds each trial has been played for, repeats included."""
    played = Counter()
    for stretch in stretches():
        played.update(dict.fromkeys(stretch["trials"], stretch["last"] - stretch["first"] + 1))
    return played


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def wait_for(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.05)
    return result


@contextlib.contextmanager
def command(*arguments):
    """Start the command in a process group of its own, of which nothing outlives the block."""
    words = [sys.executable, "-m", "simtorch", *arguments]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, process_group=0) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)
