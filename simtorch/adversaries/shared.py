"""What several adversaries use."""

import torch
from torch import Tensor

from simtorch.errors import UnsuitedError
from simtorch.kernels.entries import find_entries
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Window
from simtorch.randomness.trials import State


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


def remembered_cells(game: Game) -> int:
    """Return the entries of a table with a value for each cell. On demand, it has room only for those that are met."""
    cells = game.hypotheses.cells
    return min(cells, 2 << game.horizon.bit_length()) if game.perturbation == "on_demand" else cells


def cell_index(batch: Batch) -> State:
    """Return what `entries_of` needs in an adversary's state."""
    entries = remembered_cells(batch.game)
    return {"met": batch.zeros(entries, dtype=torch.int32)} if entries < batch.game.hypotheses.cells else {}


def entries_of(batch: Batch, state: State, x: Tensor) -> Tensor:
    """Return the entries [B, C] of the points `x` in a table of `remembered_cells`. A new cell takes an unused one."""
    cell = batch.game.hypotheses.cell_of(x)
    if "met" not in state:
        return cell
    return torch.from_numpy(find_entries(state["met"].numpy(), cell.contiguous().numpy()))
