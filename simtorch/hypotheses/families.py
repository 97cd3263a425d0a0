"""Small geometric and real-valued families of known dimension, built as tables."""

import itertools
import math

import numpy as np

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.hypotheses.table import Table
from simtorch.hypotheses.table.dimension import unique_rows

LARGEST_FAMILY = 2**26  # Entries of a family's table.


def _check_size(entries: float, keys: str) -> None:
    if entries > LARGEST_FAMILY:
        raise SimtorchError(f"This class's table would have over {LARGEST_FAMILY:,} entries. Lower {keys}.")


class Halfspaces(Table):
    """Every way that a line splits a `side` × `side` grid. Point x is at row x // side, column x % side.

    >>> Halfspaces(side=2).size  # All 16 labellings but the two diagonal ones.
    14
    """

    def __init__(self, side: int = 8) -> None:
        self.side = checks.count("hypotheses.side", side, 2, 20)
        row, column = np.divmod(np.arange(self.side**2), self.side)
        # Between two neighbouring directions of the grid lies their sum, so these normals reach every ordering.
        reach = range(-2 * (self.side - 1), 2 * self.side - 1)
        splits = [np.zeros((1, self.side**2), dtype=bool)]
        for a, b in itertools.product(reach, reach):
            if math.gcd(a, b) == 1:
                height = a * row + b * column
                splits.append(height >= np.unique(height)[:, None])
        rows = np.concatenate(splits).view(np.int8)
        super().__init__(2 * rows[unique_rows(rows)[0]] - 1, dim=3)
        self.dim_source = "VC dimension"


class Ramps(Table):
    """`shifts` soft thresholds: each rises from -1 to +1 over the share `width` of the domain.

    No two cross, so the pseudo-dimension is 1.

    >>> Ramps(domain_size=5, shifts=3, width=1).table()[1].tolist()
    [-1.0, -0.5, 0.0, 0.5, 1.0]
    """

    def __init__(self, domain_size: int = 256, shifts: int = 64, width: float = 0.25) -> None:
        points = checks.count("hypotheses.domain_size", domain_size, 2)
        self.shifts = checks.count("hypotheses.shifts", shifts, 2)
        self.ramp_width = checks.number("hypotheses.width", width, above=True)
        _check_size(points * self.shifts, "hypotheses.domain_size or hypotheses.shifts")
        offset = np.linspace(0, 1, points) - np.linspace(0, 1, self.shifts)[:, None]
        super().__init__(np.clip(2 * offset / self.ramp_width, -1, 1), dim=1)
        self.dim_source = "pseudo-dimension"


class Steps(Table):
    """Step functions: one of `levels` evenly spaced values in [-1, 1] on each of `dim` equal blocks.

    The pseudo-dimension is `dim`.

    >>> Steps(domain_size=4, dim=2, levels=3).table()[1].tolist()
    [-1.0, -1.0, 0.0, 0.0]
    """

    def __init__(self, domain_size: int = 256, dim: int = 3, levels: int = 5) -> None:
        points = checks.count("hypotheses.domain_size", domain_size)
        blocks = checks.count("hypotheses.dim", dim, 1, min(points, 26))
        self.levels = checks.count("hypotheses.levels", levels, 2)
        _check_size(points * self.levels**blocks, "hypotheses.dim, hypotheses.levels or hypotheses.domain_size")
        heights = np.array(list(itertools.product(np.linspace(-1, 1, self.levels), repeat=blocks)))
        super().__init__(heights[:, np.arange(points) * blocks // points], dim=blocks)
        self.dim_source = "pseudo-dimension"
