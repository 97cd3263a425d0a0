"""Every state that a game can reach, and the state to which each move leads."""

import functools
import math
from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from simtorch.exact import limits
from simtorch.exact.moves import Moves

CHUNK = 2**17  # Entries of a working tensor. At this size it stays in cache.


class States:
    """The states, numbered in the order in which they can first be reached. Those of a round are then a prefix.

    A game that has too many is refused before they are listed.

    >>> States(Moves.of(np.array([[1, 1], [1, -1], [-1, 1]]), np.full(2, 1 / 2)), horizon=3).counts
    [1, 5, 13, 25]
    """

    def __init__(self, moves: Moves, horizon: int) -> None:
        self.moves, self.horizon = moves, horizon
        self._require_room(crowding=1.0)
        self.radii = horizon * np.abs(moves.steps).max(axis=0)  # [D] How far each coordinate can go.
        sides = (2 * self.radii + 1).tolist()
        limits.require(math.prod(sides).bit_length(), 63, f"bits to number its states in {len(sides)} dimensions")
        self._strides = np.array([math.prod(sides[axis + 1 :]) for axis in range(len(sides))])
        step_keys = moves.steps @ self._strides
        self._step_keys = np.concatenate([step_keys, -step_keys])
        shells = self._shells()
        self._keys = np.concatenate(shells)  # [N] Each state's coordinates, as the digits of one number.
        self.counts: list[int] = np.cumsum([len(shell) for shell in shells]).tolist()  # After 0, 1, ..., T rounds.
        self._require(self.counts[-2], self.counts[-1], sum(self.counts))

    @functools.cached_property
    def links(self) -> Tensor:
        """[2, M, N] The state that follows each move on side +1 and on side -1, from those before the last round."""
        order = np.argsort(self._keys, kind="stable").astype(np.int32)
        in_order, starts = self._keys[order], self._keys[: self.counts[-2]]
        links = np.stack([order[np.searchsorted(in_order, starts + step)] for step in self._step_keys])
        return torch.from_numpy(links).unflatten(0, (2, -1))

    def coordinates(self, part: slice) -> Tensor:
        """Return some of the states, [N, D]."""
        digits = (self._keys[part] + self.radii @ self._strides)[:, None] // self._strides % (2 * self.radii + 1)
        return torch.from_numpy(digits - self.radii)

    def leads(self, part: slice) -> Tensor:
        """Return every hypothesis's lead [N, H] in some of the states."""
        return self.coordinates(part).double() @ torch.from_numpy(self.moves.basis).double()

    def parts(self, t: int, width: int) -> Iterator[slice]:
        """Cut the states after `t` rounds into parts, small enough for tensors of shape [N, `width`]."""
        count, size = self.counts[t], max(1, CHUNK // width)
        return (slice(start, min(start + size, count)) for start in range(0, count, size))

    def _shells(self) -> list[np.ndarray]:
        """Return the sorted keys of the states that are first reached after 0, 1, ..., T rounds."""
        shells, count = [np.zeros(1, dtype=np.int64)], 1
        for t in range(1, self.horizon + 1):
            near = np.sort((self._step_keys[:, None] + shells[-1]).ravel())
            near = np.append(near[:1], near[1:][near[1:] != near[:-1]])
            shells.append(near[~np.isin(near, np.concatenate(shells[-2:]), assume_unique=True)])
            count += len(shells[-1])
            if t & (t - 1) == 0 or count * len(self.moves.masses) > limits.LINKS:
                self._require_room(crowding=count / self._plain_counts(t)[0])
        return shells

    def _plain_counts(self, t: int) -> tuple[int, int]:
        """Return the states after `t` rounds, and their sum over rounds 0..t, if each move were along one axis."""
        axes = int(self.moves.basis.any(axis=1).sum())
        ways = [2**used * math.comb(axes, used) for used in range(axes + 1)]  # To choose that many axes, with signs.
        return (
            sum(way * math.comb(t, used) for used, way in enumerate(ways)),
            sum(way * math.comb(t + 1, used + 1) for used, way in enumerate(ways)),
        )

    def _require_room(self, crowding: float) -> None:
        """Refuse the game if it is too large with `crowding` times the states that moves along the axes reach."""
        counts = (self._plain_counts(self.horizon - 1)[0], *self._plain_counts(self.horizon))
        self._require(*(min(count, 10**301) * crowding for count in counts))

    def _require(self, before_last: float, last: float, positions: float) -> None:
        moves, hypotheses = self.moves.differs.shape
        limits.require(positions, limits.POSITIONS, "states over all rounds")
        limits.require(self.horizon, limits.ROUNDS, "rounds")
        limits.require(before_last * moves, limits.LINKS, "pairs of a state and a move")
        limits.require((positions - last) * moves**2 + last * hypotheses, limits.WORK, "operations")
