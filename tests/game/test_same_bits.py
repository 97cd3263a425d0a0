"""A trial depends on the seed and its own number alone."""

import contextlib
import random

import numpy as np
import pytest
import torch
from support import pairings

from simtorch import adversaries as a
from simtorch import hypotheses as h
from simtorch import learners, simulate
from simtorch.cli import catalog
from simtorch.errors import UnsuitedError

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
        fast, plain = (simulate(hypotheses, learner, adversary, backend=b, **size) for b in ("auto", "torch"))
        assert (fast.summary["backend"], plain.summary["backend"]) == ("numba", "torch")
        assert large or fast.summary["engine"]["kernel"]
        np.testing.assert_array_equal(fast.regret, plain.regret)
        assert fast.summary["oracle_calls_per_round"] == plain.summary["oracle_calls_per_round"]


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
    fast, plain = (simulate(CLASSES["blocks"], learner, adversary, backend=b, **size) for b in ("auto", "torch"))
    np.testing.assert_array_equal(fast.regret, plain.regret)
    assert fast.summary["oracle_calls_per_round"] == 2


@pytest.mark.parametrize("learner", [learners.FTPL(), learners.Relaxation(), learners.GaussianFTPL()], ids=str)
def test_with_a_base_measure_too(learner):
    size = {"horizon": 12, "trials": 9, "sigma": 0.3, "measure": np.arange(45) % 40}
    fast, plain = (simulate(h.Thresholds(45), learner, a.IID(0.1), backend=b, **size) for b in ("auto", "torch"))
    np.testing.assert_array_equal(fast.regret, plain.regret)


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


ODD = {
    "thresholds": h.Thresholds(333),
    "listed thresholds": h.Thresholds(4099),
    "blocks": h.Blocks(100, 37, 0.9),
    "unions": h.Intervals(45, 3),
    "stumps": h.Stumps(RNG.normal(size=(150, 3)).round(1)),
    "hazan_koren": h.HazanKoren(5, 3),
    "table": h.Table(RNG.choice([-1, 1], (75, 45)), names=[*map(str, range(75))]),
    "real table": h.Table(RNG.uniform(-1, 1, (37, 301))),
}


@pytest.mark.slow
@pytest.mark.parametrize("name", ODD)
def test_no_cut_into_blocks_changes_a_bit(name, monkeypatch):
    """Blocks of 32 examples cut across trials, rounds and the oracle's slots. Labels in tenths make rounding count."""
    monkeypatch.setattr("simtorch.hypotheses.examples_cpu.BLOCK_BYTES", 1)
    hypotheses, game = ODD[name], {"horizon": 70 if "listed" in name else 37, "trials": 19, "sigma": 0.02}
    tenths = a.Replay(RNG.integers(20, size=70), RNG.integers(-10, 11, 70) / 10)
    pairs = [(learners.FTL(), tenths), (learners.Relaxation(hints=2), tenths), (learners.Relaxation(), a.Contrarian())]
    perturbed = learners.FTPL(n=40) if hypotheses.binary else learners.GaussianFTPL()
    for pair in [*pairs[: 1 if "listed" in name else 3], (perturbed, a.Contrarian()), (perturbed, a.IID(0.2))]:
        fast, plain = (simulate(hypotheses, *pair, loss="squared", backend=b, **game) for b in ("auto", "torch"))
        np.testing.assert_array_equal(fast.regret, plain.regret, err_msg=str(pair))


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["auto", "torch"])
def test_no_part_minds_the_default_device_of_torch(backend):
    def play(names):
        parts = [pairings.part(group, name) for group, name in zip(catalog.PARTS, names, strict=True)]
        game = {"horizon": 4, "trials": 2, "sigma": 0.5, "hints": 2 if "hinted" in names[1] else None}
        with contextlib.suppress(UnsuitedError):
            result = simulate(*parts, device="cpu", backend=backend, threads=1, **game)
            return result.regret.tolist(), result.trace(0)["loss"].tolist()

    expected = [play(names) for names in pairings.each_part_once()]
    with torch.device("meta"):
        assert [play(names) for names in pairings.each_part_once()] == expected
    assert sum(map(bool, expected)) > 30
