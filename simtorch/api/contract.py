"""`check`: the rules that every class, learner and adversary must keep, tested on a small game."""

import copy
import dataclasses
import itertools
import random
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch.errors import ContractError
from simtorch.game.bound import find_bound
from simtorch.game.faults import blamed_on, expect, nested_state
from simtorch.game.join import find_kernel
from simtorch.game.loop import Loop, Played
from simtorch.game.match import Match, make_match
from simtorch.hypotheses.base import Hypotheses
from simtorch.losses import Loss
from simtorch.protocol.batch import Batch
from simtorch.protocol.players import Adversary, Learner, value_of
from simtorch.randomness.trials import State, Trials
from simtorch.settings import Settings

TOLERANCE = 4  # Standard errors by which mean regret may pass the bound.
RIVALS = 8  # Drawn hypotheses that an exact oracle must beat, in each trial.


def check(
    hypotheses: Hypotheses,
    learner: Learner,
    adversary: Adversary,
    *,
    horizon: int = 24,
    trials: int = 64,
    sigma: float = 1 / 4,
    seed: int = 0,
    loss: str | Loss = "zero_one",
    hints: int | None = None,
    measure: Any = None,
) -> None:
    """Raise `SimtorchError`, naming the round and the cause, unless these parts keep the rules together.

    The oracle reports the loss of the hypothesis that it returns, and an exact one is beaten by no other.
    Predictions and labels are in range, and the adversary keeps to its σ and its hints. No global generator is used.
    A trial does not depend on its batch, or on a restart. Neither player reacts to what the other does in the same
    round. Mean regret is under the learner's bound.
    """
    horizon = min(horizon, getattr(adversary, "length", None) or horizon)
    settings = Settings(horizon=horizon, trials=trials, sigma=sigma, seed=seed, hints=hints)
    match, generators = make_match(hypotheses, learner, adversary, loss, measure, settings), _global_generators()
    everyone, middle = range(settings.trials), match.game.horizon // 2 + 1
    unplayed = _copied(match)
    with blamed_on("The oracle"):
        _check_oracle(match, everyone)
    whole, regret = _play(match, everyone)
    if _global_generators() != generators:
        raise ContractError("A part drew from a global generator. Draw from `batch.stream(name)`, so that seeds work.")

    some = everyone[len(everyone) // 2 :][:3]
    cause = "in a batch of another size. Treat each row on its own, and draw from `batch.stream(name)`"
    _compare(whole[:, some.start : some.stop], _play(match, some)[0], cause)
    cause = "after a restart. Keep all that changes in `state`, and if adaptive = False, treat every round alike"
    try:
        restarted = _play(unplayed, everyone, restarts=(2, middle, middle + 1))[0]
    except ContractError as error:
        raise ContractError(f"{str(error).rstrip('.')}. That happens only {cause}.") from error
    _compare(whole, restarted, cause)

    flipped = dataclasses.replace(match, adversary=_flipping_labels(match.adversary, middle))
    _compare(
        whole[2:, :, :middle],
        _play(flipped, everyone)[0][2:, :, :middle],
        "with that round's label: the learner sees it",
    )
    seen = middle if adversary.adaptive else horizon
    flipped = dataclasses.replace(match, learner=_Flipping(learner, middle))
    cause = "with the learner's prediction" + (" in that round" if adversary.adaptive else ", though adaptive = False")
    _compare(whole[:2, :, :seen], _play(flipped, everyone)[0][:2, :, :seen], cause)

    bound, _, _ = find_bound(match, most_draws=4 * settings.trials)
    if bound and len(regret) > 1:
        stderr = np.hypot(regret.std(ddof=1) / np.sqrt(len(regret)), bound["stderr"])
        if regret.mean() > bound["value"] + TOLERANCE * stderr + 1e-9:
            raise ContractError(
                f"Mean regret in round {horizon} is {regret.mean():.4g} ± {stderr:.2g}, above the learner's bound of "
                f"{bound['value']:.4g} ({bound['source']})."
            )


def _check_oracle(match: Match, trial: range) -> None:
    """Give the oracle random examples, and compare its answer with the losses of the hypotheses themselves."""
    game, hypotheses, rounds = match.game, match.game.hypotheses, range(1, match.game.horizon + 1)
    trials = Trials(match.seed, torch.arange(trial.start, trial.stop, device="cpu"), accelerated=True)
    cell = hypotheses.cell_of(trials.stream("check points").below(hypotheses.domain_size, rounds))
    y = trials.signs(trials.stream("check labels").coins(0.5, rounds))
    history = hypotheses.history(trials)
    hypotheses.record(trials, history, rounds, cell, y, game.loss)
    found = hypotheses.erm(trials, history)

    def loss_of(hypothesis: Tensor) -> Tensor:
        values = expect("A hypothesis's values", 0, hypotheses.evaluate(trials, hypothesis, cell), y.shape, trials)
        if not (values.abs() == 1 if hypotheses.binary else values.abs() <= 1).all():
            raise ContractError(f"A hypothesis's values must be {'±1' if hypotheses.binary else 'in [-1, 1]'}.")
        return game.loss(values, y).sum(dim=1)

    reported, true = expect("The oracle's value", 0, found.value, (trials.size,), trials), loss_of(found.hypothesis)
    if not torch.allclose(reported, true):
        worst = int((reported - true).abs().argmax())
        raise ContractError(
            f"The oracle's value means a loss of {reported[worst]:g} on random examples, but its hypothesis loses "
            f"{true[worst]:g}. `maximise` must return the hypothesis with its own Σ w(x) h(x)."
        )
    for attempt in range(RIVALS if hypotheses.exact else 0):
        gap = true - loss_of(hypotheses.draw(trials, trials.stream("check rivals"), attempt))
        if gap.max() > 1e-6:
            raise ContractError(
                f"The oracle is not exact: on random examples another hypothesis loses {gap.max():g} less than its "
                "answer. Mend it, or set exact=False."
            )


def _play(match: Match, trial: range, restarts: Sequence[int] = ()) -> tuple[Tensor, np.ndarray]:
    """Return x, y and the predictions as [3, B, T], and the final regret [B]. Restart before the given rounds."""
    stretches: list[Played] = []
    state, stop = None, match.game.horizon + 1
    for first, last in itertools.pairwise(sorted({1, stop, *(t for t in restarts if t < stop)})):
        trials = Trials(match.seed, torch.arange(trial.start, trial.stop, device="cpu"), accelerated=True)
        seated = _copied(match) if restarts else match  # A real restart is a new process, with new players.
        kernel = find_kernel(seated, trials.device, trials.target)
        loop = Loop(seated, trials, None if isinstance(kernel, str) else kernel, state, stretches.append)
        loop.play(range(first, last))
        state = nested_state({name: tensor.clone() for name, tensor in loop.state().items()})
    columns = [torch.stack([played.x.double(), played.y, played.prediction]) for played in stretches]
    return torch.cat(columns, dim=2), loop.referee.outcomes()["regret"][:, -1]


def _copied(match: Match) -> Match:
    """Return the match with copies of its players, where they can be copied."""
    try:
        return dataclasses.replace(
            match, learner=copy.deepcopy(match.learner), adversary=copy.deepcopy(match.adversary)
        )
    except (TypeError, RuntimeError):
        return match


def _compare(expected: Tensor, found: Tensor, cause: str) -> None:
    differing = (expected != found).any(dim=1).T.nonzero()
    if len(differing):
        t, row = differing[0].tolist()
        what = "The learner's prediction" if len(expected) == 1 or row == 2 else "The adversary's example"
        raise ContractError(f"{what} in round {t + 1} changes {cause}.")


def _global_generators() -> tuple[Any, ...]:
    numpy_state: Any = np.random.get_state()
    return random.getstate(), numpy_state[1].tolist(), numpy_state[2:], torch.get_rng_state().tolist()


def _flipping_labels(adversary: Adversary, first: int) -> Any:
    """Return an adversary that plays alike, but flips its labels from round `first` on."""

    class Flipping:
        def __getattr__(self, name: str) -> Any:
            return getattr(adversary, name)

        def standing_replies(self, state: State) -> None:
            return None

        def labels(self, batch: Batch, state: State, rounds: range, x: Tensor) -> Tensor:
            return adversary.labels(batch, state, rounds, x) * batch.signs(batch.arange(rounds) < first)

    return Flipping()


class _Flipping(Learner):
    """Plays as `learner`, but predicts otherwise from round `first` on."""

    def __init__(self, learner: Learner, first: int) -> None:
        self._learner, self._first = learner, first
        vars(self)["reads_hints"] = learner.reads_hints

    def init(self, batch: Batch) -> State:
        return self._learner.init(batch)

    def predict(self, batch: Batch, state: State, t: int, x: Tensor) -> Tensor:
        value = value_of(self._learner.predict(batch, state, t, x))
        return value if t < self._first else batch.signs(value <= 0)

    def update(self, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
        self._learner.update(batch, state, t, x, y)
