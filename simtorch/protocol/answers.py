"""Calling a learner, and holding its answers to their form."""

import math
import numbers
from collections.abc import Mapping
from typing import Any

from torch import Tensor

from simtorch import checks
from simtorch.errors import ContractError
from simtorch.protocol import slips
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.players import Bound, Learner, Prediction
from simtorch.randomness.trials import State


def prediction_of(learner: Learner, batch: Batch, state: State, t: int, x: Tensor) -> Tensor | Prediction:
    """Return the learner's prediction, unless it is the oracle's answer or a half of it."""
    made, last = learner.predict(batch, state, t, x), batch.oracle.last
    if last and made is last.value:
        raise ContractError(f"`predict` returned the oracle's `.value`, which is the least loss. {slips.FROM_PREDICT}")
    # A class of constants may hold each as its own value.
    if last and made is last.hypothesis and not (made.is_floating_point() and made.shape == x.shape):
        raise ContractError(f"`predict` returned a hypothesis. {slips.FROM_PREDICT}")
    return made


def teach(learner: Learner, batch: Batch, state: State, t: int, x: Tensor, y: Tensor) -> None:
    """Give the learner the labels, and see that it does not return its changes in place of making them."""
    if (returned := learner.update(batch, state, t, x, y)) is not None:
        slips.require_in_place(returned, state)


def bound_of(learner: Learner, batch: Batch) -> Bound | str:
    """Return the learner's bound, as a number or a draw [B], or its reason for having none."""
    bound = learner.bound(batch)
    if isinstance(bound, str):
        return bound
    if not all(hasattr(bound, name) for name in ("value", "source")):
        raise ContractError(
            f'`bound` must return `learners.Bound(value, "its source")`, or a string that says why there is none. '
            f"What it gave is {slips.described(bound)}."
        )
    value = bound.value
    if isinstance(value, numbers.Real) or getattr(value, "shape", None) == ():
        if math.isnan(value):
            raise ContractError("The value of the learner's `Bound` is NaN.")
        return Bound(float(value), bound.source)
    if not isinstance(value, Tensor) or value.shape not in ((1,), (batch.size,)):
        raise ContractError(
            f"The value of a `Bound` must be a number, or a tensor of shape [{batch.size}] with one draw for each "
            f"trial, but is {slips.described(value)}."
        )
    return bound


def theory_of(learner: Learner, game: Game) -> dict[str, Any]:
    """Return the summary's `rates` and `logarithms`."""
    rates, logarithms = learner.rates(game), learner.logarithms(game)
    if not isinstance(rates, Mapping):
        raise ContractError(f'`rates` must return a dict of exponents, such as {{"horizon": 0.5}}, but gave {rates!r}.')
    return {"rates": rates, "logarithms": checks.number("The result of `logarithms`", logarithms)}
