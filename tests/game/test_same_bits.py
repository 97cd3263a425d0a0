"""A trial depends on the seed and its own number alone."""

import random

import numpy as np
import pytest
import torch

from simtorch import adversaries as a
from simtorch import hypotheses as h
from simtorch import learners, simulate

RNG = np.random.default_rng(0)
CLASSES = {
    "thresholds": h.Thresholds(83),
    "whole runs of thresholds": h.Thresholds(64),
    "sparse thresholds": h.Thresholds(9001),
    "blocks": h.Blocks(50, 7, 0.9),
    "small table": h.Table(RNG.choice([-1, 1], (9, 13))),
    "large table": h.Table(RNG.choice([-1, 1], (131, 67))),
    "sparse table": h.Table(RNG.choice([-1, 1], (23, 5003)), dim=4),
}
LEARNERS = [
    learners.FTL(),
    learners.FTPL(n=20),
    learners.FTPL(n=3e6),
    learners.FTPL(n=900, fresh=False),
    learners.Hedge(),
]
ADVERSARIES = [a.IID(0.2), a.Contrarian(), a.Alternating()]


@pytest.mark.parametrize("name", CLASSES)
@pytest.mark.parametrize("learner", LEARNERS, ids=str)
def test_kernels_give_the_bits_of_plain_torch(name, learner):
    hypotheses, large = CLASSES[name], "sparse" in name
    for adversary in ADVERSARIES[: 1 if large else 3]:
        size = {"horizon": 6 if large else 25, "trials": 3 if large else 11, "sigma": 0.7}
        tuned, plain = (simulate(hypotheses, learner, adversary, backend=b, **size) for b in ("auto", "torch"))
        assert (tuned.summary["backend"], plain.summary["backend"]) == ("numba", "torch")
        np.testing.assert_array_equal(tuned.regret, plain.regret)
        assert tuned.summary["oracle_calls_per_round"] == plain.summary["oracle_calls_per_round"]


@pytest.mark.parametrize("loss", ["zero_one", "squared"])
@pytest.mark.parametrize(
    ("learner", "adversary"),
    [
        (learners.Relaxation(), a.IID(0.2)),
        (learners.Relaxation(hints=1, copies=1), a.Contrarian()),
        (learners.Hinted(), a.IID(0.2)),
        (learners.Hinted(copies=1), a.HintedRealizable()),
    ],
    ids=str,
)
def test_the_relaxations_kernels_on_blocks_give_them_too(learner, adversary, loss):
    size = {"horizon": 20, "trials": 11, "sigma": 1, "hints": 5, "loss": loss}
    tuned, plain = (simulate(CLASSES["blocks"], learner, adversary, backend=b, **size) for b in ("auto", "torch"))
    np.testing.assert_array_equal(tuned.regret, plain.regret)
    assert tuned.summary["oracle_calls_per_round"] == 2


@pytest.mark.parametrize("learner", [learners.FTPL(), learners.Relaxation(), learners.GaussianFTPL()], ids=str)
def test_with_a_base_measure_too(learner):
    size = {"horizon": 12, "trials": 9, "sigma": 0.3, "measure": np.arange(45) % 40}
    tuned, plain = (simulate(h.Thresholds(45), learner, a.IID(0.1), backend=b, **size) for b in ("auto", "torch"))
    np.testing.assert_array_equal(tuned.regret, plain.regret)


@pytest.mark.parametrize(
    "parts",
    [
        (h.Thresholds(200), learners.FTPL(), a.Bisection()),
        (h.Thresholds(200), learners.Hedge(), a.Contrarian()),
        (h.Table(RNG.uniform(-1, 1, (151, 77))), learners.Relaxation(hints=3), a.Regression()),
        (h.Table(RNG.uniform(-1, 1, (151, 77))), learners.ParameterFreeFTPL(), a.Drifting()),
        (h.Blocks(40, 19), learners.Hinted(), a.Regression()),
    ],
    ids=["ftpl", "hedge", "relaxation", "parameter_free_ftpl", "hinted"],
)
def test_trials_batch_size_and_threads_change_nothing(parts):
    game = {"horizon": 140, "loss": "squared", "hints": 3, "sigma": 0.1}
    whole = simulate(*parts, trials=131, threads=2, **game)
    np.testing.assert_array_equal(whole.trial, np.arange(131))
    for trials, layout in ((131, {"threads": 1, "batch_size": 70}), (37, {"threads": 3}), (2, {"batch_size": 1})):
        part = simulate(*parts, trials=trials, **layout, **game)
        np.testing.assert_array_equal(part.regret, whole.regret[:trials])
        assert part.summary["bound"] == whole.summary["bound"]


def test_all_64_bits_of_the_seed_count():
    seeds = (0, 1, 2**32, 2**63, 2**64 - 1)
    runs = [simulate(h.Blocks(), learners.FTPL(), a.IID(), horizon=50, trials=8, seed=seed) for seed in seeds]
    assert len({run.regret.tobytes() for run in runs}) == len(seeds)


def test_two_learners_meet_the_same_oblivious_sequence():
    traces = [simulate(h.Blocks(), one, a.IID(0.3), horizon=30, trials=4).trace(3) for one in LEARNERS[:2]]
    for column in ("x", "y"):
        np.testing.assert_array_equal(traces[0][column], traces[1][column])


@pytest.mark.parametrize("backend", ["auto", "torch"])
def test_global_state_is_left_alone(backend):
    def state():
        generators = random.getstate(), repr(np.random.get_state()[1].tolist()), torch.get_rng_state().tolist()
        return generators, np.random.get_state()[2], torch.get_num_threads()

    before = state()
    simulate(CLASSES["large table"], learners.FTPL(), a.IID(0.1), horizon=9, trials=5, backend=backend, threads=3)
    assert state() == before
