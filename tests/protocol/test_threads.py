"""A user's code shares threads only where it says that it may."""

import dataclasses

import numba
import numpy as np
import pytest
import torch
from support import pairings

from simtorch import Loss, adversaries, hypotheses, learners, simulate
from simtorch.protocol.threads import why_one_thread

GAME = {"horizon": 6, "trials": 4, "threads": 2}


def reason(space=None, learner=None, adversary=None, **keywords):
    parts = space or hypotheses.Thresholds(8), learner or learners.FTPL(), adversary or adversaries.IID()
    return simulate(*parts, **GAME, **keywords).summary["engine"]["one_thread"]


class Own(learners.ProperLearner):
    def choose(self, batch, state, t):
        return batch.oracle(state["history"]).hypothesis


class Declared(Own):
    threadsafe = True


class DeclaredThenChanged(Declared):
    def choose(self, batch, state, t):
        return super().choose(batch, state, t)


class Refuses(learners.FTPL):
    threadsafe = False


@dataclasses.dataclass(frozen=True)
class OnlySetsUp(learners.FTPL):
    random_scale: float = 2.0

    def sample_size(self, game):
        return self.helper() * game.horizon

    def helper(self):
        return self.random_scale


class OwnRate(learners.Hedge):
    def eta(self, game):
        return 0.5


class OwnNoise(learners.PerturbedLeader):
    class Noise(learners.FiniteNoise):
        def draw(self, batch, t, state=None):
            return super().draw(batch, t, state)

    def noise_for(self, game):
        return self.Noise([-1, 1])


class OwnLabels(adversaries.IID):
    def labels(self, batch, state, rounds, x):
        return -super().labels(batch, state, rounds, x)


class KeepsPrefix(hypotheses.Linear):
    domain_size, dim = 256, 1

    def maximise(self, trials, weights):
        self.prefix = torch.nn.functional.pad(weights.cumsum(1), (1, 0))
        theta = self.prefix.argmin(1, keepdim=True)
        gain = self.prefix[:, -1] - 2 * self.prefix.gather(1, theta)[:, 0]
        return trials.signs(trials.arange(self.domain_size) >= theta), gain


def mistakes(prediction, y):
    return (1 - prediction * y) / 2


@pytest.mark.parametrize("learner", [Declared(), OnlySetsUp(), OwnRate(), learners.UnknownSigma(Declared())], ids=type)
def test_declared_code_and_set_up_code_keep_every_thread(learner):
    assert reason(learner=learner) is None


@pytest.mark.parametrize(
    ("parts", "name"),
    [
        ({"learner": Own()}, "Own"),
        ({"learner": DeclaredThenChanged()}, "DeclaredThenChanged"),
        ({"learner": learners.UnknownSigma(Own())}, "Own"),
        ({"learner": OwnNoise()}, "Noise"),
        ({"adversary": OwnLabels()}, "OwnLabels"),
        ({"space": KeepsPrefix()}, "KeepsPrefix"),
        ({"loss": Loss(mistakes, 0.5)}, "the loss"),
    ],
)
def test_other_code_gets_one_thread_and_is_told_how_to_get_more(parts, name):
    said = reason(**parts)
    assert said.startswith(f"{name} is not declared") and "threadsafe=True" in said.replace(" ", "")


def test_a_loss_can_be_declared_and_a_class_can_refuse():
    assert reason(loss=Loss(mistakes, 0.5, threadsafe=True)) is None
    assert reason(learner=Refuses()) == "Refuses is not `threadsafe`"


@pytest.mark.parametrize("name", [name for name in learners.__all__ if name.endswith("Noise")])
def test_a_named_law_keeps_every_thread(name):
    class Named(learners.PerturbedLeader):
        def noise_for(self, game):
            return getattr(learners, name)([-1, 1] if name == "FiniteNoise" else lambda t: t)

    assert reason(learner=Named()) is None


def test_every_shipped_part_is_declared():
    names = pairings.NAMES
    triples = [("blocks", learner, adversary) for learner in names["learner"] for adversary in ("iid", "contrarian")]
    triples += [(space, "ftl", adversary) for space in names["hypotheses"] for adversary in names["adversary"]]
    for name, match in pairings.matches(triples, horizon=8, vary=False):
        for part in (match.game.hypotheses, match.learner, match.adversary, match.game.loss):
            assert why_one_thread(part, match.game) is None, name


def test_a_class_with_scratch_space_gives_the_regrets_of_one_thread():
    game = KeepsPrefix(), learners.FTPL(), adversaries.IID(0.1)
    one, two = (simulate(*game, horizon=16, trials=512, threads=threads).regret for threads in (1, 2))
    np.testing.assert_array_equal(one, two)


def test_a_learner_may_call_compiled_code_of_its_own():
    double = numba.njit(lambda t: 2 * t)

    class Compiled(Own):
        def choose(self, batch, state, t):
            return batch.oracle(state["history"], batch.zeros(1) + double(t)).hypothesis

    assert reason(learner=Compiled()).startswith("Compiled is not declared")
