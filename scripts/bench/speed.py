"""Time for each trial and round, in µs."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch

from bench import baselines
from bench.timing import game_cost, in_turn, round_cost, show
from simtorch import adversaries, hypotheses, learners
from simtorch.cli import catalog
from simtorch.cli.build import instantiate

IID = adversaries.IID()
TRIALS = 2048
RATE = 16.0  # λ


def _floor(play: baselines.Round, threads: int = 1) -> float:
    return round_cost(play, TRIALS)() / threads


def _thresholds(points: int) -> list[Any]:
    """At 1,024 points this is the paper's n for T = 4,096 and σ = 1/64."""
    parts = hypotheses.Thresholds(points), learners.FTPL(n=2 * RATE * points)
    base, cost = in_turn(
        round_cost(baselines.ftpl(parts[0].table(), TRIALS, RATE), TRIALS),
        game_cost(*parts, IID, trials=TRIALS, horizon=4096),
    )
    bits = _floor(baselines.random_bits(TRIALS, points // 4), torch.get_num_threads())
    return [f"FTPL, {points:,} thresholds", base, cost, base / cost, bits, "none"]


def _binary_table(size: int, points: int) -> list[Any]:
    table = hypotheses.Table(np.random.default_rng(0).choice([-1, 1], (size, points)))
    base, cost = in_turn(
        round_cost(baselines.ftpl(table.table(), TRIALS, RATE), TRIALS),
        game_cost(table, learners.FTPL(n=2 * RATE * points), IID, trials=TRIALS, horizon=512),
    )
    bits = _floor(baselines.random_bits(TRIALS, points // 4), torch.get_num_threads())
    product = _floor(baselines.int8_product(TRIALS, points, size))
    return [f"FTPL, ±1 table of {size:,} × {points:,}", base, cost, base / cost, bits, product]


def _real_table(size: int, points: int) -> list[Any]:
    table, horizon = hypotheses.Table(np.random.default_rng(0).uniform(-1, 1, (size, points))), 256
    hints = math.ceil(100 * math.log(horizon) * 64) * horizon // 2  # Those of the middle round.
    base, cost = in_turn(
        round_cost(baselines.relaxation(table.table(), TRIALS, hints), TRIALS),
        game_cost(table, learners.Relaxation(), IID, trials=TRIALS, horizon=horizon, loss="absolute"),
    )
    bits = _floor(baselines.random_bits(TRIALS, 4 * points), torch.get_num_threads())
    product = _floor(baselines.int8_product(TRIALS, points, size))
    return [f"Relaxation, real table of {size:,} × {points:,}", base, cost, base / cost, bits, product]


def _hedge(points: int) -> list[Any]:
    thresholds = hypotheses.Thresholds(points)
    base, cost = in_turn(
        round_cost(baselines.hedge(thresholds.table(), TRIALS), TRIALS),
        game_cost(thresholds, learners.Hedge(), IID, trials=TRIALS, horizon=4096),
    )
    bits = _floor(baselines.random_bits(TRIALS, 256), torch.get_num_threads()) / 256
    return [f"Hedge, {points:,} thresholds", base, cost, base / cost, bits, "none"]


def targets() -> None:
    """Whole games beside plain batched PyTorch, with each path's floor, at round sizes and odd ones."""
    rows = (
        (_thresholds, (1024,), (1001,), (1111,)),
        (_binary_table, (1024, 1024), (1001, 1051)),
        (_real_table, (1024, 256), (1001, 251), (1051, 263)),
        (_hedge, (1024,), (1001,)),
    )
    header = ["game", "plain PyTorch", "simtorch", "times faster", "floor: random bits", "floor: product"]
    show(header, (measure(*size) for measure, *sizes in rows for size in sizes))


def every_learner() -> None:
    """Each learner in conf/, against iid with K = 4 hints where it reads them: 1,024 trials of 256 rounds."""

    def rows() -> Iterator[list[Any]]:
        for name, path in catalog.choices("learner").items():
            learner = instantiate("learner", catalog.content(path))
            size = {"trials": 1024, "horizon": 256, "hints": 4 if "hinted" in name else None}
            yield [
                name,
                *(game_cost(h, learner, IID, **size)() for h in (hypotheses.Blocks(), hypotheses.Thresholds(256))),
            ]

    show(["learner", "4 blocks", "256 thresholds"], rows())


def small_games() -> None:
    """4 blocks: few long trials against many short ones."""

    def row(name: str, learner: Any) -> list[Any]:
        few, many = (
            game_cost(hypotheses.Blocks(), learner, IID, trials=b, horizon=t, hints=1)()
            for b, t in ((64, 10**6), (4096, 10**4))
        )
        return [name, few, many, few / many]

    parts = {"ftpl": learners.FTPL(), "ftl": learners.FTL(), "hedge": learners.Hedge()}
    parts |= {"relaxation": learners.Relaxation(), "hinted": learners.Hinted()}
    show(
        ["learner", "64 trials × 10^6 rounds", "4,096 trials × 10^4 rounds", "ratio"], (row(*p) for p in parts.items())
    )


def adaptive() -> None:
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
