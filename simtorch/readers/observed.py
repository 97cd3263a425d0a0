"""A data set's outcomes, and those of them that are played as rounds."""

from dataclasses import dataclass

import numpy as np

from simtorch.readers.keys import Keys
from simtorch.readers.scales import Labels
from simtorch.readers.sheet import Sheet


@dataclass(frozen=True, eq=False)
class Observed:
    """The labels of a data set, as a table of predictions must know them.

    Attributes:
        labels: Those of all N rows of the file, with `name` their column's.
        kept: [N] Which rows the data set has kept, and `dropped` its note on the others.
        table: The N rows, in the columns that could be keys. `keys` are those that certainly are.
        names: The folded names of all columns but the label's.
        not_models: The numbers of the label's column, and of those that were ignored.
        missing, dates: The data set's settings, and `decimal` its decimal mark.
        with_blanks: In a file of one column, the row [L] that each line holds, or -1 if the line is blank.
    """

    labels: Labels
    name: str
    kept: np.ndarray
    dropped: str | None
    table: Sheet
    keys: Keys
    names: set[str]
    not_models: frozenset[int]
    missing: str
    dates: str | None
    decimal: str
    with_blanks: np.ndarray | None

    def rounds(self, rows: np.ndarray, *further_keys: Sheet) -> "Rounds":
        """Return the rounds in which these `rows` [T] are played."""
        own_keys = self.table.take(list(self.keys)).take_rows(rows)
        return Rounds(self.labels.take(rows), rows, (own_keys, *further_keys))


@dataclass(frozen=True, eq=False)
class Rounds:
    """The `labels` of the T rounds, their `rows` [T] among the outcomes, and each file's key columns for them."""

    labels: Labels
    rows: np.ndarray
    keys: tuple[Sheet, ...]
