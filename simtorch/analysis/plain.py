"""The headline games, each with the round that a researcher would write for it in plain batched PyTorch.

A plain round draws the noise and calls the oracle, and no more: it deals no points and keeps no score. It is there to
be timed, takes torch's own samplers, and plays no part in any result.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from simtorch import hypotheses, learners
from simtorch.hypotheses.base import Hypotheses
from simtorch.protocol.players import Learner

POINTS, HORIZON, SIGMA = 1024, 1024, 1 / 64
EXAMPLES = 32 * POINTS  # FTPL's n.
GAUSSIANS, HINTS = 8192, 22_700_000  # The samples of `gaussian_ftpl`, and the relaxation's hints at half time.
RATE = 0.2

Round = Callable[[], object]
Draw = Callable[[], Tensor]  # Returns weights [B, A].
Gains = Callable[[Tensor], Tensor]  # Takes weights [B, A] to a score [B, H] for each hypothesis. The greatest leads.


class Headline(NamedTuple):
    """A class and a learner, for `HORIZON` rounds at `SIGMA`. `plain(trials, device)` returns their plain round."""

    hypotheses: Hypotheses
    learner: Learner
    plain: Callable[[int, torch.device], Round]


def skellam(trials: int, cells: int, examples: float, device: torch.device) -> Draw:
    """Return FTPL's noise: the difference of two `torch.poisson` draws."""
    rates = torch.full((trials, cells), examples / cells / 2, device=device)
    return lambda: torch.poisson(rates) - torch.poisson(rates)


def multinomial(trials: int, cells: int, total: float, device: torch.device) -> Tensor:
    """Deal `total` items evenly to a power of two of cells, by halving with `torch.binomial`."""
    counts = torch.full((trials, 1), float(total), dtype=torch.float64, device=device)
    while counts.shape[1] < cells:
        left = torch.binomial(counts, torch.full_like(counts, 0.5))
        counts = torch.cat([left, counts - left], dim=1)
    return counts


def threshold_gains(weights: Tensor) -> Tensor:
    """Score the thresholds, up to a constant and a factor."""
    return weights.cumsum(dim=1).neg_()


def interval_gains(weights: Tensor) -> Tensor:
    """Score the best interval that ends at each point."""
    sums = weights.cumsum(dim=1)
    return sums - sums.cummin(dim=1).values


def stump_gains(features: np.ndarray, device: torch.device) -> Gains:
    """Return the scoring of the stumps on `features` [X, F]."""
    order = torch.from_numpy(features.argsort(axis=0).T.copy()).to(device)

    def gains(weights: Tensor) -> Tensor:
        below = weights[:, order].cumsum(dim=2)
        return (below[:, :, -1:] - 2 * below).abs().flatten(1)

    return gains


def table_gains(table: np.ndarray, device: torch.device, dtype: torch.dtype = torch.float32) -> Gains:
    """Return the scoring of the rows of `table` [H, A]: a matrix product."""
    columns = torch.from_numpy(table.T.copy()).to(dtype).to(device)
    return lambda weights: weights @ columns


def leader_round(gains: Gains, draw: Draw | None, trials: int, cells: int, device: torch.device) -> Round:
    """Return a round of the perturbed leader, or without `draw` of the plain one."""
    net = torch.zeros(trials, cells, device=device)
    return lambda: gains(net + draw() if draw else net).argmax(dim=1)


def playout_round(table: np.ndarray, gains: Gains, trials: int, hints: float, device: torch.device) -> Round:
    """Return a round of the relaxation. `table` [H, A] gives the values at the round's point."""
    columns = torch.from_numpy(table.T.copy()).double().to(device)
    cells = len(columns)
    net, x = columns.new_zeros(trials, cells), torch.randint(cells, (trials,), device=device)

    def play() -> Tensor:
        counts = multinomial(trials, 2 * cells, hints, device)  # Of each cell and sign.
        scores, here = gains(net + 2 * (counts[:, :cells] - counts[:, cells : 2 * cells])), columns[x]
        return (scores + here).amax(dim=1) - (scores - here).amax(dim=1)

    return play


def hedge_round(table: np.ndarray, trials: int, device: torch.device, adapts: bool = False) -> Round:
    """Return a round of Hedge on the rows of `table` [H, A]. If it `adapts`, it also takes the mixability gap."""
    mistakes = torch.from_numpy((table.T < 0).astype(np.float32)).contiguous().to(device)
    losses, x = mistakes.new_zeros(trials, len(table)), torch.randint(len(mistakes), (trials,), device=device)

    def play() -> object:
        weights, now = torch.softmax(-RATE * losses, dim=1), mistakes[x]
        losses.add_(now)
        gap = (weights * now).sum(dim=1) + (weights * (-RATE * now).exp()).sum(dim=1).log() / RATE if adapts else None
        return torch.multinomial(weights, 1), gap

    return play


@functools.cache
def _signs() -> np.ndarray:
    return np.random.default_rng(0).choice(np.array([-1, 1], np.int8), (POINTS, POINTS))


def _steps() -> np.ndarray:
    return np.where(np.arange(POINTS) > np.arange(POINTS)[:, None], 1, -1)


def _features() -> np.ndarray:
    return np.random.default_rng(0).normal(size=(POINTS, 8))


def _line(learner: Learner, plain: Callable[[int, torch.device], Round]) -> Callable[[], Headline]:
    return lambda: Headline(hypotheses.Thresholds(POINTS), learner, plain)


def _table(learner: Learner, plain: Callable[[int, torch.device], Round]) -> Callable[[], Headline]:
    return lambda: Headline(hypotheses.Table(_signs(), dim=10), learner, plain)


def _ftpl(gains_on: Callable[[torch.device], Gains]) -> Callable[[int, torch.device], Round]:
    return lambda b, device: leader_round(gains_on(device), skellam(b, POINTS, EXAMPLES, device), b, POINTS, device)


def _gaussian(trials: int, device: torch.device) -> Round:
    def draw() -> Tensor:
        return multinomial(trials, POINTS, GAUSSIANS, device).sqrt() * torch.randn(trials, POINTS, device=device)

    return leader_round(threshold_gains, draw, trials, POINTS, device)


def _parameter_free(trials: int, device: torch.device) -> Round:
    visits = torch.ones(trials, POINTS, device=device)
    return leader_round(threshold_gains, lambda: visits.sqrt() * torch.randn_like(visits), trials, POINTS, device)


def _relaxation_on(table: Callable[[], np.ndarray]) -> Callable[[int, torch.device], Round]:
    return lambda b, device: playout_round(table(), table_gains(table(), device, torch.float64), b, HINTS, device)


_FTPL, _RELAXATION, _FOUR = learners.FTPL(n=EXAMPLES), learners.Relaxation(), hypotheses.Blocks(POINTS, 4)
HEADLINES: dict[str, Callable[[], Headline]] = {
    "ftpl on thresholds": _line(_FTPL, _ftpl(lambda _: threshold_gains)),
    "ftl on thresholds": _line(learners.FTL(), lambda b, on: leader_round(threshold_gains, None, b, POINTS, on)),
    "hedge on thresholds": _line(learners.Hedge(), lambda b, on: hedge_round(_steps(), b, on)),
    "adahedge on thresholds": _line(learners.AdaHedge(), lambda b, on: hedge_round(_steps(), b, on, adapts=True)),
    "relaxation on thresholds": _line(
        _RELAXATION, lambda b, on: playout_round(_steps(), threshold_gains, b, HINTS, on)
    ),
    "gaussian_ftpl on thresholds": _line(learners.GaussianFTPL(), _gaussian),
    "parameter_free_ftpl on thresholds": _line(learners.ParameterFreeFTPL(), _parameter_free),
    "relaxation on blocks": lambda: Headline(_FOUR, _RELAXATION, _relaxation_on(lambda: _FOUR.table(True).numpy())),
    "ftpl on a table": _table(_FTPL, _ftpl(lambda on: table_gains(_signs(), on))),
    "relaxation on a table": _table(_RELAXATION, _relaxation_on(_signs)),
    "hedge on a table": _table(learners.Hedge(), lambda b, on: hedge_round(_signs(), b, on)),
    "ftpl on intervals": lambda: Headline(hypotheses.Intervals(POINTS), _FTPL, _ftpl(lambda _: interval_gains)),
    "ftpl on stumps": lambda: Headline(
        hypotheses.Stumps(_features()), _FTPL, _ftpl(lambda on: stump_gains(_features(), on))
    ),
}
