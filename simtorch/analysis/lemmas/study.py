"""The settings at which each lemma is measured, and what the paper allows there."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import stats

from simtorch import checks
from simtorch.analysis.lemmas import coupling, relaxations, stability
from simtorch.analysis.statistics import Estimate, estimate


@dataclass(frozen=True)
class Study:
    """How much to measure: `trials` samples for each estimate, and `games` random small games for each exact value."""

    trials: int
    seed: int
    games: int

    def __post_init__(self) -> None:
        trials, games = checks.count("trials", self.trials, 1, 10**6), checks.count("lemmas.games", self.games, 1, 1000)
        checks.assign(self, trials=trials, games=games)


class Point(NamedTuple):
    """One measured value, with the limit that it should keep. An exact value is a plain number."""

    series: str
    x: float
    value: Estimate | float
    limit: float


class Lemma(NamedTuple):
    """One lemma's measurements.

    Attributes:
        kind: Whether the limit is an `upper` or a `lower` bound, or a `rate`, whose constant the paper hides.
        logarithmic: Which axes are, as "x", "y", "xy" or "".
    """

    name: str
    quantity: str
    x_name: str
    limit_name: str
    kind: str
    logarithmic: str
    points: list[Point]


def measure_lemmas(study: Study) -> list[Lemma]:
    """Measure every lemma."""
    streams = np.random.default_rng(study.seed).spawn(6)
    failure, laws, distance, error = (
        list(measure(streams.pop(), study.trials)) for measure in (_failure, _laws, _distance, _error)
    )
    monotone, admissible = (list(measure(streams.pop(), study.games)) for measure in (_monotone, _admissible))
    return [
        Lemma("Coupling (Lemma D.1)", "failure rate in 8 rounds", "hints K", "T(1 − σ)^K", "upper", "y", failure),
        Lemma("Uniformity (Lemma 4.7)", "χ² per degree of freedom", "hints K", "its 99.9% point", "upper", "x", laws),
        Lemma("Stability (Lemma 4.5)", "total variation between rounds", "nσ", "1/√(nσ)", "upper", "xy", distance),
        Lemma("Generalization (Lemma 4.6)", "modified generalization error", "nσ", "√(d/(nσ))", "rate", "xy", error),
        Lemma("Monotonicity (Lemma 3.2)", "least gain from one more point", "points", "zero", "lower", "", monotone),
        Lemma("Admissibility", "worst rise of loss + relaxation", "round", "allowance", "upper", "", admissible),
    ]


def _failure(rng: np.random.Generator, trials: int) -> Iterator[Point]:
    for inverse, multiple in itertools.product((4, 8), (2, 3, 4, 5, 6)):
        sigma, hints = 1 / inverse, inverse * multiple
        failed, _ = coupling.points_from_hints(rng, coupling.ramp(64, sigma), sigma, hints, 8, trials)
        # Wilson's interval, since failures can be too rare for Student's.
        ends = stats.binomtest(int(failed.sum()), trials).proportion_ci(method="wilson")
        rate = estimate(failed)._replace(ci95=[ends.low, ends.high] if trials > 1 else None)
        yield Point(f"σ=1/{inverse}", hints, rate, 8 * (1 - sigma) ** hints)


def _laws(rng: np.random.Generator, trials: int) -> Iterator[Point]:
    """Pearson's test of each side of the coupling. The right law gives about 1."""
    law = coupling.ramp(64, 1 / 4)
    for hints in (2, 4, 8, 16):
        sides = {
            "hints are uniform": (coupling.hints_from_points(rng, law, 1 / 4, hints, 8, trials), np.full(64, 1 / 64)),
            "points follow the adversary": (coupling.points_from_hints(rng, law, 1 / 4, hints, 8, trials)[1], law),
        }
        for name, (counts, truth) in sides.items():
            if not counts.any():  # A handful of trials, all of which failed.
                continue
            freedom = np.count_nonzero(truth) - 1
            statistic = stats.chisquare(counts[truth > 0], truth[truth > 0] * counts.sum()).statistic
            yield Point(name, hints, float(statistic / freedom), float(stats.chi2.ppf(0.999, freedom) / freedom))


def _distance(rng: np.random.Generator, trials: int) -> Iterator[Point]:
    for window, mass in itertools.product((1, 16), (4, 16, 64, 256, 1024)):
        values = stability.total_variation(rng, mass * 64 / window, 64, window, trials)
        yield Point(f"σ=1/{64 // window}", mass, estimate(values), mass**-0.5)


def _error(rng: np.random.Generator, trials: int) -> Iterator[Point]:
    for dim, mass in itertools.product((4, 16), (16, 64, 256, 1024)):
        values = stability.generalization_error(rng, 16 * mass, 1 / 16, dim, trials)
        yield Point(f"d={dim}", mass, estimate(values), (dim / mass) ** 0.5)


def _table(rng: np.random.Generator, binary: bool) -> np.ndarray:
    """Draw five hypotheses on three points."""
    return rng.choice([-1.0, 1.0], (5, 3)) if binary else rng.uniform(-1, 1, (5, 3))


def _monotone(rng: np.random.Generator, games: int) -> Iterator[Point]:
    for name, binary in (("binary classes", True), ("real-valued classes", False)):
        drawn = [(_table(rng, binary), rng.normal(size=5), rng.integers(3, size=10).tolist()) for _ in range(games)]
        for size in range(10):
            gains = [
                relaxations.rademacher(table, phi, [*z[:size], x]) - relaxations.rademacher(table, phi, z[:size])
                for table, phi, z in drawn
                for x in range(3)
            ]
            yield Point(name, size, min(gains), 0.0)


def _admissible(rng: np.random.Generator, games: int) -> Iterator[Point]:
    rounds, hints, n = 3, 6, 12
    real, signs = np.linspace(-1, 1, 5).tolist(), [-1.0, 1.0]
    uniform = [relaxations.signed_hints([np.full(3, 1 / 3)] * (rounds - t) * hints, 3) for t in range(rounds + 1)]
    poisson = [relaxations.poisson_labels(n, 3)] * (rounds + 1)
    smooth, anywhere = [[(0, 1), (0, 2), (1, 2)]] * rounds, [[(0,), (1,), (2,)]] * rounds  # σ is 2/3, and 1/3.

    def hinted(binary: bool, count: int, copies: int) -> list[float]:
        announced = rng.integers(3, size=(rounds, count))
        noises = [relaxations.signed_hints(list(np.eye(3)[announced[t:].ravel()]), 3) for t in range(rounds + 1)]
        allowed = [[(x,) for x in row] for row in announced.tolist()]
        labels = signs if binary else real
        return relaxations.worst_steps(_table(rng, binary), noises, copies / 2, relaxations.two_calls, allowed, labels)

    learners = {
        "Algorithm 1": (
            lambda: relaxations.worst_steps(_table(rng, False), uniform, 1, relaxations.two_calls, smooth, real),
            10 * rounds * hints * (1 / 3) ** hints,  # 2Gβ
        ),
        "Algorithm 2": (
            lambda: relaxations.worst_steps(_table(rng, True), poisson, 1 / 2, relaxations.leader, anywhere, signs),
            (3 / n) ** 0.5,  # η of Lemma 4.8
        ),
        "Algorithm 3": (lambda: hinted(False, 2, 2), 0.0),
        "Algorithm 3, one hint and copy": (lambda: hinted(True, 1, 1), 0.0),
    }
    for name, (steps, allowance) in learners.items():
        for t, rise in enumerate(np.max([steps() for _ in range(games)], axis=0), 1):
            yield Point(name, t, float(rise), allowance)
