"""Every class, learner and adversary in conf/ at a small size, and the variants that take other paths."""

import itertools

import numpy as np

from simtorch import adversaries, hypotheses, learners
from simtorch.cli import catalog
from simtorch.cli.build import instantiate
from simtorch.errors import UnsuitedError
from simtorch.game.seating import make_match
from simtorch.settings import Settings

POINTS = 9
SMALL = {"domain_size": POINTS, "dim": 1, "side": 3, "shifts": 5, "levels": 3, "groups": 3, "noise": 0.2}
SMALL |= {"effort": 0.01}
SIGNS = np.random.default_rng(0).choice([-1, 1], (7, POINTS))
# Parts whose config reads a file, and settings with code of their own.
BUILT = {
    "hypotheses": {
        "table": hypotheses.Table(SIGNS),
        "named table": hypotheses.Table(SIGNS * 0.3, names=list("abcdefg")),
        "stumps": hypotheses.Stumps(SIGNS.T.cumsum(axis=1)[:, -2:]),
        "long thresholds": hypotheses.Thresholds(4096),  # Histories and perturbations are lists.
    },
    "learner": {"unknown_sigma on the relaxation": learners.UnknownSigma(base="relaxation", sigma_min=0.5)},
    "adversary": {
        "replay": adversaries.Replay(np.arange(POINTS)[::-1], SIGNS[0]),
        "rows": adversaries.Rows(SIGNS[0]),
        "shuffled rows": adversaries.Rows(SIGNS[0], "shuffled"),
        "smooth rows": adversaries.Rows(SIGNS[0], "smooth"),
    },
}
NAMES = {group: sorted({*catalog.choices(group), *BUILT[group]}) for group in catalog.PARTS}
HOMES = {"bisection": "thresholds", "creeping": "thresholds", "hidden_points": "hazan_koren"}


def part(group, name):
    if name in BUILT[group]:
        return BUILT[group][name]
    node = catalog.content(catalog.choices(group)[name])
    return instantiate(group, {key: SMALL.get(key, v) if v is not None else v for key, v in node.items()})


def matches(pairings, horizon, vary=True):
    """Yield the name and the match of each pairing that is not refused. Losses take turns; with `vary`, options too."""
    for turn, names in enumerate(pairings):
        parts = [part(group, name) for group, name in zip(catalog.PARTS, names, strict=True)]
        weights = 1 + np.arange(parts[0].domain_size) % 2
        options = [(weights if turn % 5 == 4 else None, float(turn % 7 == 6)), (None, 0.0)]
        for (measure, slack), hints in itertools.product(options[not vary :], (None, 2)):
            settings = Settings(horizon=horizon, sigma=0.5, hints=hints, oracle_slack=slack)
            try:
                match = make_match(*parts, list(catalog.LOSSES)[turn % 3], measure, settings)
            except UnsuitedError:
                continue
            yield " ".join(names), match
            break


def each_part_once():
    """Return a few pairings that between them hold every part."""
    return [
        *((name, "ftpl" if part("hypotheses", name).binary else "hedge", "iid") for name in NAMES["hypotheses"]),
        *(("intervals", name, "iid") for name in NAMES["learner"]),
        *((HOMES.get(name, "blocks"), "ftl", name) for name in NAMES["adversary"]),
    ]


def every_pairing():
    """Return every class with every learner and with every adversary, and every learner with every adversary."""
    classes, players, opponents = NAMES.values()
    return [
        *itertools.product(classes, players, ["iid"]),
        *itertools.product(classes, ["ftl"], opponents),
        *((HOMES.get(name, "blocks"), learner, name) for learner in players for name in opponents),
    ]
