"""SIGKILL at any moment, then the same command again."""

import random
import shutil
import signal
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest
from cli.processes.support import GAME, HORIZON, assert_holds, command, order, rounds_played
from tensorboard.backend.event_processing.event_file_loader import LegacyEventFileLoader

RUN = (*GAME, "trials=10", "batch_size=4", "checkpoint_seconds=0", "out=run")


def assert_no_step_twice():
    """Read the raw events, so that TensorBoard's own purging cannot hide a repeat."""
    events = [event for path in Path("run").rglob("*tfevents*") for event in LegacyEventFileLoader(str(path)).Load()]
    assert set(Counter((value.tag, event.step) for event in events for value in event.summary.value).values()) == {1}


@pytest.mark.slow
def test_a_killed_run_resumes_from_its_checkpoint(cli):
    order(signal=signal.SIGKILL, trial=5, at=200, pause=0.003)
    with command(*RUN) as run:
        assert run.wait(timeout=300) == -signal.SIGKILL
    assert 0 < rounds_played()[5] < 200
    order()
    cli(*RUN)
    assert_holds("run", 10)
    assert rounds_played() == dict.fromkeys(range(10), HORIZON)
    assert_no_step_twice()


def doomed(kind, moment):
    words = [sys.executable, str(Path(__file__).with_name("doomed.py")), kind, str(moment), *RUN]
    return subprocess.run(words, capture_output=True, text=True, timeout=600)


@pytest.mark.slow
@pytest.mark.parametrize(("kind", "kills"), [("write", 7), ("move", 7), ("line", 6)])
def test_kills_at_twenty_seeded_moments_all_end_with_the_same_bits(cli, kind, kills):
    """One kill falls in each equal part of the run, so the first files and the last are both hit."""
    moments, draw = int(doomed(kind, 0).stdout.split()[-1]), random.Random(kind)
    for part in range(kills):
        shutil.rmtree("run")
        moment = draw.randint(moments * part // kills + 1, moments * (part + 1) // kills)
        assert doomed(kind, moment).returncode == -signal.SIGKILL
        assert kind != "write" or list(Path("run").rglob("*.partial"))
        cli(*RUN)
        assert_holds("run", 10)
        assert_no_step_twice()
        assert not list(Path("run").rglob("*.partial"))
