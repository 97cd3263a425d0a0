"""Blocks that each hold a share σ or more. Each is a game of its own, and the adversary only divides the rounds."""

import functools
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from simtorch.exact import limits
from simtorch.exact.induction import Induction
from simtorch.exact.laws import CellWeights
from simtorch.exact.moves import Moves
from simtorch.exact.policies import Hedged, Leader
from simtorch.exact.states import CHUNK, States
from simtorch.hypotheses.blocks import Blocks
from simtorch.protocol.batch import Batch
from simtorch.protocol.game import Game
from simtorch.protocol.measure import Window

ONE_BLOCK = np.array([[-1], [1]])
ROUND_COST = 2**14  # Operations that take as long as Python does for one round of an induction.


@dataclass(frozen=True, eq=False)
class Script:
    """A worst case in which nothing is left to chance: each round's block and label. It is read as a `Strategy` is."""

    value: float  # The worst-case expected regret.
    windows: np.ndarray  # [T, 2]
    signs: np.ndarray  # [T]

    def distribution(self, batch: Batch, t: int, at: Tensor) -> Window:
        """Return round `t`'s block."""
        return Window(*self.windows[t - 1].tolist())

    def labels(self, batch: Batch, t: int, at: Tensor, x: Tensor) -> Tensor:
        """Return round `t`'s label, [B]."""
        return batch.zeros() + float(self.signs[t - 1])

    def after(self, batch: Batch, at: Tensor, x: Tensor, y: Tensor) -> Tensor:
        """A script needs no state."""
        return at


def block_ends(game: Game) -> np.ndarray | None:
    """Return where the blocks start and stop, [d + 1], if the class is blocks and each is a σ-smooth window."""
    if type(game.hypotheses) is not Blocks:
        return None
    sizes = np.broadcast_to(game.hypotheses.cell_sizes(), game.hypotheses.cells)
    ends = torch.from_numpy(np.append(0, sizes[: int(game.hypotheses.dim)].cumsum()))
    return None if game.measure.too_narrow(ends[:-1], ends[1:], game.sigma).any() else ends.numpy()


class Division:
    """The worst case of a leader or of weights on blocks with those `ends`. It is used as an `Induction` is.

    Such a learner plays each block by that block's labels alone, and alike in every round.
    """

    def __init__(self, game: Game, policy: Leader | Hedged, ends: np.ndarray) -> None:
        self._horizon, self._ends = game.horizon, ends
        blocks = [
            (float(mass), _on_block(policy, block)) for block, mass in enumerate(game.cell_masses()[: len(ends) - 1])
        ]
        kinds = {kind: index for index, kind in enumerate(dict.fromkeys(blocks))}
        self._kind = np.array([kinds[block] for block in blocks])
        work = (len(blocks) + 8 * len(kinds)) * (game.horizon**2 + ROUND_COST)
        limits.require(work + len(kinds) * game.horizon * ROUND_COST, limits.WORK, "operations")
        self._games = [
            Induction(States(Moves.of(ONE_BLOCK, np.array([mass])), game.horizon), mass, alone) for mass, alone in kinds
        ]

    @property
    def value(self) -> float:
        """The worst-case expected regret."""
        return self._best[0]

    def strategy(self) -> Script:
        """Return the rounds in order: all of the first block's, then all of the second's, and so on."""
        lengths = self._best[1]
        signs: list[list[int]] = [[] for _ in lengths]
        for kind, game in enumerate(self._games):
            strategy = game.strategy()
            for block in np.flatnonzero(self._kind == kind):
                signs[block] = strategy.sides(lengths[block])  # The first hypothesis says -1, so a side is a label.
        windows = np.stack([self._ends[:-1], self._ends[1:]], axis=1).repeat(lengths, axis=0)
        return Script(self.value, windows, np.concatenate(signs))

    @functools.cached_property
    def _best(self) -> tuple[float, list[int]]:
        """The largest total regret, and the rounds that each block gets for it."""
        # The first state's value with 0, 1, ..., T rounds to go is the worst case of a game of that length.
        alone = [torch.from_numpy(np.array([float(values[0]) for values in game.values()])) for game in self._games]
        total, choices = alone[self._kind[0]], []
        for kind in self._kind[1:]:
            total, choice = _best_split(total, alone[kind])
            choices.append(choice)
        lengths, left = [], self._horizon
        for choice in reversed(choices):
            lengths.append(int(choice[left]))
            left -= lengths[-1]
        return float(total[-1]), [left, *reversed(lengths)]


def _on_block(policy: Leader | Hedged, block: int) -> Leader | Hedged:
    """Return the policy in the game of that block alone."""
    if isinstance(policy, Leader) and policy.laws and isinstance(law := policy.laws[0], CellWeights):
        return Leader((CellWeights((law.laws[block],)),))
    return policy


def _best_split(first: Tensor, second: Tensor) -> tuple[Tensor, Tensor]:
    """For each t in 0..T, return the largest `first[t - k] + second[k]`, and that k."""
    horizon = len(first) - 1
    shifted = torch.nn.functional.pad(first, (horizon, 0), value=-torch.inf).unfold(0, horizon + 1, 1)
    parts = [(rows + second.flip(0)).max(dim=1) for rows in shifted.split(max(1, CHUNK // horizon))]
    return torch.cat([part.values for part in parts]), horizon - torch.cat([part.indices for part in parts])
