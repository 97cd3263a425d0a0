"""Users' parts share the threads where that is safe, and keep to one where it is not."""

import threading

import numpy as np
import pytest
import torch
from torch import rand

from simtorch import Loss, learners, simulate
from simtorch import adversaries as a
from simtorch import hypotheses as h
from simtorch.protocol.threads import why_one_thread

LOG = []


def scaled(draws):
    return 5 * draws


class Pure(learners.ProperLearner):
    def choose(self, batch, state, t):
        return batch.oracle(state["history"], self.noise(batch, t)).hypothesis

    def noise(self, batch, t):
        return scaled(batch.stream("w").normal(t, batch.game.hypotheses.cells))


class Remembers(Pure):
    def noise(self, batch, t):
        self.last = super().noise(batch, t)
        return self.last


class Logs(Pure):
    def noise(self, batch, t):
        LOG.append(threading.get_ident())
        return super().noise(batch, t)


class Vouched(Logs):
    threadsafe = True


class Buffered(Pure):
    def __init__(self):
        self.buffer = torch.zeros(3)


class Seeded(Pure):
    def noise(self, batch, t):
        return rand(batch.size, 3)


@pytest.mark.parametrize(
    ("part", "cause"),
    [
        (Remembers(), "assigns to `last`"),
        (Logs(), "can be changed"),
        (Buffered(), "`buffer` can be changed"),
        (Seeded(), "`rand` uses shared state"),
        (lambda p, y: np.random.random() * p, "uses `random`"),
        (Loss(lambda p, y: LOG.append(p), 1), "`LOG` can be changed"),
        (learners.UnknownSigma(Remembers()), "assigns to `last`"),
    ],
)
def test_shared_state_is_found(part, cause):
    assert cause in why_one_thread(part)


@pytest.mark.parametrize("part", [Pure(), Vouched(), learners.UnknownSigma(Pure()), a.Contrarian(), Loss(torch.sub, 1)])
def test_pure_code_is_threadsafe(part):
    assert why_one_thread(part) is None


def test_the_threads_follow_and_change_no_result():
    def play(learner):
        LOG.clear()
        result = simulate(h.Thresholds(1024), learner, a.IID(0.1), horizon=9, trials=256, threads=2)
        return result.regret.tobytes(), result.summary["engine"]["one_thread"], threading.get_ident() in LOG

    (pure, *shared), (vouched, *spread), (logs, *alone) = map(play, (Pure(), Vouched(), Logs()))
    assert pure == vouched == logs == play(Remembers())[0]
    assert shared == spread == [None, False]
    assert "can be changed" in alone[0] and alone[1]
