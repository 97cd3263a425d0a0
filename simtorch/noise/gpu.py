"""What a noise's GPU routine is."""

from collections.abc import Callable
from typing import NamedTuple

from torch import Tensor

from simtorch.noise.base import Noise
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.randomness.trials import State
from simtorch.routines import require_inherited, routine


class GpuBlock(NamedTuple):
    """All of a batch's trials in c consecutive rounds. Blocks come in the order of their rounds."""

    batch: Batch
    state: State
    rounds: range
    cell: Tensor  # [B, c] Those rounds' cells.


class Filler(NamedTuple):
    """A noise's routine, as `filler(noise, game, local)` in its gpu.py returns it.

    `fill` returns a block's draws [B, c, A] in a few launches, and changes the state as `draw` and `observe` would.
    With `local` they are [B, c, 1], for each round's own cell.
    """

    name: str
    fill: Callable[[GpuBlock], Tensor]
    width: int  # The numbers that a trial takes for each round of a block.
    largest: float  # A bound on the sum of a draw's sizes.
    grid: float | None = 1  # Every weight is a whole multiple of 1/`grid`. With 1, the draws have an integer type.


def filler_of(noise: Noise, game: Game, local: bool) -> Filler:
    """Return the routine of `noise` in this game, or raise `NoKernel`."""
    require_inherited(noise, "init", "draw", "observe")
    return routine(noise, "gpu", "filler")(noise, game, local)


def at_own_cells(block: GpuBlock, draws: Tensor, local: bool) -> Tensor:
    """Return `draws` [B, c, A], or with `local` those at each round's own cell."""
    return draws.gather(2, block.cell[:, :, None]) if local else draws
