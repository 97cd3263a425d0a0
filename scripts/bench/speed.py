"""Time for each trial and round, in µs."""

import math
from typing import Any

import numpy as np

from bench.timing import game_cost, in_turn, show
from simtorch import adversaries, hypotheses, learners

IID = adversaries.IID()
TRIALS = 512
RATE = 16.0  # λ


def long_trials() -> None:
    """The cost of a round in 4 trials of 2^18 rounds, over that in 512 trials of 2^11, on small classes."""
    classes = {
        "4 blocks": hypotheses.Blocks(),
        "64 thresholds": hypotheses.Thresholds(64),
        "intervals on 32 points": hypotheses.Intervals(32),
        "halfspaces on 4 × 4": hypotheses.Halfspaces(4),
        "stumps on 32 × 2": hypotheses.Stumps(np.random.default_rng(0).normal(size=(32, 2))),
        "hazan_koren, 4 groups": hypotheses.HazanKoren(4),
        "steps": hypotheses.Steps(),
        "16 ramps on 32 points": hypotheses.Ramps(32, 16),
    }
    players = {"ftpl": learners.FTPL(), "relaxation": learners.Relaxation(), "hinted": learners.Hinted()}

    def ratio(kind: Any, learner: Any) -> float | str:
        if not kind.binary and isinstance(learner, learners.FTPL):
            return "–"
        parts = kind, learner, IID if kind.binary else adversaries.Regression()
        few, many = (game_cost(*parts, trials=b, horizon=t, hints=2)() for b, t in ((4, 2**18), (512, 2**11)))
        return few / many

    rows = ([name, *(ratio(kind, learner) for learner in players.values())] for name, kind in classes.items())
    show(["class", *players], rows)


def structured_hedge() -> None:
    """Hedge where the class is far too large to list: 256 trials of 256 rounds."""
    classes = {f"intervals on {points:,} points": hypotheses.Intervals(points) for points in (1024, 4096)}
    classes |= {f"{blocks} blocks": hypotheses.Blocks(1024, blocks) for blocks in (64, 256)}
    costs = {name: game_cost(kind, learners.Hedge(), IID, trials=256, horizon=256) for name, kind in classes.items()}
    show(["class", "Hedge"], ([name, cost()] for name, cost in costs.items()))


def opponents() -> None:
    """The cost of other adversaries, as a multiple of iid's."""
    rng, thresholds = np.random.default_rng(0), hypotheses.Thresholds(1024)
    games = {
        "FTPL, 1,024 thresholds": (thresholds, learners.FTPL(n=2 * RATE * 1024), 1024),
        "Hedge, 1,024 thresholds": (thresholds, learners.Hedge(), 4096),
        "FTPL, 4 blocks": (hypotheses.Blocks(), learners.FTPL(), 8192),
        "FTPL, ±1 table": (hypotheses.Table(rng.choice([-1, 1], (1024, 1024))), learners.FTPL(n=2 * RATE * 1024), 128),
        "Relaxation, real table": (hypotheses.Table(rng.uniform(-1, 1, (1024, 256))), learners.Relaxation(), 64),
        "Relaxation, 4 blocks": (hypotheses.Blocks(), learners.Relaxation(), 512),
    }

    def row(name: str, parts: tuple[Any, Any, int]) -> list[Any]:
        others = [adversaries.Contrarian(), *([adversaries.Bisection()] if parts[0] is thresholds else [])]
        iid, *costs = in_turn(*(game_cost(*parts[:2], one, trials=TRIALS, horizon=parts[2]) for one in (IID, *others)))
        return [name, iid, *(cost / iid for cost in costs), "does not apply"][:4]

    show(["game", "iid", "contrarian / iid", "bisection / iid"], (row(*game) for game in games.items()))


def large_domains() -> None:
    """FTPL on thresholds with T = 256, where n is far below |X|."""
    sizes = (10**5, 10**6, 10**7, 10**9)

    def row(n: int) -> list[Any]:
        parts = [(hypotheses.Thresholds(size), learners.FTPL(n=n), IID) for size in sizes]
        return [f"{n:,}", *(game_cost(*part, trials=512, horizon=256)() for part in parts)]

    show(["n", *(f"10^{round(math.log10(size))} points" for size in sizes)], map(row, (30, 300, 3000)))


def threads() -> None:
    """Two threads against one."""
    rng = np.random.default_rng(0)
    games = {
        "FTPL, 1,024 thresholds": (hypotheses.Thresholds(1024), learners.FTPL(n=2 * RATE * 1024), 2048),
        "FTPL, ±1 table": (hypotheses.Table(rng.choice([-1, 1], (1024, 1024))), learners.FTPL(n=2 * RATE * 1024), 256),
        "Relaxation, real table": (hypotheses.Table(rng.uniform(-1, 1, (1024, 256))), learners.Relaxation(), 128),
        "Hedge, 1,024 thresholds": (hypotheses.Thresholds(1024), learners.Hedge(), 16384),
        "FTPL, 4 blocks": (hypotheses.Blocks(), learners.FTPL(), 32768),
    }

    def row(name: str, parts: tuple[Any, Any, int]) -> list[Any]:
        one, two = in_turn(*(game_cost(*parts[:2], IID, trials=TRIALS, horizon=parts[2], threads=n) for n in (1, 2)))
        return [name, one, two, one / two]

    show(["game", "one thread", "two threads", "ratio"], (row(*game) for game in games.items()))
