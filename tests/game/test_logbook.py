"""`batch.log` in the loop, against values that are known by hand or from the play itself."""

import numpy as np
import pytest
import torch

from simtorch import SimtorchError, adversaries, hypotheses, learners
from simtorch.game.faults import nested_state
from simtorch.game.loop import Loop
from simtorch.game.seating import make_match
from simtorch.randomness.trials import Trials
from simtorch.settings import Settings

HORIZON, TRIALS = 200, 3


def play(learner, adversary, cuts=(), restart=False, **settings):
    """Return the recorded rounds, the outcomes, and the labels [B, T]."""
    settings = Settings(horizon=HORIZON, **settings)
    match = make_match(hypotheses.Blocks(8, 2), learner, adversary, "zero_one", None, settings)
    trials, seen = Trials(0, torch.arange(TRIALS), accelerated=False), []
    loop = Loop(match, trials, watch=seen.append)
    for start, stop in zip((1, *cuts), (*cuts, HORIZON + 1), strict=True):
        if restart and start > 1:
            loop = Loop(match, trials, None, nested_state({k: v.clone() for k, v in loop.state().items()}), seen.append)
        loop.play(range(start, stop))
    return match.rounds, loop.outcomes(), torch.cat([played.y for played in seen], dim=1).numpy()


def learner_that(logs):
    class Logging(learners.FTL):
        def update(self, batch, state, t, x, y):
            super().update(batch, state, t, x, y)
            logs(batch, t, y)

    return Logging()


@pytest.mark.parametrize(("cuts", "restart"), [((), False), ((2, 50, 51, 151), True)])
def test_latest_values_and_sums_stand_at_the_recorded_rounds(cuts, restart):
    def logs(batch, t, y):
        if t % 7 == 0:
            batch.log("a/b $x$", y * t)
            batch.log("plus", y > 0, cumulative=True)

    rounds, outcomes, y = play(learner_that(logs), adversaries.IID(0.3), cuts, restart)
    last = rounds // 7 * 7
    np.testing.assert_array_equal(outcomes["logged/a/b $x$"], np.where(last > 0, y[:, last - 1] * last, np.nan))
    plus = (y > 0) * (np.arange(1, HORIZON + 1) % 7 == 0)
    np.testing.assert_array_equal(outcomes["logged/plus"], plus.cumsum(axis=1)[:, rounds - 1])


@pytest.mark.parametrize("cuts", [(), (2, 90, 160)])
@pytest.mark.parametrize("hints", [None, 2])
def test_an_oblivious_adversary_may_start_to_log_late(cuts, hints):
    class Logging(adversaries.IID):
        def distribution(self, batch, state, rounds):
            if rounds[-1] > 100:
                batch.log("calls", batch.zeros() + 1, cumulative=True)
            return super().distribution(batch, state, rounds)

    learner = learners.Hinted() if hints else learners.FTL()
    rounds, outcomes, y = play(learner, Logging(0.3), cuts, hints=hints)
    assert (outcomes["logged/calls"] == (rounds - 100).clip(0)).all()
    _, silent, labels = play(learner, adversaries.IID(0.3), hints=hints)
    assert (outcomes["regret"] == silent["regret"]).all() and (y == labels).all()


def test_each_expert_of_a_mixture_logs_under_its_own_name():
    base = learner_that(lambda batch, t, y: batch.log("sigma", batch.zeros() + batch.game.sigma))
    outcomes = play(learners.UnknownSigma(base, sigma_min=0.5), adversaries.IID())[1]
    assert [outcomes[f"logged/sigma (expert {i})"][0, -1] for i in (0, 1)] == [0.5, 1]


@pytest.mark.parametrize(
    ("logs", "message"),
    [
        (lambda batch, t, y: batch.log("m", y.mean()), r"shape \[3\] on cpu, but was given a tensor .* shape \[\]"),
        (lambda batch, t, y: batch.log("m", y[:, None]), r"shape \[3, 1\]"),
        (lambda batch, t, y: batch.log("m", 0.5), "was given float. For a number"),
        (lambda batch, t, y: batch.log(y, "m"), "needs a name"),
        (lambda batch, t, y: batch.log("regret", y), 'other than "regret"'),
        (lambda batch, t, y: batch.log("m", y, t > 1), "both cumulative=True and cumulative=False"),
        (lambda batch, t, y: [batch.log(f"{t} {i}", y) for i in range(2)], "at most 256 names"),
    ],
)
def test_a_slip_gets_a_message(logs, message):
    with pytest.raises(SimtorchError, match=message):
        play(learner_that(logs), adversaries.IID())
