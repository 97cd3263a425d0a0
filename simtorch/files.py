"""Parts made from users' files. Each function takes the reading options of docs/tables.md as keywords."""

from pathlib import Path
from typing import Any

import numpy as np

from simtorch import readers
from simtorch.adversaries.replay import Replay
from simtorch.hypotheses.table import Table

__all__ = ["measure", "sequence", "table"]


def table(path: str | Path, dim: int | None = None, **options: Any) -> Table:
    """Read a class with one hypothesis a row and one point a column. A leading text column names the rows."""
    file = readers.read_class(path, readers.ReadOptions(**options, key="hypotheses"))
    hypotheses = Table(file.values, file.names, dim)
    hypotheses.notes = tuple(file.notes)
    return hypotheses


def sequence(path: str | Path, **options: Any) -> Replay:
    """Read a sequence with columns `x`, `y` and optionally `hint_1`..`hint_K`."""
    file = readers.read_sequence(path, readers.ReadOptions(**options, key="adversary"))
    return Replay(file.x, file.y, file.hints, source=str(path), remarks=file.notes)


def measure(path: str | Path, **options: Any) -> np.ndarray:
    """Read the weights [X] of a base measure."""
    return readers.read_measure(path, readers.ReadOptions(**options, key="measure")).weights
