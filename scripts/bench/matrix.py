"""Every shipped learner on every shipped class, beside the whole game in plain PyTorch."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

import simtorch
from bench.timing import game_cost, round_cost, show
from simtorch import adversaries, hypotheses
from simtorch.analysis import plain
from simtorch.cli import catalog
from simtorch.cli.build import instantiate
from simtorch.errors import UnsuitedError
from simtorch.game.seating import recorded_rounds
from simtorch.hypotheses.base import Hypotheses

CPU, TRIALS, HORIZON, HINTS, SIGMA = torch.device("cpu"), 512, 1024, 4, 1 / 64
FEATURES = np.random.default_rng(0).normal(size=(512, 8))
LONGEST_LIST = 2**16  # Hypotheses that plain Hedge is given.


def _classes() -> dict[str, Hypotheses]:
    rng, paths = np.random.default_rng(0), catalog.choices("hypotheses")
    built = {"stumps": hypotheses.Stumps(FEATURES), "table": hypotheses.Table(rng.choice([-1, 1], (256, 256)))}
    shipped = {name: built.get(name) or instantiate("hypotheses", catalog.content(paths[name])) for name in paths}
    return shipped | {"real table": hypotheses.Table(rng.uniform(-1, 1, (256, 256)))}


def _union_gains(weights: Tensor) -> Tensor:
    sums = weights.cumsum(dim=1)
    one = plain.interval_gains(weights).cummax(dim=1).values
    return sums + (one - sums).cummax(dim=1).values


def _gains(kind: Hypotheses, dtype: torch.dtype) -> plain.Gains:
    """Return the plain oracle that a user who knows the class's structure would write."""
    if isinstance(kind, hypotheses.Table):
        return plain.table_gains(kind.table(by_cell=True).numpy(), CPU, dtype)
    if isinstance(kind, hypotheses.Stumps):
        return plain.stump_gains(FEATURES, CPU)
    if isinstance(kind, hypotheses.Intervals):
        return plain.interval_gains if kind.pieces == 1 else _union_gains
    if isinstance(kind, hypotheses.Blocks):
        return lambda weights: weights.abs().sum(dim=1, keepdim=True)
    if isinstance(kind, hypotheses.HazanKoren):
        hidden = torch.randint(kind.cells, (TRIALS, kind.groups))
        return lambda weights: weights.sum(dim=1, keepdim=True) + weights.gather(1, hidden).cumsum(dim=1)
    return plain.threshold_gains


def _laplace_pair(points: int) -> Tensor:
    """Return the sum of two Laplace draws for each point, which is a difference of two sums of exponentials."""
    uniform = torch.rand(4, TRIALS, points)
    return (uniform[0] * uniform[1] / (uniform[2] * uniform[3])).log_()


def _learner_round(name: str, kind: Hypotheses, parameters: dict[str, Any]) -> plain.Round | None:
    cells, counts = kind.cells, torch.full((TRIALS, kind.cells), HORIZON * HINTS // 2 // kind.cells + 1.0)
    if "hedge" in name:
        size = round(parameters.get("cover_size") or kind.size or 0)
        table = np.ones((size, cells), np.int8) if 0 < size <= LONGEST_LIST else None
        return None if table is None else plain.hedge_round(table, TRIALS, CPU, adapts=name == "adahedge")
    if name == "ftl" and isinstance(kind, hypotheses.Table):
        losses = torch.zeros(TRIALS, kind.size)
        return lambda: losses.argmin(dim=1)
    if name in ("relaxation", "hinted"):
        gains, hints = _gains(kind, torch.float64), parameters.get("K", 0) * HORIZON // 2

        def signs() -> Tensor:
            if name == "hinted":  # Each hint is dealt, counted before the game, and taken off the count in its round.
                dealt = torch.randint(cells, (TRIALS, HINTS))
                counts.scatter_add_(1, dealt, torch.ones(TRIALS, HINTS)).scatter_add_(
                    1, dealt, -torch.ones(TRIALS, HINTS)
                )
                return (2 * torch.binomial(counts, torch.full_like(counts, 0.5)) - counts).double()
            both = plain.multinomial(TRIALS, 2 * cells, hints, CPU)
            return both[:, :cells] - both[:, cells : 2 * cells]

        return lambda: ((scores := gains(signs())) + 1).amax(dim=1) - (scores - 1).amax(dim=1)

    def summed(by_point: Tensor) -> Tensor:
        return by_point if kind.domain_size == cells else torch.zeros_like(counts).index_add_(1, cell_of, by_point)

    cell_of = kind.cell_of(torch.arange(kind.domain_size))
    draws = {
        "ftl": None,
        "gaussian_ftpl": lambda: (
            plain.multinomial(TRIALS, cells, parameters["n"], CPU)[:, :cells].float().sqrt() * torch.randn_like(counts)
        ),
        "parameter_free_ftpl": lambda: counts.sqrt() * torch.randn_like(counts),
        "kakade_kalai": lambda: counts,  # Its noise is drawn once, before play.
        "kalai_vempala": lambda: summed(torch.rand(TRIALS, kind.domain_size)),
        "context_ftpl": lambda: summed(_laplace_pair(kind.domain_size)),
    }
    draw = draws.get(name, plain.skellam(TRIALS, cells, parameters.get("n", 8 * HORIZON), CPU))
    one = plain.leader_round(_gains(kind, torch.float32), draw, TRIALS, cells, CPU)
    return lambda: [one() for _ in range(parameters.get("experts", 1) if name == "unknown_sigma" else 1)]


def _rest_of_a_round(kind: Hypotheses) -> tuple[plain.Round, plain.Round]:
    """Return dealing an example, scoring and recording it; and the oracle call that a recorded round adds."""
    is_table = isinstance(kind, hypotheses.Table)
    columns = kind.table(by_cell=True).T.float().contiguous() if is_table else torch.ones(kind.cells, 1)
    history, total = torch.zeros(TRIALS, kind.size if is_table else kind.cells), torch.zeros(TRIALS)
    target, gains = torch.randint(kind.cells, (TRIALS,)), _gains(kind, torch.float32)

    def play() -> None:
        x = torch.randint(kind.cells, (TRIALS,))
        y = torch.where((x >= target) ^ (torch.rand(TRIALS) < 0.1), 1.0, -1.0)
        total.add_(torch.where(x >= target, 1.0, -1.0) != y)
        if is_table:
            history.addcmul_(columns[x], y[:, None], value=-0.5)
        else:
            history.scatter_add_(1, x[:, None], y[:, None])

    return play, lambda: total - (history.amin(dim=1) if is_table else gains(history).amax(dim=1))


def _times_faster(name: str, learner: Any, kind: Hypotheses) -> float | str:
    game = {"horizon": HORIZON, "sigma": SIGMA, "hints": HINTS if name == "hinted" else None}
    try:
        parameters = simtorch.simulate(kind, learner, adversaries.IID(0.1), trials=2, **game).summary["parameters"]
    except UnsuitedError:
        return "–"
    if not (learners_round := _learner_round(name, kind, parameters)):
        return "too many"
    learning, dealing, recording = (round_cost(part, TRIALS)() for part in (learners_round, *_rest_of_a_round(kind)))
    base = learning + dealing + recording * len(recorded_rounds(HORIZON)) / HORIZON
    cost = game_cost(kind, learner, adversaries.IID(0.1), trials=TRIALS, **game)
    first = cost()
    return base / (first if first > 1 else sorted([first, cost(), cost()])[1])


def matrix() -> None:
    """Times faster than a plain game, for each pair in conf/: 512 trials of 1,024 rounds. A dash cannot be played."""
    classes, paths = _classes(), catalog.choices("learner")

    def rows() -> Iterator[list[Any]]:
        for name in paths:
            learner = instantiate("learner", catalog.content(paths[name]))
            yield [name, *(_times_faster(name, learner, kind) for kind in classes.values())]

    show(["learner", *classes], rows())
