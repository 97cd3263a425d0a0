"""`check`: the rules that every class, learner and adversary must keep, tested on a small game."""

import contextlib
import dataclasses
import random
from collections.abc import Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from simtorch.api.draws import Watched
from simtorch.api.interleaving import interleaved
from simtorch.api.plays import FlippingLearner, Play, Seated, copied, flipping_labels, play
from simtorch.errors import ContractError
from simtorch.game.bound import find_bound
from simtorch.game.faults import blamed_on, expect
from simtorch.game.logbook import PREFIX
from simtorch.game.match import Match
from simtorch.game.seating import make_match
from simtorch.hypotheses.base import Hypotheses
from simtorch.losses import Loss
from simtorch.protocol.players import Adversary, Learner
from simtorch.protocol.threads import why_one_thread
from simtorch.randomness.trials import Trials
from simtorch.settings import Settings

TOLERANCE = 4  # Standard errors by which mean regret may pass the bound.
RIVALS = 8  # Drawn hypotheses that an exact oracle must beat, in each trial.
PLAIN_CELLS = 2**16  # Trials × cells that are also played in plain torch, which is slow.
ROUNDING = 1e-9  # By which a real number may differ between the fast code and plain torch.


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
    perturbation: str | None = None,
) -> None:
    """Test a class, a learner and an adversary for slips. If one is found, `SimtorchError` names its cause.

    It plays a small game several times, and tests each of these rules:

    - The oracle reports the loss of the hypothesis that it returns, and an exact oracle is beaten by no other.
    - Predictions and labels are in range, and the adversary keeps to its σ and its hints.
    - No global generator is used.
    - A trial does not depend on its batch or on a restart, nor on other threads where the parts are `threadsafe`.
    - On a class of up to 65,536 cells, compiled code plays as plain PyTorch does. The learner does not draw the same
      numbers twice for one prediction, and does not draw from a stream that the adversary can read.
    - Neither player reacts to what the other does in the same round.
    - Mean regret is under the learner's bound.
    """
    horizon = min(horizon, getattr(adversary, "length", None) or horizon)
    settings = Settings(horizon=horizon, trials=trials, sigma=sigma, seed=seed, hints=hints, perturbation=perturbation)
    match, generators = make_match(hypotheses, learner, adversary, loss, measure, settings), _global_generators()
    everyone, unplayed = range(settings.trials), copied(match)
    with blamed_on("The oracle"):
        class_streams = _check_oracle(match, everyone)
    whole = play(match, everyone)
    if _global_generators() != generators:
        raise ContractError("A part drew from a global generator. Draw from `batch.stream(name)`, so that seeds work.")
    _check_batches(match, whole, everyone[len(everyone) // 2 :][:3])
    _check_restarts(unplayed, whole, everyone)
    _check_sight(match, whole, everyone)
    _check_threads(match, whole, everyone)
    _check_definition(dataclasses.replace(match, learner=Watched(match.learner, class_streams)), whole)
    _check_bound(match, whole.outcomes["regret"][:, -1])


def _check_batches(match: Match, whole: Play, some: range) -> None:
    cause = "in a batch of another size. Treat each row on its own, and draw from `batch.stream(name)`"
    _compare_plays(whole, play(match, some), some, cause)


def _check_restarts(match: Match, whole: Play, everyone: range) -> None:
    middle = match.game.horizon // 2 + 1
    cause = "after a restart. Keep all that changes in `state`, and if adaptive = False, treat every round alike"
    with _only(cause):
        restarted = play(match, everyone, restarts=(2, middle, middle + 1))
    _compare_plays(whole, restarted, everyone, cause)


def _check_sight(match: Match, whole: Play, everyone: range) -> None:
    """Change one player's moves from the middle round on. The other must not notice before it may."""
    middle, adaptive = match.game.horizon // 2 + 1, match.adversary.adaptive
    flipped = play(dataclasses.replace(match, adversary=flipping_labels(match.adversary, middle)), everyone)
    _compare(whole.moves[2:, :, :middle], flipped.moves[2:, :, :middle], "with that round's label: the learner sees it")
    seen = middle if adaptive else match.game.horizon
    flipped = play(dataclasses.replace(match, learner=FlippingLearner(match.learner, middle)), everyone)
    cause = "with the learner's prediction" + (" in that round" if adaptive else ", though adaptive = False")
    _compare(whole.moves[:2, :, :seen], flipped.moves[:2, :, :seen], cause)


def _check_threads(match: Match, whole: Play, everyone: range) -> None:
    """Where a run would use several threads, let two of them play the same parts, an instruction each in turn."""
    game, half = match.game, len(everyone) // 2
    parts = game.hypotheses, match.learner, match.adversary, game.loss
    if not half or any(why_one_thread(part, game) for part in parts):
        return
    cause = (
        "when two threads play at once, so a part that says it is `threadsafe` is not. Keep what a round writes in "
        "`state` or in local variables, or remove `threadsafe = True`"
    )
    groups = everyone[:half], everyone[half : 2 * half]
    first, second = (Seated(match, group) for group in groups)
    with _only(cause):
        plays = interleaved((first.play_on, second.play_on), {type(part).__module__ for part in parts[1:3]})
    for part, group in zip(plays, groups, strict=True):
        _compare_plays(whole, part, group, cause)


def _check_definition(match: Match, whole: Play) -> None:
    """Play in plain torch, where real numbers may round otherwise. An adaptive adversary may then play otherwise."""
    cells = match.game.hypotheses.cells
    if cells > PLAIN_CELLS:
        return
    some = min(whole.moves.shape[1], PLAIN_CELLS // cells)
    plain = Seated(match, range(some), accelerated=False).play_on()
    fast = Play(whole.moves[:, :some], {"regret": whole.outcomes["regret"][:some]})
    is_close, is_same = torch.isclose(fast.moves, plain.moves, rtol=0, atol=ROUNDING), fast.moves == plain.moves
    same_examples = is_close[:2].all(dim=0).cummin(dim=1).values
    same_before = torch.nn.functional.pad(is_same.all(dim=0).cummin(dim=1).values[:, :-1], (1, 0), value=True)
    is_wrong = ~is_close & torch.stack([same_before, same_before, same_examples])
    cause = "between the fast code and plain torch. Use backend=torch until the code that stands in for it is mended"
    _compare(is_wrong, torch.zeros_like(is_wrong), cause)
    alike = is_close.all(dim=0).all(dim=1).numpy()
    if not np.allclose(fast.outcomes["regret"][alike], plain.outcomes["regret"][alike], rtol=0, atol=1e3 * ROUNDING):
        raise ContractError(f"The regret changes {cause}.")


def _check_bound(match: Match, regret: np.ndarray) -> None:
    bound, _, _ = find_bound(match, most_draws=4 * len(regret))
    if bound and len(regret) > 1:
        stderr = np.hypot(regret.std(ddof=1) / np.sqrt(len(regret)), bound["stderr"])
        if regret.mean() > bound["value"] + TOLERANCE * stderr + 1e-9:
            raise ContractError(
                f"Mean regret in round {match.game.horizon} is {regret.mean():.4g} ± {stderr:.2g}, above the "
                f"learner's bound of {bound['value']:.4g} ({bound['source']})."
            )


def _check_oracle(match: Match, trial: range) -> set[str]:
    """Compare the oracle's answer on random examples with the hypotheses' losses. Returns the streams it opened."""
    game, hypotheses, rounds = match.game, match.game.hypotheses, range(1, match.game.horizon + 1)
    trials = Trials(match.seed, torch.arange(trial.start, trial.stop, device="cpu"), accelerated=True)
    cell = hypotheses.cell_of(trials.stream("check points").below(hypotheses.domain_size, rounds))
    y = trials.signs(trials.stream("check labels").coins(0.5, rounds))
    history = hypotheses.history(trials, game.horizon if game.perturbation == "on_demand" else None)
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
    return {name for name in trials._kept if isinstance(name, str) and name.startswith("/")}


@contextlib.contextmanager
def _only(cause: str) -> Iterator[None]:
    """Say of a failure that it needs this `cause`, as the first play went well."""
    try:
        yield
    except ContractError as error:
        raise ContractError(f"{str(error).rstrip('.')}. That happens only {cause}.") from error


def _compare_plays(whole: Play, part: Play, trial: range, cause: str) -> None:
    rows = slice(trial.start, trial.stop)
    _compare(whole.moves[:, rows], part.moves, cause)
    for name in [name for name in whole.outcomes if name.startswith(PREFIX)]:
        if not np.array_equal(whole.outcomes[name][rows], part.outcomes.get(name, []), equal_nan=True):
            raise ContractError(f"The logged quantity {name.removeprefix(PREFIX)!r} changes {cause}.")
    if not np.allclose(whole.outcomes["regret"][rows], part.outcomes["regret"], rtol=0, atol=ROUNDING):
        raise ContractError(f"The regret changes {cause}.")


def _compare(expected: Tensor, found: Tensor, cause: str) -> None:
    differing = (expected != found).any(dim=1).T.nonzero()
    if len(differing):
        t, row = differing[0].tolist()
        what = "The learner's prediction" if len(expected) == 1 or row == 2 else "The adversary's example"
        raise ContractError(f"{what} in round {t + 1} changes {cause}.")


def _global_generators() -> tuple[Any, ...]:
    numpy_state: Any = np.random.get_state()
    return random.getstate(), numpy_state[1].tolist(), numpy_state[2:], torch.get_rng_state().tolist()
