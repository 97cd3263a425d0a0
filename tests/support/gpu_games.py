"""Small games that between them reach every Triton kernel and each of its branches.

No size is a multiple of a tile's. Those with more than 256 cells or hypotheses take several tiles.
"""

from dataclasses import dataclass

import numpy as np
import torch

from simtorch import adversaries, hypotheses, learners
from simtorch.game.join import find_kernel
from simtorch.game.loop import Loop
from simtorch.game.seating import make_match
from simtorch.randomness.trials import Trials
from simtorch.settings import Settings

RNG = np.random.default_rng(0)
SIGNS = hypotheses.Table(RNG.choice([-1, 1], (259, 67)), dim=3)
NAMED = hypotheses.Table(RNG.choice([-1, 1], (7, 9)), names=list("abcdefg"))
REALS = hypotheses.Table(RNG.integers(-10, 11, (11, 9)) / 10, names=list("abcdefghijk"))
STUMPS = hypotheses.Stumps(RNG.integers(0, 5, (13, 3)))
NOISY = adversaries.IID(0.3)


@dataclass(frozen=True)
class Tenths(adversaries.IID):
    """Labels in tenths, whose sums tie or not by the order in which they are taken."""

    def labels(self, batch, state, rounds, x):
        return (batch.stream("tenths").below(7, rounds) - 3).double() / 10

    def binary_labels(self, game):
        return False


@dataclass(frozen=True)
class OwnNormal(learners.ProperLearner):
    """A user's learner with one draw and one call of the oracle."""

    def choose(self, batch, state, t):
        return batch.oracle(state["history"], batch.stream("w").normal(t, batch.game.hypotheses.cells)).hypothesis


class OwnPlayout(learners.Relaxation):
    """Runs the playout's own code, which calls the single routines."""

    def update(self, *arguments):
        super().update(*arguments)


@dataclass(frozen=True)
class Named(learners.PerturbedLeader):
    noise: object

    def noise_for(self, game):
        return self.noise


def game(*parts, loss="zero_one", measure=None, horizon=5, **settings):
    return lambda: make_match(*parts, loss, measure, Settings(horizon, sigma=0.6, seed=2**63 + 5, **settings))


LINE, FEW = hypotheses.Thresholds(7), hypotheses.Blocks(50, 3, 0.8)
WITH_KERNELS = {
    "ftpl on thresholds": game(hypotheses.Thresholds(301), learners.FTPL(n=200), NOISY),
    "ftpl with many laws": game(LINE, learners.FTPL(fresh=False), adversaries.Contrarian(), measure=np.arange(7) % 3),
    "ftpl on blocks": game(hypotheses.Blocks(50, 7, 0.8), learners.FTPL(), adversaries.Contrarian(), horizon=9),
    "ftpl on a table": game(SIGNS, learners.FTPL(), NOISY),
    "ftpl on intervals": game(hypotheses.Intervals(9, 2), learners.FTPL(n=20), NOISY),
    "ftpl on stumps": game(STUMPS, learners.FTPL(n=20), NOISY),
    "ftl on a list": game(hypotheses.Thresholds(75), learners.FTL(), adversaries.Alternating(), horizon=9),
    "real noise": game(hypotheses.Intervals(5), Named(learners.FiniteNoise([-0.3, 0.1, 0.2])), NOISY),
    "a growing normal noise": game(NAMED, Named(learners.NormalNoise(lambda t: t - 1.0, per="point")), NOISY),
    "a growing Poisson noise": game(FEW, Named(learners.PoissonNoise(lambda t: 0.03 * 9**t)), NOISY, horizon=4),
    "Poisson noise drawn once": game(LINE, Named(learners.PoissonNoise(lambda t: 9**t, fresh=False)), NOISY, horizon=3),
    "uniform noise on blocks": game(FEW, Named(learners.UniformNoise(2.5, fresh=False)), NOISY, horizon=3),
    "context_ftpl": game(FEW, learners.ContextFTPL(), NOISY, hints=2, horizon=3),
    "kakade_kalai": game(LINE, learners.KakadeKalai(), NOISY, horizon=3),
    "gaussian_ftpl": game(LINE, learners.GaussianFTPL(n=400), NOISY),
    "parameter_free_ftpl": game(NAMED, learners.ParameterFreeFTPL(), NOISY),
    "transductive_ftpl": game(FEW, learners.TransductiveFTPL(), NOISY, hints=2),
    "relaxation on thresholds": game(LINE, learners.Relaxation(hints=3, copies=1), adversaries.Contrarian()),
    "relaxation on blocks": game(FEW, learners.Relaxation(hints=2), Tenths(), loss="squared"),
    "relaxation on a table": game(NAMED, learners.Relaxation(hints=10**7), NOISY),
    "hinted on reals": game(REALS, learners.Hinted(), Tenths(), loss="squared", hints=3),
    "resampled hints": game(FEW, learners.Hinted(samples=2), adversaries.HintedRealizable(), hints=3),
    "hedge on thresholds": game(hypotheses.Thresholds(257), learners.Hedge(), NOISY),
    "hedge on blocks": game(FEW, learners.Hedge(), adversaries.Contrarian(), horizon=9),
    "hedge on reals": game(REALS, learners.Hedge(), Tenths(), loss="absolute"),
    "adahedge on thresholds": game(hypotheses.Thresholds(4), learners.AdaHedge(), NOISY, horizon=7),
    "adahedge on blocks": game(FEW, learners.AdaHedge(), adversaries.Contrarian(), horizon=7),
    "adahedge on reals": game(REALS, learners.AdaHedge(), Tenths(), loss="squared"),
    "averaged hedge on thresholds": game(hypotheses.Thresholds(257), learners.Hedge(average=True), NOISY),
    "averaged hedge on blocks": game(FEW, learners.Hedge(average=True), adversaries.Contrarian(), horizon=7),
    "averaged adahedge on reals": game(REALS, learners.AdaHedge(average=True), Tenths(), loss="squared"),
    "unknown_sigma": game(FEW, learners.UnknownSigma(sigma_min=0.5), NOISY, horizon=3),
}
WITHOUT = {
    "own learner on thresholds": game(LINE, OwnNormal(), Tenths(), loss="absolute", horizon=3),
    "own learner on blocks": game(FEW, OwnNormal(), adversaries.Contrarian(), horizon=3),
    "own learner on intervals": game(hypotheses.Intervals(5, 2), OwnNormal(), NOISY, horizon=2),
    "own learner on stumps": game(STUMPS, OwnNormal(), NOISY, horizon=2),
    "own learner on a table": game(NAMED, OwnNormal(), NOISY, horizon=3),
    "own playout on a table": game(NAMED, OwnPlayout(hints=3), NOISY, horizon=2),
    "own playout on thresholds": game(LINE, OwnPlayout(hints=3), NOISY, horizon=2),
}
GAMES = WITH_KERNELS | WITHOUT


def loop_on_gpu(match, device, trials=3, watch=None):
    """Return a loop that takes the GPU's routines on `device`, and what `find_kernel` found."""
    found = find_kernel(match, torch.device(device), "gpu")
    trials = Trials(match.seed, torch.arange(trials, device=device), accelerated=True, as_gpu=True)
    return Loop(match, trials, None if isinstance(found, str) else found, watch=watch), found
