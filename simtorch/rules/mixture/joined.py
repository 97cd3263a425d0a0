"""A mixture's kernel, from its experts' kernels. With the labels known, Hedge takes a whole stretch in plain torch."""

import functools

import torch
from torch import Tensor

from simtorch.gpu.order import running_sums
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.kernel import Kernel, Stretch
from simtorch.protocol.players import Prediction, value_of
from simtorch.randomness.trials import State
from simtorch.rules.mixture import Expert, Mixture, own_state
from simtorch.rules.stated import stated_kernel
from simtorch.rules.weights import tuned_rate


def join_experts(learner: Mixture, game: Game, device: torch.device, target: str) -> Kernel:
    """Return the kernel, or raise `NoKernel` where an expert has none."""
    panel = learner.panel(game)
    kernels = [stated_kernel(expert.learner, expert.game, device, target) for expert in panel]
    play, width = functools.partial(_play, panel, kernels), max(kernel.width for kernel in kernels)
    return Kernel(f"Hedge over {len(panel)} × {kernels[0].name}", play, follows_replies=False, width=width)


def _play(
    panel: list[Expert], kernels: list[Kernel], batch: Batch, state: State, stretch: Stretch
) -> Tensor | Prediction:
    made = [
        kernel.play(one.view(batch), own_state(state, one), stretch) for one, kernel in zip(panel, kernels, strict=True)
    ]
    parts = []
    for rounds in batch.stretches(stretch.rounds, len(panel)):
        columns = slice(rounds.start - stretch.rounds.start, rounds.stop - stretch.rounds.start)
        advice = torch.stack([value_of(one)[:, columns] for one in made], dim=2)
        chosen = _choose(batch, state, rounds, advice, stretch.y[:, columns])
        rows = [one.hypothesis[:, columns] for one in made if isinstance(one, Prediction)]
        parts.append(
            [part.gather(2, chosen)[:, :, 0] for part in (advice, *([torch.stack(rows, dim=2)] if rows else []))]
        )
    value, *played = (torch.cat(column, dim=1) for column in zip(*parts, strict=True))
    return Prediction(value, *played) if played else value


def _choose(batch: Batch, state: State, rounds: range, advice: Tensor, y: Tensor) -> Tensor:
    """Return the expert [B, C, 1] that each round follows, and add the losses of the `advice` [B, C, N]."""
    losses = torch.cat([state["losses"][:, None], batch.game.loss(advice, y[:, :, None])], dim=1).cumsum(dim=1)
    state["losses"], state["advice"], before = losses[:, -1].clone(), advice[:, -1].clone(), losses[:, :-1]
    rate = tuned_rate(advice.shape[2], batch.game.horizon)
    cumulative = running_sums(((before.amin(dim=2, keepdim=True) - before) * rate).exp())
    target = batch.stream("choice").uniform(rounds, 1) * cumulative[:, :, -1:]
    return (cumulative[:, :, :-1] <= target).sum(dim=2, keepdim=True)
