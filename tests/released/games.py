"""Small games of every shipped learner and class. `python games.py` stores what the installed release gives for them.

regrets.npz and checkpoints/ were written by release 09e0d1c. They are never written again.
"""

import itertools
from pathlib import Path

import numpy as np

from simtorch import SimtorchError, learners, simulate
from simtorch import adversaries as a
from simtorch import hypotheses as h

REGRETS = Path(__file__).with_name("regrets.npz")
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


def play(class_name, learner_name, setting):
    """Return the game's result, or None where the parts do not suit each other."""
    hypotheses, (adversary, keywords) = CLASSES[class_name], SETTINGS[setting]
    keywords = {"horizon": 20, "trials": 5, "sigma": 0.6, "seed": 7, "device": "cpu", **keywords}
    if keywords.get("measure"):
        keywords["measure"] = 1 + np.arange(hypotheses.domain_size) % 3
    if "hinted" in learner_name:
        keywords["hints"] = 3
    try:
        return simulate(hypotheses, LEARNERS[learner_name], adversary, **keywords)
    except SimtorchError as error:
        if type(error).__name__ != "UnsuitedError":
            raise
        return None


if __name__ == "__main__":
    played = {", ".join(names): result.regret for names in GAMES if (result := play(*names))}
    np.savez_compressed(REGRETS, games=list(played), regret=np.stack(list(played.values())))
