"""Small games of every shipped learner, class and adversary, whose regrets record.py stores for a release."""

import itertools

import numpy as np
from released import own_parts

from simtorch import adversaries as a
from simtorch import hypotheses as h
from simtorch import learners, simulate
from simtorch.errors import UnsuitedError

SIGNS = np.where(np.sin(np.arange(131 * 67).reshape(131, 67) ** 2) > 0, 1, -1)
REALS = np.round(np.sin(np.arange(70 * 41).reshape(70, 41) ** 2), 9)
CLASSES = {
    "thresholds": h.Thresholds(83),
    "long thresholds": h.Thresholds(4500),
    "blocks": h.Blocks(50, 5, 0.9),
    "intervals": h.Intervals(37),
    "unions": h.Intervals(13, 2),
    "stumps": h.Stumps(np.round(4 * REALS[:45, :3])),
    "small table": h.Table(SIGNS[:9, :13]),
    "table": h.Table(SIGNS, names=[f"model {i}" for i in range(len(SIGNS))], dim=5),
    "real table": h.Table(REALS),
    "halfspaces": h.Halfspaces(3),
    "ramps": h.Ramps(20, 7),
    "steps": h.Steps(12, 2, 3),
    "hazan_koren": h.HazanKoren(4, 2),
}
LEARNERS = {
    "adahedge": learners.AdaHedge(),
    "cover_hedge": learners.CoverHedge(),
    "ftl": learners.FTL(),
    "ftpl": learners.FTPL(),
    "wide ftpl": learners.FTPL(n=3e6),
    "stale ftpl": learners.FTPL(n=900, fresh=False),
    "gaussian_ftpl": learners.GaussianFTPL(),
    "hedge": learners.Hedge(),
    "hinted": learners.Hinted(),
    "sampled hinted": learners.Hinted(copies=1, samples=5),
    "parameter_free_ftpl": learners.ParameterFreeFTPL(),
    "relaxation": learners.Relaxation(),
    "light relaxation": learners.Relaxation(hints=2, copies=1),
    "small_domain_ftpl": learners.SmallDomainFTPL(),
    "transductive_ftpl": learners.TransductiveFTPL(),
    "unknown_sigma": learners.UnknownSigma(sigma_min=0.1),
    "unknown_sigma on the relaxation": learners.UnknownSigma("relaxation", 0.25, hint_factor=1),
}
SETTINGS = {
    "iid": (a.IID(0.2), {}),
    "contrarian": (a.Contrarian(), {"loss": "absolute"}),
    "regression": (a.Regression(), {"loss": "squared", "measure": True}),
}
GAMES = [
    names for names in itertools.product(CLASSES, LEARNERS, SETTINGS) if names[:2] != ("long thresholds", "cover_hedge")
]


class Coins(learners.PerturbedLeader):
    def noise_for(self, game):
        return learners.FiniteNoise([-3, 0, 2.5], [1, 2, 1])


# From fe6d295 on, there are also the other adversaries and settings, and learners of a user's own.
CLASSES_SINCE = {"tiny thresholds": h.Thresholds(3), "tiny blocks": h.Blocks(4, 2)}
LEARNERS_SINCE = {
    "minimax": learners.Minimax(),
    "own noise": Coins(),
    "own choice": own_parts.NoisyLeader(),
    "own rule": own_parts.Fading(),
}
SETTINGS_SINCE = {
    "alternating": (a.Alternating(), {}),
    "drifting": (a.Drifting(), {}),
    "bisection": (a.Bisection(), {"sigma": 0.1}),
    "hidden_points": (a.HiddenPoints(), {}),
    "hinted_alternating": (a.HintedAlternating(), {"hints": None}),
    "hinted_realizable": (a.HintedRealizable(), {"hints": None}),
    "replay": (a.Replay(np.arange(20) ** 2 % 11, SIGNS[0, :20]), {}),
    "own adversary": (own_parts.Spiteful(), {}),
    "inexact": (a.IID(0.2), {"oracle_slack": 1.5}),
    "long": (a.IID(0.2), {"horizon": 700, "trials": 37, "sigma": 0.1}),
    "long contrarian": (a.Contrarian(), {"horizon": 300, "trials": 19, "sigma": 0.1}),
}
SOLVED = {"best_response": (a.BestResponse(), {"horizon": 6, "sigma": 0.5})}
GAMES += itertools.product(CLASSES, ("own noise", "own choice", "own rule"), SETTINGS)
GAMES += itertools.product(
    ("thresholds", "blocks", "hazan_koren"),
    ("ftl", "ftpl", "gaussian_ftpl", "hedge", "adahedge", "hinted", "relaxation", "transductive_ftpl", "own choice"),
    SETTINGS_SINCE,
)
GAMES += itertools.product(CLASSES_SINCE, ("ftl", "ftpl", "hedge", "minimax"), SOLVED)


def play(class_name, learner_name, setting):
    """Return the regrets of five trials at 20 rounds, or None where the parts do not suit each other."""
    hypotheses, learner = (CLASSES | CLASSES_SINCE)[class_name], (LEARNERS | LEARNERS_SINCE)[learner_name]
    adversary, own = (SETTINGS | SETTINGS_SINCE | SOLVED)[setting]
    hints = 3 if "hinted" in learner_name else None
    keywords = {"horizon": 20, "trials": 5, "sigma": 0.6, "seed": 7, "device": "cpu", "hints": hints, **own}
    if keywords.get("measure"):
        keywords["measure"] = 1 + np.arange(hypotheses.domain_size) % 3
    try:
        regret = simulate(hypotheses, learner, adversary, **keywords).regret
    except UnsuitedError:
        return None
    sizes = zip(regret.shape, (5, 20), strict=True)
    trials, rounds = (np.linspace(0, size - 1, kept).round().astype(int) for size, kept in sizes)
    return regret[trials][:, rounds]
