"""Counting a GPU's launches with no GPU: the real code path runs on meta tensors, which have shapes and no values."""

import importlib.util
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import torch
from torch import Tensor
from torch.utils._python_dispatch import TorchDispatchMode

from bench.timing import show
from simtorch import adversaries, hypotheses, learners
from simtorch.game.join import find_kernel
from simtorch.game.loop import Loop
from simtorch.game.match import Match
from simtorch.game.seating import make_match
from simtorch.protocol.batch import Batch
from simtorch.randomness.trials import State, Trials
from simtorch.settings import Settings

POINTS, HORIZON, TRIALS = 1024, 1024, (1024, 2**20)
FREE = {"empty", "empty_like", "empty_strided", "new_empty", "_unsafe_view", "lift_fresh", "scalar_tensor"}


@dataclass(frozen=True)
class OwnLearner(learners.ProperLearner):
    """A user's learner with one draw, one oracle call, and no operation of its own."""

    def choose(self, batch: Batch, state: State, t: int) -> Tensor:
        return batch.oracle(state["history"], batch.stream("w").normal(t, batch.game.hypotheses.cells)).hypothesis


class Budgeted(NamedTuple):
    """A game, and the launches a round that it must stay under."""

    name: str
    match: Match
    budget: int


def games() -> Iterator[Budgeted]:
    """Yield the games that have a budget."""
    rng, line, blocks = np.random.default_rng(0), hypotheses.Thresholds(POINTS), hypotheses.Blocks(POINTS, 4)
    table = hypotheses.Table(rng.choice([-1, 1], (POINTS, POINTS)), dim=10)
    intervals, stumps = hypotheses.Intervals(POINTS), hypotheses.Stumps(rng.normal(size=(POINTS, 8)))
    iid, contrarian = adversaries.IID(0.1), adversaries.Contrarian()
    for name, *parts, budget in (
        ("ftpl on thresholds", line, learners.FTPL(), iid, 1),
        ("ftpl on thresholds, against contrarian", line, learners.FTPL(), contrarian, 1),
        ("ftpl on blocks, against alternating", blocks, learners.FTPL(), adversaries.Alternating(), 1),
        ("ftpl on intervals", intervals, learners.FTPL(), iid, 1),
        ("ftpl on stumps", stumps, learners.FTPL(), iid, 1),
        ("ftpl on a table", table, learners.FTPL(), iid, 8),
        ("ftl on thresholds", line, learners.FTL(), iid, 1),
        ("hedge on thresholds", line, learners.Hedge(), iid, 1),
        ("adahedge on thresholds", line, learners.AdaHedge(), iid, 1),
        ("hedge on a table", table, learners.Hedge(), iid, 1),
        ("relaxation on thresholds", line, learners.Relaxation(), iid, 1),
        ("relaxation on 4 blocks", blocks, learners.Relaxation(), iid, 1),
        ("relaxation on a table", table, learners.Relaxation(), iid, 20),
        ("hinted on thresholds, 16 hints", line, learners.Hinted(), iid, 1),
        ("gaussian_ftpl on thresholds", line, learners.GaussianFTPL(), iid, 1),
        ("parameter_free_ftpl on thresholds", line, learners.ParameterFreeFTPL(), iid, 1),
        ("your own learner on thresholds", line, OwnLearner(), iid, 20),
        ("your own learner on 4 blocks", blocks, OwnLearner(), iid, 20),
        ("your own learner on a table", table, OwnLearner(), iid, 20),
    ):
        yield Budgeted(name, make_match(*parts, "zero_one", None, Settings(HORIZON, hints=16)), budget)


def play_on_meta(match: Match, trials: int, rounds: int, on_kernel: Callable[..., Any]) -> None:
    """Play the first `rounds` by the GPU's routines, with `on_kernel` in place of each Triton launch."""
    if not sys.modules.get("triton") and not importlib.util.find_spec("triton"):
        _stand_in_for_triton()
    from simtorch.gpu.launching import anywhere

    device = torch.device("meta")
    with mock.patch.object(type(anywhere), "run", on_kernel):
        found = find_kernel(match, device, "gpu")
        batch = Trials(match.seed, torch.arange(trials, device=device), accelerated=True, as_gpu=True)
        Loop(match, batch, None if isinstance(found, str) else found).play(range(1, rounds + 1))


def _stand_in_for_triton() -> None:
    """No kernel runs here, so without Triton it is enough that their files can be imported."""
    importlib.import_module("torch._dynamo")  # It looks for Triton when first used, and must not find this one.

    class Function:
        run = None

        def __init__(self, function: Any, **_: Any) -> None: ...

    class Constant(NamedTuple):
        value: Any

    triton, language, cards = map(ModuleType, ("triton", "triton.language", "triton.language.target_info"))
    vars(cards).update(current_target=lambda: None)
    vars(language).update(constexpr=Constant, tensor=object, tuple=tuple, int64=int)
    vars(triton).update(jit=Function, JITFunction=Function, language=language)
    sys.modules.update({module.__name__: module for module in (triton, language, cards)})


class _Counter(TorchDispatchMode):
    """Counts Triton's launches, and each operation of torch that reads or writes the device's memory."""

    count = 0

    def launch(self, *_: Any, **__: Any) -> None:
        self.count += 1

    def __torch_dispatch__(self, operation: Any, types: Any, arguments: Any = (), keywords: Any = None) -> Any:
        result = operation(*arguments, **keywords or {})
        on_device = any(t.is_meta for t in (result if isinstance(result, tuple) else (result,)) if torch.is_tensor(t))
        self.count += on_device and not operation.is_view and operation.overloadpacket.__name__ not in FREE
        return result


def launches_a_round(match: Match, trials: int, rounds: int = HORIZON) -> float:
    """Return the launches of the first `rounds`, with those of the set-up, for each round."""
    with _Counter() as counter:
        play_on_meta(match, trials, rounds, counter.launch)
    return counter.count / rounds


def launches() -> None:
    """A GPU's launches a round, set-up, adversary and referee included. It fails if a game is over its budget."""
    over = []

    def rows() -> Iterator[tuple[Any, ...]]:
        for name, match, budget in games():
            counts = [launches_a_round(match, trials) for trials in TRIALS]
            if max(counts) >= budget or counts[-1] > counts[0]:
                over.append(name)
            yield name, *counts, f"under {budget}"

    show(["game, at 1,024 points and rounds", *(f"{trials:,} trials" for trials in TRIALS), "budget"], rows())
    if over:
        sys.exit(f"Over budget, or growing with the batch: {'; '.join(over)}.")
