"""Derived parameters, bounds, notes and counted oracle calls."""

import itertools
import math

import numpy as np
import pytest
import torch
from scipy import stats
from support.tolerance import LIMIT, agrees, alike

from simtorch import adversaries as a
from simtorch import hypotheses as h
from simtorch import learners, simulate
from simtorch.game.bound import find_bound
from simtorch.game.seating import make_match
from simtorch.protocol.batch import Batch
from simtorch.protocol.players import Bound
from simtorch.settings import Settings


def summary(learner, hypotheses=None, adversary=None, **settings):
    parts = hypotheses or h.Blocks(64, 4), learner, adversary or a.IID()
    return simulate(*parts, **{"horizon": 20, "trials": 3, "sigma": 0.25, **settings}).summary


@pytest.mark.parametrize(
    ("learner", "sigma", "n"),
    [
        (learners.FTPL(), 0.25, 40),
        (learners.FTPL(), 1 / 64, 80),  # T√(|X|/d), with |X| counted before points are merged.
        (learners.FTPL(sigma=1), 0.25, 20),
        (learners.FTPL(dim=1), 1 / 64, 160),
        (learners.SmallDomainFTPL(), 1, 80),
        (learners.TransductiveFTPL(), 1, 20 * math.sqrt(5)),
    ],
)
def test_n_is_the_papers(learner, sigma, n):
    assert summary(learner, sigma=sigma)["parameters"]["n"] == pytest.approx(n)


def test_the_bound_of_lemma_4_8():
    bound, k = summary(learners.FTPL())["bound"], np.arange(-80, 81)
    exact = 4 * (np.abs(k) @ stats.skellam.pmf(k, 5, 5)) / 2 + 20 * math.sqrt(64 / 40)
    assert abs(bound["value"] - exact) <= LIMIT * bound["stderr"] < 0.1
    assert bound["source"] == "Lemma 4.8"


def test_the_bound_of_the_relaxation_has_its_coupling_term():
    bound, k = summary(learners.Relaxation(hints=3), h.Blocks(4, 1))["bound"], np.arange(61)
    exact = np.abs(2 * k - 60) @ stats.binom.pmf(k, 60, 0.5) + 20 * (10 * 20 * 3 * 0.75**3)
    assert abs(bound["value"] - exact) <= LIMIT * bound["stderr"] < 0.5


def test_the_bounds_of_hedge():
    assert summary(learners.Hedge())["bound"]["value"] == pytest.approx(math.sqrt(20 * math.log(16) / 2))
    assert summary(learners.Hedge(0.1))["bound"]["value"] == pytest.approx(math.log(16) / 0.1 + 0.1 * 20 / 8)


@pytest.mark.parametrize(
    ("learner", "settings", "reason"),
    [
        (learners.Relaxation(sigma=0.5), {}, "told σ = 0.5"),
        (learners.UnknownSigma("relaxation", sigma_min=0.5), {}, "told σ = 0.5"),
        (learners.FTPL(fresh=False), {}, "fresh"),
        (learners.FTPL(), {"oracle_slack": 1}, "exact oracle"),
        (learners.Hinted(samples=2), {"hints": 2}, "every hint once"),
        (learners.GaussianFTPL(), {}, "hidden constants"),
        (learners.FTL(), {}, "linear regret"),
    ],
)
def test_where_no_bound_applies_the_summary_says_why(learner, settings, reason):
    found = summary(learner, **settings)
    assert found["bound"] is None
    assert reason in found["no_bound"]


def test_the_relaxation_says_when_its_hints_swamp_the_data():
    found = summary(learners.Relaxation())
    assert found["parameters"]["K"] == math.ceil(100 * math.log(20) / 0.25)
    assert "hint_factor" in found["notes"][0] and "copies" in found["notes"][0]
    assert summary(learners.Relaxation(hints=1, copies=1), horizon=100)["notes"] == []


@pytest.mark.parametrize("backend", ["auto", "torch"])
@pytest.mark.parametrize(
    ("learner", "calls"),
    [
        (learners.FTPL(), 1),
        (learners.Hedge(), 0),
        (learners.Relaxation(), 2),
        (learners.Hinted(), 2),
        (learners.UnknownSigma(sigma_min=1 / 8), 4),
        (learners.UnknownSigma("relaxation", sigma_min=0.3), 6),
    ],
)
def test_oracle_calls_are_counted(learner, calls, backend):
    found = summary(learner, h.Halfspaces(3), hints=2, horizon=4, backend=backend)
    assert found["oracle_calls_per_round"] == calls


def test_a_learner_that_calls_more_is_counted_more():
    class Wasteful(learners.FTPL):
        def choose(self, batch, state, t):
            if t % 2:
                super().choose(batch, state, t)
            return super().choose(batch, state, t)

    assert summary(Wasteful())["oracle_calls_per_round"] == 1.5


def test_a_cover_covers_and_reports_its_size():
    parameters = summary(learners.CoverHedge(epsilon=0.2), h.Thresholds(100))["parameters"]
    assert (parameters["cover_size"], parameters["cover_radius"]) == (10, pytest.approx(0.1))  # θ = 0, 11, ..., 99
    scale = 20 * math.log(20) / 0.25
    assert summary(learners.CoverHedge(), h.Thresholds(100))["parameters"]["epsilon"] == math.log(scale) / scale
    hinted = summary(learners.CoverHedge(), h.Thresholds(100), a.Replay([5, 9, 5], [1, 1, 1]), horizon=3, hints=1)
    assert (hinted["parameters"]["cover_size"], hinted["parameters"]["epsilon"]) == (3, 1 / 3)


def test_an_inexact_oracle_costs_regret_in_step_with_its_slack():
    """With one label on one block, follow-the-leader is wrong in rounds 2..ε + 1. Round 1 is a tie, which says -1."""
    for slack, label in itertools.product((0.5, 3, 7.5), (-1, 1)):
        found = summary(learners.FTL(), h.Blocks(1, 1), a.Replay([0] * 20, [label] * 20), oracle_slack=slack)
        assert found["regret"]["mean"] == math.floor(slack) + (label > 0)


@pytest.mark.parametrize("seed", range(3))
def test_cells_on_which_all_agree_add_no_error_to_a_bound(seed):
    """4 blocks get 1,024 hints each, and a million lie outside them. Theorem 3.1 gives 4 E|S_1024| = 102.10."""
    parts = h.Blocks(1024, 4, 4 / 1024), learners.Hinted(), a.HintedAlternating()
    bound, _, _ = find_bound(make_match(*parts, "zero_one", None, Settings(horizon=4096, seed=seed)))
    truth = 4 * 1024 * stats.binom.pmf(512, 1024, 0.5)
    assert round(truth, 2) == 102.10
    assert abs(bound["value"] - truth) < LIMIT * bound["stderr"] <= LIMIT * 0.0101 * bound["value"]


def test_a_bound_of_ones_own_is_estimated_to_a_hundredth():
    class Noisy(learners.FTL):
        def width(self, game):
            return 2**16  # So that the first draws are few.

        def bound(self, batch):
            return Bound(10 + 5 * batch.stream("bound").normal(0), "mine")

    bound = summary(Noisy())["bound"]
    assert abs(bound["value"] - 10) < LIMIT * bound["stderr"] <= LIMIT * 0.0101 * bound["value"]


@pytest.mark.parametrize("measure", [None, np.arange(1.0, 17.0)], ids=["uniform", "weighted"])
@pytest.mark.parametrize("adversary", [a.IID(), a.Bisection()], ids=["a steady window", "a moving one"])
def test_a_bound_gets_hint_counts_with_the_law_of_the_dealt_hints(adversary, measure):
    tallied, dealt = [], []

    class Counting(learners.Hinted):
        def bound(self, batch):
            tallied.append(batch.hint_counts())
            dealt.append(Batch.hint_counts(batch))
            return Bound(batch.zeros() + 1, "a test")

    summary(Counting(), h.Thresholds(16), adversary, horizon=64, hints=2, measure=measure)
    tallied, dealt = torch.cat(tallied).numpy(), torch.cat(dealt).numpy()
    assert (tallied.sum(axis=1) == 128).all()
    assert (tallied == dealt).all() == isinstance(adversary, a.Bisection)
    for cell in range(16):  # Both share each trial's window, so they are compared in pairs.
        assert agrees(tallied[:, cell] - dealt[:, cell], 0)
    assert agrees(tallied.max(axis=1) - dealt.max(axis=1), 0)
    windowless = np.random.default_rng(0).multinomial(128, dealt.mean(axis=0) / 128, len(dealt))
    assert not agrees(windowless.max(axis=1) - dealt.max(axis=1), 0)


def test_a_learner_that_goes_round_the_oracle_gets_a_note():
    class Direct(learners.ProperLearner):
        def choose(self, batch, state, t):
            return batch.game.hypotheses.erm(batch, state["history"]).hypothesis

    class Counted(learners.ProperLearner):
        def choose(self, batch, state, t):
            return batch.oracle(state["history"], batch.zeros(batch.game.hypotheses.cells)).hypothesis

    assert "oracle_slack had no effect" in summary(Direct(), oracle_slack=1)["notes"][0]
    assert "oracle_slack had no effect" in summary(learners.Hedge(), oracle_slack=1)["notes"][0]
    assert not summary(Counted(), oracle_slack=1)["notes"]


def test_a_replayed_sequence_records_its_own_sigma():
    found = summary(learners.FTPL(), adversary=a.Replay([0] * 20, [1] * 20), sigma=1)
    assert found["parameters"]["sigma"] == found["config"]["sigma"] == 1 / 64


def test_the_experts_of_unknown_sigma_have_randomness_of_their_own():
    """Below σ = d/|X| all experts have one n. If they shared a draw, they would agree in every round."""
    seen = []

    class Watched(learners.UnknownSigma):
        def update(self, batch, state, t, x, y):
            seen.append(state["advice"].clone())
            super().update(batch, state, t, x, y)

    summary(Watched(sigma_min=1 / 64, sigma_max=1 / 32), horizon=1, trials=4000)
    first, second = seen[0].numpy().T
    assert alike(first * second, first * np.roll(second, 1))
