"""A table whose header has been found, and the place in the file of each of its cells."""

import json
import re
import shlex
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from simtorch import checks
from simtorch.errors import SimtorchError
from simtorch.readers.cells import fold
from simtorch.readers.grid import RECALCULATE, Source, listed, quoted
from simtorch.readers.options import Column, Columns

_INDEX_NAME = re.compile(r"|unnamed: ?[\d.]+|index|level_0|rownames|\.\.\.1")
_PLAIN_NAME = re.compile(r"(?!(?i:true|false|null|inf|nan)$)[A-Za-z_][A-Za-z0-9_.-]*")


def as_list(wanted: Columns) -> list[Column]:
    """Return the columns that a setting asks for: none, one or several."""
    if isinstance(wanted, Sequence) and not isinstance(wanted, str):
        return list(wanted)
    return [] if wanted is None else [wanted]


@dataclass(frozen=True)
class Sheet:
    """The data rows of a file.

    Attributes:
        cells: [R, C] text, or float64 from a numeric array.
        header: The C names of the columns, if the file has them.
        rows: [R] and columns: [C], their numbers in the file, from 1.
        form, nominal, labels: As in `Grid`, with `declared` whether the format names the columns.
        upright: If these columns are the file's rows, the table as it lies in the file.
    """

    source: Source
    cells: np.ndarray
    header: list[str] | None
    rows: np.ndarray
    columns: np.ndarray
    form: str
    declared: bool = False
    nominal: frozenset[int] = frozenset()
    labels: tuple[int, ...] = ()
    upright: "Sheet | None" = None

    @property
    def is_text(self) -> bool:
        """Whether the cells are text, as in every file but a numeric array."""
        return self.cells.dtype.kind == "T"

    @property
    def turned(self) -> bool:
        """Whether these columns are the file's rows."""
        return self.upright is not None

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

    def take(self, columns: slice | list[int]) -> "Sheet":
        """Return the table of these columns."""
        header = self.header and (
            self.header[columns] if isinstance(columns, slice) else [self.header[i] for i in columns]
        )
        return replace(self, cells=self.cells[:, columns], header=header, columns=self.columns[columns])

    def drop(self, columns: Collection[int | None]) -> "Sheet":
        """Return the table without these columns."""
        return self.take([column for column in range(self.width) if column not in columns]) if columns else self

    def turn(self, names: list[str] | None) -> "Sheet":
        """Return the table whose columns are these rows, under their `names`."""
        return replace(self, cells=self.cells.T, header=names, rows=self.columns, columns=self.rows, upright=self)

    def take_rows(self, rows: np.ndarray | slice) -> "Sheet":
        """Return the table of these rows, given by position or by a mask."""
        return replace(self, cells=self.cells[rows], rows=self.rows[rows])

    def column(self, name: str, wanted: Column | None) -> int:
        """Return the column that the setting `name` asks for. An exact name wins, then a folded name, then a number."""
        source, header, text = self.source, self.header or [], str(wanted)
        setting = source.options.setting(name)
        if wanted is not None:
            matches = [i for i, cell in enumerate(header) if cell == text]
            matches = matches or [i for i, cell in enumerate(header) if fold(cell) == fold(text)]
            if len(matches) > 1:
                raise source.error(
                    f"columns {self.columns[matches[0]]} and {self.columns[matches[1]]} are both named {quoted(text)}. "
                    f"Set {setting} to the number of one."
                )
            numbers = {str(number): i for i, number in enumerate(self.columns)} | {"-1": self.width - 1}
            if matches or text in numbers:
                return matches[0] if matches else numbers[text]
        problem = "the label's column is not set." if wanted is None else f"there is no column {quoted(text)}."
        problem += checks.suggestion(text, header[:1000]) if wanted is not None else ""
        choices = f"one of {listed(filter(None, header), 40)}, or to " if header else ""
        raise source.error(
            f"{problem} Set {setting} to {choices}a number from {self.columns[0]} to {self.columns[-1]}."
            + ("" if header else f" No header was found; {source.options.setting('header')} gives its row.")
        )

    def several(self, name: str, wanted: Columns) -> set[int]:
        """Return the columns that the setting `name` asks for: none, one or a list."""
        return {self.column(name, column) for column in as_list(wanted)}

    def has(self, wanted: Column) -> bool:
        """Whether a setting's value names a column, or is the number of one."""
        return str(wanted).lstrip("-").isdigit() or self.find([fold(str(wanted))]) is not None

    def listed(self, columns: Collection[int]) -> str:
        """Return the names of these columns, for a message."""
        return listed(map(self.name, columns), 40)

    def override(self, name: str, columns: int | list[int]) -> str:
        """Return the text to paste into a command to set `name` to this column, or to this list of them."""
        value = self._spelled(columns) if isinstance(columns, int) else f"[{','.join(map(self._spelled, columns))}]"
        return shlex.quote(self.source.options.setting(name, value))

    def _spelled(self, column: int) -> str:
        name = self.name(column)
        if (self.header or []).count(name) != 1:
            return str(self.columns[column])
        return name if _PLAIN_NAME.fullmatch(name) else json.dumps(name, ensure_ascii=False)

    def without(self, name: str, wanted: Columns) -> "Sheet":
        """Return the table without the columns that the setting `name` asks for."""
        if len(unwanted := self.several(name, wanted)) == self.width:
            raise self.source.error(f"{self.source.options.setting(name)} leaves no column.")
        if unwanted:
            self.source.notes.append(
                f"Left out {self.listed(sorted(unwanted))}, as {self.source.options.setting(name)} says."
            )
        return self.drop(unwanted)

    def without_index(self) -> "Sheet":
        """Return the table without its first column, and note that."""
        if self.width == 1:
            raise self.error("the only column is an index, so no values are left.", 0, 0)
        self.source.notes.append(f"Column {self.columns[0]} is an index and holds no values.")
        return self.take(slice(1, None))

    def error(self, problem: str, row: int, column: int) -> SimtorchError:
        """Return the error for a problem at cell [row, column]."""
        table, row, column = self._in_file(row, column)
        if (table.rows[row], table.columns[column]) in self.source.unsaved:
            problem = f"the cell holds a formula with no saved value. {RECALCULATE}"
        named = f" ({quoted(table.header[column])})" if table.header and table.header[column] else ""
        return self.source.error(problem, int(table.rows[row]), f"{table.columns[column]}{named}")

    def refuse(self, bad: np.ndarray, problem: str) -> None:
        """Raise for the first cell of `bad` [R, C], if there is one. `problem` follows the cell's text."""
        if not bad.any():
            return
        table, row, column = self._in_file(*map(int, np.unravel_index(bad.argmax(), bad.shape)))
        cell, options = table.cells[row, column], self.source.options
        message = f"{'an empty cell' if cell == '' else quoted(cell)} {problem}"
        if self.is_text and row == 0 and table.header is None and options.header is None:
            message += f" If this row is a header, set {options.setting('header', 'true')}."
        leading = table.columns[column] == 1 and table.width > 1 and fold(table.name(column)) != "x"
        if self.is_text and leading and options.index is None:
            message += f" If this column names the rows, set {options.setting('index', 'true')}."
        raise table.error(message, row, column)

    def _in_file(self, row: int, column: int) -> tuple["Sheet", int, int]:
        """Return the table as it lies in the file, and a cell's place in it."""
        if (table := self.upright) is None:
            return self, row, column
        return table, table.rows.tolist().index(self.columns[column]), table.columns.tolist().index(self.rows[row])
