"""Settling the terms of a game, and checking that its parts can play it."""

import dataclasses
from typing import Any

import numpy as np

from simtorch import checks
from simtorch.errors import ContractError, SimtorchError, UnsuitedError
from simtorch.game.faults import blamed_on
from simtorch.game.machine import usable_threads
from simtorch.game.match import Match
from simtorch.game.perturbation import by_default, require_on_demand
from simtorch.game.rehearsal import rehearse
from simtorch.hypotheses.base import Hypotheses
from simtorch.losses import LOSSES, Loss
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Measure, WeightedMeasure
from simtorch.protocol.names import ALWAYS_CALLED, require_own_names
from simtorch.protocol.players import Adversary, Learner, ProperLearner
from simtorch.settings import DEFAULT_HORIZON, Settings

RECORDED = 64  # Rounds that are recorded at even spacing, and as many again at logarithmic spacing.


def recorded_rounds(horizon: int) -> np.ndarray:
    """Return every round of a short game, and otherwise at most 128, always with the first and the last."""
    if horizon <= 2 * RECORDED:
        return np.arange(1, horizon + 1)
    logarithmic = np.rint(np.geomspace(1, horizon, RECORDED) * (1 + 1e-12)).astype(np.int64)
    return np.union1d(logarithmic, np.arange(1, RECORDED + 1) * horizon // RECORDED)


def make_match(
    hypotheses: Hypotheses, learner: Learner, adversary: Adversary, loss: str | Loss, measure: Any, settings: Settings
) -> Match:
    """Settle the terms of the game, or say why these parts cannot play it. `measure` is weights [X], or None."""
    for key, part, kind in (
        ("hypotheses", hypotheses, Hypotheses),
        ("learner", learner, Learner),
        ("adversary", adversary, Adversary),
    ):
        if not isinstance(part, kind):
            raise SimtorchError(f"{key} must be an instance of a {kind.__name__} class, but is {part!r}.")
    require_own_names((hypotheses, learner, adversary), among=ALWAYS_CALLED)
    loss = loss if isinstance(loss, Loss) else LOSSES[checks.choice("loss", loss, LOSSES)]
    hypotheses, adversary = adversary.on_own_scale(hypotheses, loss)
    horizon = settings.horizon or adversary.length or DEFAULT_HORIZON
    if adversary.length and horizon > adversary.length:
        raise SimtorchError(
            f"horizon is {horizon:,}, but the adversary has only {adversary.length:,} rounds, as its `length` says. "
            "Lower the horizon."
        )
    size = checks.count("hypotheses.domain_size", getattr(hypotheses, "domain_size", None))
    checks.number("hypotheses.dim", getattr(hypotheses, "dim", None))
    base = Measure(size) if measure is None else WeightedMeasure(measure, size)
    game = Game(
        hypotheses, loss, horizon, settings.sigma, base, hints=settings.hints, oracle_slack=settings.oracle_slack
    )

    with blamed_on("The adversary"):
        fixed = adversary.announce(game) if learner.reads_hints else None
        game = dataclasses.replace(
            game,
            sigma=adversary.smoothness(game),
            binary_labels=adversary.binary_labels(game),
            hints=fixed.sets.array.shape[1] if fixed else settings.hints or learner.default_hints,
            fixed_hints=fixed,
            rehearse=rehearse,
            threads=settings.threads or usable_threads(),
        )
        adversary.check(game)
    with blamed_on("The loss"):
        loss.check(not hypotheses.binary, not game.binary_labels, improper=not isinstance(learner, ProperLearner))
        hypotheses.check(loss)
    points_adapt = adversary.adaptive and not adversary.plans_hinted_points
    if learner.reads_hints and game.hints is not None and points_adapt and not fixed:
        raise UnsuitedError(
            "Hints are made from an adversary's future points, and this one adapts to the learner. Use an oblivious "
            "adversary, such as iid, or a learner that needs no hints, such as ftpl."
        )
    if settings.oracle_slack and not hypotheses.can_be_inexact:
        raise UnsuitedError("oracle_slack needs a class that can be listed, or blocks. Use one, or set oracle_slack=0.")
    with blamed_on("The learner"):
        if (settings.perturbation or by_default(learner, game)) == "on_demand":
            game = dataclasses.replace(game, perturbation="on_demand")
            require_on_demand(learner, game, settings)
        learner.check(game)
    with blamed_on("The adversary"):
        seated = adversary.facing(game, learner)
    if not isinstance(seated, Adversary):
        raise ContractError(f"The adversary's `facing` must return an Adversary, but gave {type(seated).__name__}.")
    return Match(game, learner, seated, settings.seed, settings.oracle_slack, recorded_rounds(horizon))
