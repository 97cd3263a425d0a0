"""Rounds against a user's adaptive adversary: the same bits as plain torch, and the same reports of broken rules."""

import numpy as np
import pytest
import torch

from simtorch import SimtorchError, adversaries, hypotheses, learners, simulate

POINTS, WIDTH = 12, 3
SIGNS = np.random.default_rng(0).choice([-1, 1], (7, POINTS))


class Chaser(adversaries.Adversary):
    """It moves against the learner, and then overwrites all that it was shown."""

    threadsafe = True

    def __init__(self, lists=False):
        self.lists = lists

    def init(self, batch):
        return {"start": batch.zeros(1, dtype=torch.int64), "last": batch.zeros(1) + 1}

    def distribution(self, batch, state, rounds):
        if not self.lists:
            return adversaries.Window(state["start"], state["start"] + WIDTH)
        points = batch.arange(POINTS)
        weights = (points >= state["start"]) * (points < state["start"] + WIDTH) + 0.1 * (points % 2)
        return adversaries.Probabilities(weights / weights.sum(dim=1, keepdim=True))

    def labels(self, batch, state, rounds, x):
        return -state["last"]

    def observe(self, batch, state, rounds, x, y, prediction):
        state["last"] = batch.signs(prediction > 0)
        state["start"] = (x - state["last"].long()) % (POINTS - WIDTH + 1)
        for shown in (x, y, prediction):
            shown.fill_(99)


class Own(learners.ProperLearner):
    def choose(self, batch, state, t):
        weights = batch.stream("w").below(9, t, batch.game.hypotheses.cells) - 4
        return batch.oracle(state["history"], weights).hypothesis


def play(space, learner, adversary, **keywords):
    return simulate(space, learner, adversary, horizon=60, trials=5, sigma=WIDTH / POINTS, **keywords)


def agrees(space, learner, adversary):
    fast, plain = (play(space, learner, adversary, backend=backend) for backend in ("auto", "torch"))
    np.testing.assert_array_equal(fast.regret, plain.regret)
    for key in ("oracle_calls_per_round", "models"):
        assert fast.summary.get(key) == plain.summary.get(key)


@pytest.mark.parametrize("lists", [False, True], ids=["window", "probabilities"])
@pytest.mark.parametrize("learner", [learners.FTPL(), learners.Hedge(), Own()], ids=type)
def test_single_rounds_keep_their_bits(learner, lists):
    agrees(hypotheses.Thresholds(POINTS), learner, Chaser(lists))


@pytest.mark.slow
@pytest.mark.parametrize(
    "learner",
    [
        *(learners.FTL(), learners.FTPL(), learners.FTPL(n=4e8), learners.ParameterFreeFTPL(), learners.Relaxation()),
        *(learners.AdaHedge(), learners.CoverHedge(), learners.UnknownSigma(sigma_min=0.5), Own()),
    ],
    ids=type,
)
@pytest.mark.parametrize("space", [hypotheses.Blocks(POINTS, 3), hypotheses.Table(SIGNS, list("abcdefg"))], ids=type)
def test_they_do_so_for_every_rule(space, learner):
    agrees(space, learner, Chaser())


def in_round_40(rounds, good, bad):
    """Return `good` [B, N], with `bad` in trial 3's first entry in round 40."""
    changed = good.clone()
    changed[3, 0] = bad
    return changed if rounds.start == 40 else good


class Narrow(Chaser):
    def distribution(self, batch, state, rounds):
        return adversaries.Window(batch.zeros(1).long(), in_round_40(rounds, batch.zeros(1).long() + WIDTH, 2))


class Outside(Chaser):
    def distribution(self, batch, state, rounds):
        return adversaries.Window(in_round_40(rounds, batch.zeros(1).long(), -1), POINTS)


class Unsummed(Chaser):
    def distribution(self, batch, state, rounds):
        return adversaries.Probabilities(in_round_40(rounds, batch.zeros(POINTS) + 1 / POINTS, 0))


class Halved(Chaser):
    def labels(self, batch, state, rounds, x):
        return in_round_40(rounds, batch.zeros(1) + 1, 0.5)


@pytest.mark.parametrize(
    ("adversary", "message"),
    [(Narrow(), "not σ-smooth"), (Outside(), "not a range"), (Unsummed(), "sum to 1"), (Halved(), "not ±1")],
)
def test_a_broken_rule_is_reported_with_its_round_and_trial(adversary, message):
    with pytest.raises(SimtorchError, match=f"{message}.*in round 40 of trial 3"):
        play(hypotheses.Thresholds(POINTS), learners.FTPL(), adversary)


def test_a_wild_prediction_is_blamed_before_the_adversary_that_trusted_it():
    class Wild(learners.FTL):
        def predict(self, batch, state, t, x):
            return in_round_40(range(t, t + 1), batch.zeros(1), 70.0)[:, 0]

    class Trusting(Chaser):
        def observe(self, batch, state, rounds, x, y, prediction):
            state["start"] = prediction.long()

    with pytest.raises(SimtorchError, match=r"prediction was outside .* in round 40 of trial 3\. It was 70\.0"):
        play(hypotheses.Thresholds(POINTS), Wild(), Trusting())
