"""A class, reduced to the distinct ways in which a round can change its hypotheses' leads."""

from dataclasses import dataclass

import numpy as np

from simtorch.exact import limits
from simtorch.hypotheses.table.dimension import unique_rows

NEGLIGIBLE = 1e-6  # The vectors here are small integers, so anything less is rounding.


@dataclass(frozen=True, eq=False)
class Moves:
    """Cells that split the hypotheses alike are one move. A state is D integers, and its leads are `state @ basis`.

    Three experts make a game in two dimensions, however many cells they have:

    >>> table = np.array([[1, 1, -1, 1], [1, -1, 1, 1], [-1, 1, 1, -1]])
    >>> moves = Moves.of(table, np.full(4, 1 / 4))
    >>> moves.steps.shape, moves.of_cell.tolist(), moves.masses.tolist()
    ((3, 2), [0, 1, 2, 0], [0.5, 0.25, 0.25])
    """

    differs: np.ndarray  # [M, H] Whether a hypothesis differs from the first. No hypothesis does on the idle move.
    masses: np.ndarray  # [M] μ.
    steps: np.ndarray  # [M, D] What a move adds to the state, on side +1.
    basis: np.ndarray  # [D, H]
    of_cell: np.ndarray  # [A] Each cell's move. One that has no mass is idle, unless it is kept for a noise.
    first: np.ndarray  # [A] The first hypothesis.

    @staticmethod
    def of(table: np.ndarray, masses: np.ndarray, massless: bool = False) -> "Moves":
        """Reduce a ±1 `table` [H, A], whose cells have those `masses` [A]. A noise may need the `massless` ones too."""
        columns = ((table != table[0]) & ((masses > 0) | massless)).T.astype(np.int8)
        kept, of_cell = unique_rows(columns)
        differs, merged = columns[kept], np.bincount(of_cell, masses)
        basis = _lattice_basis(differs[np.argsort(-merged, kind="stable")].astype(np.float64))
        if basis is None:
            raise limits.OutOfReachError(
                f"This game is too large to solve exactly: its {len(table):,} hypotheses on {table.shape[1]:,} cells "
                f"give states of more than {limits.DIMENSIONS} dimensions."
            )
        steps = np.rint(differs @ np.linalg.pinv(basis)).astype(np.int64)
        return Moves(differs.astype(bool), merged, steps, basis.astype(np.int64), of_cell, table[0].astype(np.int8))

    @property
    def idle(self) -> np.ndarray:
        """[M] Whether a move changes nothing."""
        return np.count_nonzero(self.differs, axis=1) == 0


def _lattice_basis(vectors: np.ndarray) -> np.ndarray | None:
    """Return [D, H] whose integer combinations are those of `vectors` [M, H], or None if D is over the limit.

    It is made of the earliest vectors where it can be, so that most moves are a step along one axis.
    """
    chosen: list[int] = []
    directions = vectors[:0]
    for index, candidate in enumerate(vectors):
        rest = candidate - (directions @ candidate) @ directions
        if (length := np.linalg.norm(rest)) > NEGLIGIBLE:
            if len(chosen) == limits.DIMENSIONS:
                return None
            chosen.append(index)
            directions = np.vstack([directions, rest / length])
    basis = vectors[chosen or [0]]
    while True:  # A vector that falls between the lattice's points gives a finer lattice, as in Euclid's algorithm.
        coordinates = vectors @ np.linalg.pinv(basis)
        fractions = coordinates - np.rint(coordinates)
        vector, axis = np.unravel_index(np.abs(fractions).argmax(), fractions.shape)
        if abs(fractions[vector, axis]) < NEGLIGIBLE:
            return basis
        basis[axis] = np.rint(fractions[vector] @ basis)
