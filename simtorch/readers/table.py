"""A table whose header has been found, and the place in the file of each of its cells."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from simtorch.errors import SimtorchError
from simtorch.readers.cells import fold
from simtorch.readers.grid import Source, quoted

_INDEX_NAME = re.compile(r"|unnamed: ?[\d.]+|index|level_0|rownames|\.\.\.1")


@dataclass(frozen=True)
class Table:
    """The data rows of a file.

    Attributes:
        cells: [R, C] text, or float64 from a numeric array.
        header: The C names of the columns, if the file has them.
        rows: [R] and columns: [C], their numbers in the file, from 1.
        form: As in `Grid`.
    """

    source: Source
    cells: np.ndarray
    header: list[str] | None
    rows: np.ndarray
    columns: np.ndarray
    form: str

    @property
    def is_text(self) -> bool:
        """Whether the cells are text, as in every file but a numeric array."""
        return self.cells.dtype.kind == "T"

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.columns)

    def text(self, column: int) -> list[str]:
        """Return a column's cells as text."""
        cells = self.cells[:, column].tolist()
        return cells if self.is_text else [repr(cell).removesuffix(".0") for cell in cells]

    def name(self, column: int) -> str:
        """Return a column's name, or its number where it has none."""
        return (self.header[column] if self.header else "") or f"column {self.columns[column]}"

    def has_index_name(self, column: int) -> bool:
        """Whether the header names this column as pandas and R name an index."""
        return self.header is not None and bool(_INDEX_NAME.fullmatch(fold(self.header[column])))

    def find(self, names: Collection[str]) -> int | None:
        """Return the first column whose folded name is one of `names`."""
        return next((column for column, name in enumerate(self.header or []) if fold(name) in names), None)

    def take(self, columns: slice | list[int]) -> "Table":
        """Return the table of these columns."""
        header = self.header and np.array(self.header, dtype=object)[columns].tolist()
        return replace(self, cells=self.cells[:, columns], header=header, columns=self.columns[columns])

    def without_index(self) -> "Table":
        """Return the table without its first column, and note that."""
        if self.width == 1:
            raise self.error("the only column is an index, so no values are left.", 0, 0)
        self.source.notes.append(f"Column {self.columns[0]} is an index and holds no values.")
        return self.take(slice(1, None))

    def error(self, problem: str, row: int, column: int) -> SimtorchError:
        """Return the error for a problem at cell [row, column]."""
        named = f" ({quoted(self.header[column])})" if self.header and self.header[column] else ""
        return self.source.error(problem, int(self.rows[row]), f"{self.columns[column]}{named}")

    def refuse(self, bad: np.ndarray, problem: str) -> None:
        """Raise for the first cell of `bad` [R, C], if there is one. `problem` follows the cell's text."""
        if not bad.any():
            return
        row, column = map(int, np.unravel_index(bad.argmax(), bad.shape))
        cell, options = self.cells[row, column], self.source.options
        message = f"{'an empty cell' if cell == '' else quoted(cell)} {problem}"
        if self.is_text and row == 0 and self.header is None and options.header is None:
            message += f" If this row is a header, set {options.setting('header', 'true')}."
        leading = self.columns[column] == 1 and self.width > 1 and fold(self.name(column)) != "x"
        if self.is_text and leading and options.index is None:
            message += f" If this column names the rows, set {options.setting('index', 'true')}."
        raise self.error(message, row, column)
