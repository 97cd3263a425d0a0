"""A run's time leaves out compiling. The clock here is a counter, so nothing depends on the machine's speed."""

import time

from numba.core import event
from numba.core.compiler_lock import global_compiler_lock

from simtorch import adversaries, hypotheses, learners, simulate


def test_a_runs_seconds_leave_out_the_compilers(monkeypatch):
    now = [0.0]
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(event, "timer", lambda: now[0])

    class Slow(learners.Learner):
        def init(self, batch):
            return {}

        def predict(self, batch, state, t, x):
            with global_compiler_lock:  # numba holds it to compile, and to load from its cache.
                now[0] += 100
            now[0] += 1
            return batch.zeros()

        def update(self, batch, state, t, x, y):
            pass

    game = {"horizon": 3, "trials": 2, "backend": "torch", "threads": 1}
    assert simulate(hypotheses.Blocks(), Slow(), adversaries.IID(), **game).summary["seconds"] == 3
