"""Which games get a kernel, and that the summary says so."""

from pathlib import Path

import numpy as np
import pytest
import torch
from support import pairings

from simtorch import Loss, SimtorchError, learners, simulate
from simtorch import adversaries as a
from simtorch import hypotheses as h
from simtorch.game.join import find_kernel

REAL = np.random.default_rng(0).uniform(-1, 1, (11, 7))
UNEVEN = Loss(lambda p, y: (p - y).abs() * (3 + y) / 8, 0.5)
GAME = {"horizon": 12, "trials": 5, "sigma": 0.5, "hints": 2}


class Plain(h.Thresholds):
    pass


class Cautious(learners.FTPL):
    def sample_size(self, game):
        return 4 * super().sample_size(game)


class Coins(learners.PerturbedLeader):
    def __init__(self, *law):
        self.noise = learners.FiniteNoise(*law)

    def noise_for(self, game):
        return self.noise


def lacks_the_file(name, reason):
    """A class need not have a routine for Hedge."""
    folder = Path(h.__file__).parent / name
    return "no weights_cpu routine" in reason and folder.is_dir() and not (folder / "weights_cpu.py").exists()


def test_every_shipped_pair_has_a_kernel():
    pairs = [(name, learner, "iid") for name in pairings.NAMES["hypotheses"] for learner in pairings.NAMES["learner"]]
    found = {
        name: find_kernel(match, torch.device("cpu"), "cpu")
        for name, match in pairings.matches(pairs, horizon=8, vary=False)
        if "minimax" not in name  # It looks its moves up in the solver's table.
    }
    assert len(found) > 120
    without = {name: kernel for name, kernel in found.items() if isinstance(kernel, str)}
    without = {name: reason for name, reason in without.items() if not lacks_the_file(name.split()[0], reason)}
    assert all(name.startswith("long thresholds") and "list" in reason for name, reason in without.items()), without


@pytest.mark.parametrize(
    ("hypotheses", "learner", "adversary", "loss"),
    [
        (Plain(83), Cautious(), a.IID(0.2), "zero_one"),
        (Plain(83), Coins([-3, 0, 3], [1, 2, 1]), a.Contrarian(), "zero_one"),
        (Plain(83), Coins([-0.25, 0.5, 1e3], [5, 5, 1]), a.IID(0.2), UNEVEN),
        (Plain(83), learners.Relaxation(), a.Contrarian(), UNEVEN),
        (h.Table(REAL, names=list("abcdefghijk")), learners.GaussianFTPL(), a.Regression(), UNEVEN),
        (h.Table(REAL), learners.FTL(), a.Contrarian(), UNEVEN),
        (h.Table(REAL, names=list("abcdefghijk")), learners.UnknownSigma(learners.GaussianFTPL()), a.IID(), "squared"),
    ],
    ids=["subclasses", "finite noise", "real noise", "a loss", "named rows", "a loss and replies", "a mixture"],
)
def test_a_users_parts_keep_the_kernel(hypotheses, learner, adversary, loss):
    fast, plain = (simulate(hypotheses, learner, adversary, loss=loss, backend=b, **GAME) for b in ("auto", "torch"))
    assert fast.summary["engine"]["kernel"] and not plain.summary["engine"]["kernel"]
    np.testing.assert_allclose(fast.regret, plain.regret, rtol=0, atol=1e-12)  # Normal labels agree to rounding.
    for key in ("oracle_calls_per_round", "models"):
        assert fast.summary.get(key) == plain.summary.get(key)


def test_overridden_code_runs_and_is_named():
    class Stubborn(learners.FTPL):
        def choose(self, batch, state, t):
            return batch.zeros(dtype=torch.int64)

    class Stuck(h.Thresholds):
        def maximise(self, trials, weights):
            return trials.zeros(dtype=torch.int64), super().maximise(trials, weights)[1]

    class Borrowed(learners.FTPL):
        def examples(self, game):
            return self

        def draw(self, batch, t):
            return batch.zeros(83) + 99

    adversary = a.Replay(range(12), [-1] * 12)
    for hypotheses, learner, reason in (
        (Plain(83), Stubborn(), "Stubborn has its own `choose`"),
        (Stuck(83), learners.FTPL(), "Stuck has its own `maximise`"),
        (Plain(83), Borrowed(), "Sampler has no cpu routine"),
    ):
        result = simulate(hypotheses, learner, adversary, trials=3)
        assert result.summary["engine"]["reason"] == reason
        assert (result.regret[:, -1] == 12).all()


def test_any_learner_can_be_the_base_of_unknown_sigma():
    class ReadsSigma(learners.ProperLearner):
        def choose(self, batch, state, t):
            return learners.FTPL().choose(batch, state, t)

    bases = (
        "ftpl",
        learners.FTPL(),
        ReadsSigma(),
        ReadsSigma,
        lambda s: learners.FTPL(sigma=s),
        "simtorch.learners.FTPL",
    )
    runs = [simulate(Plain(83), learners.UnknownSigma(base, 0.1), a.IID(0.2), **GAME) for base in bases]
    assert len({run.regret.tobytes() for run in runs}) == 1
    assert runs[1].summary["bound"] == runs[0].summary["bound"]
    assert runs[2].summary["engine"]["reason"] == "ReadsSigma has its own `choose`"


class Discounting(learners.ProperLearner):
    """It replaces its history's tensors, and in odd rounds gives its hypothesis in another dtype."""

    def choose(self, batch, state, t):
        state["history"] = {name: tensor / 2 for name, tensor in state["history"].items()}
        weights = batch.stream("w").below(5, t, batch.game.hypotheses.cells) - 2
        chosen = batch.oracle(state["history"], weights).hypothesis
        return chosen.int() if t % 2 and isinstance(batch.game.hypotheses, Plain) else chosen


@pytest.mark.parametrize("hypotheses", [Plain(83), h.Blocks(), h.Table(REAL, names=list("abcdefghijk"))], ids=type)
@pytest.mark.parametrize(("adversary", "loss"), [(a.IID(0.2), UNEVEN), (a.Contrarian(), "squared")], ids=type)
def test_a_learner_that_only_chooses_plays_as_in_plain_torch(hypotheses, adversary, loss):
    fast, plain = (
        simulate(hypotheses, Discounting(), adversary, loss=loss, backend=b, **GAME) for b in ("auto", "torch")
    )
    np.testing.assert_array_equal(fast.regret, plain.regret)
    assert fast.summary.get("models") == plain.summary.get("models")


def test_a_row_outside_the_table_is_an_error():
    class Beyond(learners.ProperLearner):
        def choose(self, batch, state, t):
            return batch.zeros(dtype=torch.int64) + len(REAL)

    with pytest.raises(SimtorchError, match="round 1"):
        simulate(h.Table(REAL), Beyond(), a.IID(), **GAME)
