"""Poisson counts for a user's code: `Stream.poisson`, with the checks of its arguments."""

import torch
from torch import Tensor

from simtorch.errors import ContractError, UnsuitedError
from simtorch.randomness.binomial import LARGEST_CELLS, poisson_counts
from simtorch.randomness.laws import LARGEST_RATE
from simtorch.randomness.stream import NO_FLOAT64, Stream, shaped, spans


def poisson(stream: Stream, rate: float | Tensor, rounds: int | range, positions: int | None) -> Tensor:
    """See `Stream.poisson`."""
    if not stream.float64:
        raise UnsuitedError(NO_FLOAT64)
    span, places = spans(rounds, positions)
    if places.start or len(places) > LARGEST_CELLS:
        raise ContractError(f"`poisson` takes a count of positions, of at most {LARGEST_CELLS:,}, but got {positions}.")
    whole = torch.Size([len(stream.keys), len(span), len(places)])
    rates = _checked(rate, shaped(stream.keys.new_empty(()).expand(whole), rounds, positions))
    return shaped(poisson_counts(stream, span, rates.reshape(whole)), rounds, positions)


def _checked(rate: float | Tensor, like: Tensor) -> Tensor:
    """Return the rates in the shape of `like`. Those that lie on a GPU are not read, as that would wait for it."""
    try:
        rates = torch.as_tensor(rate, dtype=torch.float64, device=None if isinstance(rate, Tensor) else "cpu").detach()
    except (TypeError, ValueError):
        raise ContractError(f"`poisson` takes a number or a tensor as its rate, but got {rate!r}.") from None
    if rates.is_cpu:
        values = rates.numpy()
        if (bad := values[~((values >= 0) & (values <= LARGEST_RATE))]).size:
            raise ContractError(f"`poisson` takes rates from 0 to {LARGEST_RATE:g}, but got {bad[0]:g}.")
    try:
        return rates.to(like.device, non_blocking=True).expand(like.shape)
    except RuntimeError:
        raise ContractError(
            f"`poisson` got rates of shape {list(rates.shape)}, which do not broadcast to its result, "
            f"{list(like.shape)}. For n counts a trial, call `poisson(rate, t, n)` with rates [trials, n] or [n]."
        ) from None
