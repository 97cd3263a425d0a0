"""A user's named noise in the kernel, and noise that is drawn on demand."""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from bench.timing import game_cost, in_turn, show
from simtorch import adversaries, hypotheses, learners, simulate
from simtorch.noise.base import Noise
from simtorch.protocol.game import Game

IID = adversaries.IID(0.1)
HORIZON, SIGMA = 2048, 1 / 64
BRIEF = 128  # The rounds in which the whole draw on a huge domain is timed.


@dataclass(frozen=True)
class Named(learners.PerturbedLeader):
    """A user's FTPL that names its law."""

    law: Callable[[Game], Noise]

    def noise_for(self, game: Game) -> Noise:
        return self.law(game)


def own_noise() -> None:
    """The time of a user's named law, as a multiple of FTPL's, on 1,024 thresholds."""
    values = np.arange(-100, 101)
    laws: dict[str, Callable[[Game], Noise]] = {
        "`FiniteNoise`": lambda _: learners.FiniteNoise(values, np.exp(-np.abs(values) / 4)),
        "`NormalNoise`, scale √t": lambda _: learners.NormalNoise(math.sqrt),
        "`LaplaceNoise`, scale √t": lambda _: learners.LaplaceNoise(math.sqrt),
        "`UniformNoise`, scale √t": lambda _: learners.UniformNoise(math.sqrt),
        "`PoissonNoise`, n = 32t": lambda _: learners.PoissonNoise(lambda t: 32 * t),
    }

    def row(name: str) -> list[Any]:
        players = Named(laws[name]), learners.FTPL(n=32 * 1024)
        line = hypotheses.Thresholds(1024)
        own, ours = in_turn(*(game_cost(line, one, IID, trials=1024, horizon=1024) for one in players))
        return [name, own, ours, own / ours]

    show(["law", "its time", "FTPL's", "ratio"], map(row, laws))


def _players(horizon: int) -> dict[str, learners.Learner]:
    """Return learners whose noise in a round is, on average, that of a game of `HORIZON` rounds."""
    examples, speed = round(HORIZON / math.sqrt(SIGMA)), HORIZON / horizon
    hints = round(math.ceil(100 * math.log(HORIZON) / SIGMA) * speed)

    def normal(game: Game) -> Noise:
        return learners.NormalNoise(lambda t: math.sqrt(8 * speed * t / game.hypotheses.domain_size))

    return {
        "`ftpl`": learners.FTPL(n=examples),
        "`gaussian_ftpl`": learners.GaussianFTPL(n=examples),
        "`relaxation`": learners.Relaxation(hints=hints),
        "`PoissonNoise`, n = 8t": Named(lambda _: learners.PoissonNoise(lambda t: 8 * speed * t)),
        "`NormalNoise` of that variance": Named(normal),
    }


def _whole_cost(line: hypotheses.Thresholds, learner: learners.Learner) -> float:
    """Count only the time in play. In so brief a game, estimating the bound would take longer than the rounds."""
    run = simulate(line, learner, IID, sigma=SIGMA, trials=8, horizon=BRIEF, perturbation="whole", device="cpu")
    return run.summary["seconds"] / 8 / BRIEF * 1e6


def on_demand() -> None:
    """Thresholds with T = 2,048 and σ = 1/64: the whole draw on 2^20 points, and on demand on 2^20 and 2^30."""
    large, huge = hypotheses.Thresholds(2**20), hypotheses.Thresholds(2**30)
    game = {"sigma": SIGMA, "trials": 128, "horizon": HORIZON, "perturbation": "on_demand"}

    def rows() -> Iterator[list[Any]]:
        for (name, learner), brief in zip(_players(HORIZON).items(), _players(BRIEF).values(), strict=True):
            whole = functools.partial(_whole_cost, large, brief)
            games = (large, IID), (huge, IID), (huge, adversaries.Bisection()), (huge, adversaries.Contrarian())
            slow, fast, *others = in_turn(whole, *(game_cost(line, learner, rival, **game) for line, rival in games))
            yield [name, slow, fast, slow / fast, *others]

    header = ["learner", "whole, 2^20", "on demand, 2^20", "times faster", "2^30"]
    show([*header, "2^30, `bisection`", "2^30, `contrarian`"], rows())
