"""What a run holds on to between its batches."""

import gc

import pytest

from simtorch import adversaries, hypotheses, learners, simulate
from simtorch.randomness.trials import Trials


def living_trials():
    return sum(issubclass(type(one), Trials) for one in gc.get_objects())


@pytest.mark.parametrize("learner", [learners.FTPL(), learners.Hinted(), learners.UnknownSigma()], ids=str)
def test_a_finished_batch_is_freed_without_the_garbage_collector(learner):
    def play():
        simulate(hypotheses.Blocks(), learner, adversaries.IID(), horizon=8, trials=6, batch_size=2, hints=2)

    play()  # Compiling leaves cycles of its own.
    gc.collect()
    before = living_trials()
    gc.disable()
    try:
        play()
        assert living_trials() == before
    finally:
        gc.enable()
