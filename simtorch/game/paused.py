"""Trials that are part played, as they are queued and saved."""

from typing import NamedTuple

import numpy as np


class Paused(NamedTuple):
    """Trials that have played `t` rounds, on the host."""

    trial: np.ndarray  # [B]
    t: int = 0
    state: dict[str, np.ndarray] | None = None  # As `Loop.state` names it; None before round 1.

    def part(self, start: int, stop: int | None) -> "Paused":
        """Return some of the trials."""
        rows = slice(start, stop)
        return Paused(self.trial[rows], self.t, self.state and {name: a[rows] for name, a in self.state.items()})

    def can_join(self, other: "Paused") -> bool:
        """Return whether both have played as many rounds, and hold the same entries."""
        return self.t == other.t and (self.state or {}).keys() == (other.state or {}).keys()

    def joined(self, other: "Paused") -> "Paused":
        """Return these trials and others that have played as many rounds."""
        assert self.state and other.state
        state = {name: np.concatenate([array, other.state[name]]) for name, array in self.state.items()}
        return Paused(np.concatenate([self.trial, other.trial]), self.t, state)
