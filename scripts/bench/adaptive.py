"""Whole games against a user's adaptive adversary, beside the same game as one plain PyTorch loop."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from bench.timing import game_cost, in_turn, seconds, show
from simtorch import adversaries, hypotheses, learners
from simtorch.analysis import plain
from simtorch.protocol.batch import Batch
from simtorch.randomness.trials import State

POINTS, WIDTH, EXAMPLES, DEVIATION, RATE, HINTS = 64, 4, 4096, 8, 0.2, 2**24
CPU = torch.device("cpu")
Predict = Callable[[Tensor, Tensor], Tensor]  # Takes the net labels [B, X] and the points [B, 1] to predictions [B, 1].


def _moved(left: Tensor, prediction: Tensor) -> Tensor:
    return (left - prediction.long()).clamp(0, POINTS - WIDTH)


def _chances(left: Tensor) -> Tensor:
    return torch.zeros(len(left), POINTS).scatter_(1, left + torch.arange(WIDTH), 1 / WIDTH)


@dataclass(frozen=True)
class Pursuer(adversaries.Adversary):
    """Its window follows the learner's threshold, and its label is the opposite of the last prediction."""

    names_chances: bool = False
    threadsafe = True

    def init(self, batch: Batch) -> State:
        return {"left": batch.zeros(1, dtype=torch.int64) + POINTS // 2, "said": batch.zeros(1) + 1}

    def distribution(self, batch: Batch, state: State, rounds: range) -> Any:
        if self.names_chances:
            return adversaries.Probabilities(_chances(state["left"]))
        return adversaries.Window(state["left"], state["left"] + WIDTH)

    def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
        return torch.where(state["said"] > 0, -1.0, 1.0)

    def observe(self, batch: Batch, state: State, rounds: range, x: Tensor, y: Tensor, prediction: Tensor) -> None:
        state["left"], state["said"] = _moved(state["left"], prediction), prediction


class OwnChoice(learners.ProperLearner):
    """A user's FTPL that draws its noise in Python."""

    threadsafe = True

    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        return batch.oracle(state["history"], DEVIATION * batch.stream("noise").normal(t, POINTS)).hypothesis


def _leader(draw: Callable[[int], Tensor]) -> Predict:
    return lambda net, x: torch.where(x > (net + draw(len(net))).cumsum(1).argmin(1, keepdim=True), 1.0, -1.0)


def _hedge(net: Tensor, x: Tensor) -> Tensor:
    return torch.where(x > torch.multinomial(torch.softmax(-RATE * net.cumsum(1), 1), 1), 1.0, -1.0)


def _relaxation(net: Tensor, x: Tensor) -> Tensor:
    counts = plain.multinomial(len(net), 2 * POINTS, HINTS, CPU)
    sums, step = (net + 2 * (counts[:, :POINTS] - counts[:, POINTS:])).cumsum(1), torch.arange(POINTS) >= x
    return ((sums + step).amin(1, keepdim=True) - (sums - 1.0 * step).amin(1, keepdim=True) - 1).float()


def _plain_game(predict: Predict, names_chances: bool, trials: int, horizon: int) -> None:
    net, loss = torch.zeros(trials, POINTS), torch.zeros(trials, 1)
    left, said = torch.full((trials, 1), POINTS // 2), torch.ones(trials, 1)
    for _ in range(horizon):
        x = torch.multinomial(_chances(left), 1) if names_chances else left + torch.randint(WIDTH, (trials, 1))
        y, said = torch.where(said > 0, -1.0, 1.0), predict(net, x)
        loss += said != y
        net.scatter_add_(1, x, y)
        left = _moved(left, said)


def adaptive() -> None:
    """Times faster than a plain loop against a user's adaptive adversary, on 64 thresholds."""
    poisson = _leader(lambda trials: plain.skellam(trials, POINTS, EXAMPLES, CPU)())
    games = [
        ("`ftpl`", learners.FTPL(n=EXAMPLES), poisson, False),
        ("`ftpl`, against `Probabilities`", learners.FTPL(n=EXAMPLES), poisson, True),
        ("`hedge`", learners.Hedge(RATE), _hedge, False),
        ("`relaxation`", learners.Relaxation(), _relaxation, False),
        ("A user's own `choose`", OwnChoice(), _leader(lambda trials: DEVIATION * torch.randn(trials, POINTS)), False),
    ]

    def ratio(learner: learners.Learner, predict: Predict, names_chances: bool, trials: int, horizon: int) -> float:
        def base() -> float:  # A part of the game will do, as every round costs the same.
            rounds = horizon // 4
            return seconds(lambda: _plain_game(predict, names_chances, trials, rounds), 1) / trials / rounds * 1e6

        parts = hypotheses.Thresholds(POINTS), learner, Pursuer(names_chances)
        theirs, ours = in_turn(base, game_cost(*parts, trials=trials, horizon=horizon, sigma=WIDTH / POINTS))
        return theirs / ours

    def rows() -> Iterator[list[Any]]:
        for name, *game in games:
            yield [name, ratio(*game, 32, 2048), ratio(*game, 1024, 256)]

    show(["learner", "32 trials", "1,024 trials"], rows())
