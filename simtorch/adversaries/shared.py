"""What several adversaries use."""

from torch import Tensor

from simtorch.errors import UnsuitedError
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Window


def first_window(batch: Batch) -> Window:
    """Return the σ-window at the start of the domain."""
    return batch.game.measure.window(batch.arange(1), batch.game.sigma)


def random_start(batch: Batch) -> Tensor:
    """Return a uniformly drawn start [B, 1] of a σ-window."""
    return batch.stream("window").below(batch.game.measure.starts(batch.game.sigma), 0, 1)


def flip(batch: Batch, rounds: range, y: Tensor, noise: float) -> Tensor:
    """Flip each label [B, C] with probability `noise`."""
    return y * batch.signs(~batch.stream("noise").coins(noise, rounds)) if noise else y


def epoch_of(t: Tensor, epochs: int, horizon: int) -> Tensor:
    """Return which of `epochs` nearly equal parts of the horizon each round lies in."""
    return (t - 1) * epochs // horizon


def need_uniform_measure(game: Game, name: str) -> None:
    """Refuse a base measure, for an adversary whose points are laid out for the uniform one."""
    if game.measure.digest:
        raise UnsuitedError(
            f"adversary={name} is built for the uniform measure. Leave measure unset, or use adversary=iid."
        )
