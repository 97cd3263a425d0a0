"""The games that have a target, beside the learner's round in plain PyTorch."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from bench.timing import game_cost, in_turn, round_cost, show
from simtorch import adversaries, hypotheses, learners
from simtorch.analysis import plain
from simtorch.protocol.batch import Batch
from simtorch.randomness.trials import State

CPU, RATE = torch.device("cpu"), 16  # λ, which is FTPL's n over 2|X|.


@dataclass(frozen=True)
class Laplace(learners.ProperLearner):
    """A user's FTPL with Laplace noise."""

    threadsafe = True

    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        return batch.oracle(state["history"], _laplace(batch.stream("w").uniform(t, batch.game.hypotheses.cells)))[0]


@dataclass(frozen=True)
class Normal(learners.ProperLearner):
    """A user's FTPL with normal noise."""

    threadsafe = True

    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        return batch.oracle(state["history"], 5 * batch.stream("w").normal(t, batch.game.hypotheses.cells))[0]


def _laplace(uniform: Tensor) -> Tensor:
    centred = uniform - 0.5
    return -4 * centred.sign() * torch.log1p(-2 * centred.abs())


class Target(NamedTuple):
    """A game, and how many times faster than its plain round it should be."""

    name: str
    goal: float | None
    parts: tuple[Any, Any]
    plain: Callable[[int], plain.Round]
    trials: int = 256
    horizon: int = 1024
    loss: str = "zero_one"


def _leader(gains: plain.Gains, draw: Callable[[int], plain.Draw], cells: int = 1024) -> Callable[[int], plain.Round]:
    return lambda trials: plain.leader_round(gains, draw(trials), trials, cells, CPU)


def _ftpl(name: str, goal: float, kind: Any, gains: plain.Gains, **size: int) -> Target:
    n = 2 * RATE * kind.cells
    baseline = _leader(gains, lambda trials: plain.skellam(trials, kind.cells, n, CPU), kind.cells)
    return Target(f"FTPL, {name}", goal, (kind, learners.FTPL(n=n)), baseline, **size)


def _on_thresholds(points: int) -> Target:
    line = hypotheses.Thresholds(points)
    return _ftpl(f"{points:,} thresholds", 200, line, plain.threshold_gains, trials=2048, horizon=4096)


def _on_signs(size: int, points: int) -> Target:
    signs = np.random.default_rng(0).choice([-1, 1], (size, points))
    name = f"±1 table of {size:,} × {points:,}"
    return _ftpl(name, 25, hypotheses.Table(signs), plain.table_gains(signs, CPU), trials=1024, horizon=512)


def _on_reals(size: int, points: int) -> Target:
    table, horizon = np.random.default_rng(0).uniform(-1, 1, (size, points)), 256
    hints = math.ceil(100 * math.log(horizon) * 64) * horizon // 2  # Those of the middle round.

    def baseline(trials: int) -> plain.Round:
        return plain.playout_round(table, plain.table_gains(table, CPU, torch.float64), trials, hints, CPU)

    parts = hypotheses.Table(table), learners.Relaxation()
    return Target(f"Relaxation, real table of {size:,} × {points:,}", 8, parts, baseline, 1024, horizon, "absolute")


def _headline(name: str, goal: float | None) -> Target:
    kind, learner, baseline = plain.HEADLINES[f"{name} on thresholds"]()
    return Target(f"`{name}`, 1,024 thresholds", goal, (kind, learner), lambda trials: baseline(trials, CPU))


def _targets() -> Iterator[Target]:
    line, features = hypotheses.Thresholds(1024), np.random.default_rng(0).normal(size=(4096, 8))
    yield from (_on_thresholds(1024), _on_thresholds(1111), _on_signs(1024, 1024), _on_signs(1001, 1051))
    yield from (_on_reals(1024, 256), _on_reals(1001, 251))
    yield _ftpl("intervals on 1,024 points", 60, hypotheses.Intervals(1024), plain.interval_gains)
    yield _ftpl("stumps on 4,096 × 8", 60, hypotheses.Stumps(features), plain.stump_gains(features, CPU))
    goals = {"gaussian_ftpl": 10, "adahedge": 10, "relaxation": 10, "parameter_free_ftpl": 4, "hedge": None}
    yield from (_headline(*pair) for pair in goals.items())
    laplace = _leader(plain.threshold_gains, lambda trials: lambda: _laplace(torch.rand(trials, 1024)))
    yield Target("A user's FTPL, Laplace noise", 2, (line, Laplace()), laplace)
    normal = _leader(plain.threshold_gains, lambda trials: lambda: 5 * torch.randn(trials, 1024))
    yield Target("A user's FTPL, normal noise", 2, (line, Normal()), normal)


def targets() -> None:
    """Whole games beside the learner's round alone in plain batched PyTorch, at round sizes and odd ones."""

    def row(target: Target) -> list[Any]:
        size = {"trials": target.trials, "horizon": target.horizon, "loss": target.loss, "sigma": 1 / 64}
        base, cost = in_turn(
            round_cost(target.plain(1024), 1024), game_cost(*target.parts, adversaries.IID(0.1), **size)
        )
        return [target.name, base, cost, base / cost, target.goal or "none"]

    show(["game", "plain PyTorch", "simtorch", "times faster", "target"], map(row, _targets()))
