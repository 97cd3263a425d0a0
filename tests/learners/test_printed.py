"""Each learner against its printed pseudocode, and against a wrong version of itself."""

import math

import numpy as np
import pytest
from support import printed
from support.tolerance import alike

from simtorch import learners as st
from simtorch import simulate
from simtorch.adversaries import Replay
from simtorch.hypotheses import Table

RNG = np.random.default_rng(0)
T, X = 9, 5
BINARY = np.array([[1, 1, 1, 1, 1], [-1, 1, 1, 1, 1], [-1, -1, 1, 1, -1], [1, -1, -1, 1, -1], [-1, -1, -1, -1, -1],
                   [1, 1, -1, -1, 1], [-1, 1, -1, 1, 1]])  # fmt: skip
REAL = RNG.integers(-4, 5, (7, X)) / 4
POINTS = np.array([0, 2, 0, 4, 2, 0, 1, 0, 2])
HINTS = np.stack([POINTS, RNG.integers(X, size=T), np.full(T, 3)], axis=1)
UNIFORM, SKEWED = np.full(X, 1 / X), np.array([0.03, 0.12, 0.05, 0.7, 0.1])
HINT_MASS = np.bincount(HINTS.ravel(), minlength=X) / HINTS.size
SIGMAS = (1 / 4, 1 / 2, 1)


def ftpl_expert(s):
    return lambda sigma: printed.ftpl(s, min(T / math.sqrt(sigma), T * math.sqrt(X / 2)))


def relaxation_expert(s):
    return lambda sigma: printed.relaxation(s, math.ceil(0.2 * math.log(T) / sigma))


# The table, the loss, the measure, the printed algorithm, ours, and one that must differ.
CASES = {
    "ftpl with a measure": (BINARY, "zero_one", SKEWED, lambda s: printed.ftpl(s, 30), st.FTPL(30), st.FTPL(120)),
    "small_domain_ftpl": (BINARY, "zero_one", UNIFORM, lambda s: printed.ftpl(s, T * math.sqrt(X / 2)),
                          st.SmallDomainFTPL(dim=2), st.SmallDomainFTPL(dim=18)),
    "transductive_ftpl": (BINARY, "zero_one", UNIFORM, lambda s: printed.ftpl(s, T * math.sqrt(3 * T / 2), True),
                          st.TransductiveFTPL(), st.TransductiveFTPL(n=T)),
    "relaxation": (BINARY, "zero_one", UNIFORM, lambda s: printed.relaxation(s, math.ceil(math.log(T) * X)),
                   st.Relaxation(hint_factor=1), st.Relaxation(hint_factor=1, copies=1)),
    "relaxation with a measure": (REAL, "squared", SKEWED, lambda s: printed.relaxation(s, 2),
                                  st.Relaxation(hints=2), st.Relaxation(hints=8)),
    "hinted": (REAL, "absolute", UNIFORM, printed.hinted, st.Hinted(), st.Hinted(copies=1)),
    "hinted with samples": (BINARY, "zero_one", UNIFORM, lambda s: printed.hinted(s, 1),
                            st.Hinted(samples=1), st.Hinted()),
    "unknown_sigma over ftpl": (BINARY, "zero_one", UNIFORM, lambda s: printed.unknown_sigma(s, ftpl_expert(s), SIGMAS),
                                st.UnknownSigma(sigma_min=1 / 4), st.FTPL(n=T / 3)),
    "unknown_sigma over the relaxation": (REAL, "absolute", UNIFORM,
                                          lambda s: printed.unknown_sigma(s, relaxation_expert(s), SIGMAS),
                                          st.UnknownSigma("relaxation", 1 / 4, hint_factor=0.2),
                                          st.UnknownSigma("relaxation", 1 / 4, hint_factor=2)),
    "cover_hedge on hints": (BINARY, "zero_one", UNIFORM, lambda s: printed.cover_hedge(s, HINT_MASS, 0.7),
                             st.CoverHedge(0.7), st.CoverHedge(1.2)),
    "cover_hedge with a measure": (REAL, "absolute", SKEWED, lambda s: printed.cover_hedge(s, SKEWED, 0.6),
                                   st.CoverHedge(0.6), st.CoverHedge(0.0)),
    "gaussian_ftpl": (REAL, "zero_one", SKEWED,
                      lambda s: printed.gaussian_ftpl(s, 2 * T, math.sqrt(4 * T * math.log(4 * T))),
                      st.GaussianFTPL(sigma=1 / 4), st.GaussianFTPL(eta=2)),
    "parameter_free_ftpl": (BINARY, "zero_one", UNIFORM, printed.parameter_free_ftpl, st.ParameterFreeFTPL(), st.FTL()),
    "adahedge": (REAL, "absolute", UNIFORM, printed.adahedge, st.AdaHedge(), st.Hedge()),
}  # fmt: skip


@pytest.mark.parametrize("name", CASES)
def test_a_learner_agrees_with_its_pseudocode(name):
    table, loss, mu, algorithm, right, wrong = CASES[name]
    setting = printed.Setting(table, POINTS, table[3, POINTS], HINTS, loss, mu, np.random.default_rng(1))
    truth = [setting.regret(algorithm(setting)) for _ in range(1500)]
    adversary = Replay(setting.x, setting.y, None if "measure" in name else HINTS)
    size = {"loss": loss, "trials": 10_000, "measure": mu if mu is SKEWED else None}
    ours, mistaken = (simulate(Table(table), one, adversary, **size).regret[:, -1] for one in (right, wrong))
    assert alike(ours, truth)
    assert not alike(mistaken, truth)
