"""A file's cells before any meaning is given to them, and the limits on their number."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from simtorch.errors import SimtorchError
from simtorch.pulse import pulse
from simtorch.readers.options import ReadOptions

MAX_BYTES = 2**30
MAX_CELLS = 2**26
MAX_ROWS, MAX_COLUMNS = 2**24, 2**21  # Of text, which is far slower to read than an array.
RECALCULATE = "Open the workbook in a spreadsheet program and save it, which computes its formulas."
TEXT = np.dtypes.StringDType()
_BLOCK_CELLS = 2**16


@dataclass(frozen=True)
class Source:
    """A file being read: where it is, its settings, and the notes on what was decided for the user."""

    path: Path
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    corrections: list[str] = field(default_factory=list)  # Decisions that the first release took otherwise.
    stamp: tuple[int, ...] | None = None  # Equal for two sources only if they are one unchanged file.
    unsaved: set[tuple[int, int]] = field(default_factory=set)  # The row and column of formulas that have no value.

    def scratch(self) -> "Source":
        """Return a copy whose further notes and corrections do not reach this one."""
        return replace(self, notes=list(self.notes), corrections=list(self.corrections))

    def error(self, problem: str, row: int | None = None, column: int | str | None = None) -> SimtorchError:
        """Return the error for `problem` at a place in the file. Rows and columns count from 1."""
        place = ("" if row is None else f", row {row}") + ("" if column is None else f", column {column}")
        return SimtorchError(f"{self.path}{place}: {problem}")

    def check_cells(self, count: int) -> None:
        """Refuse a table of `count` cells if that is past the limit."""
        if count > MAX_CELLS:
            raise self.error(f"the table has more than the limit of {MAX_CELLS:,} cells. Use a smaller table.")

    def check_shape(self, rows: int = 0, columns: int = 0) -> None:
        """Refuse a table of text that has too many rows or columns."""
        for count, most, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
            if count > most:
                raise self.error(f"the table has more than the limit of {most:,} {what}. Use a smaller one, or .npy.")

    def check_bytes(self, count: int, what: str = "the file") -> None:
        """Refuse `count` bytes if that is past the limit."""
        if count > MAX_BYTES:
            raise self.error(f"{what} has {count:,} bytes, past the limit of {MAX_BYTES:,}. Use a smaller table.")


@dataclass(frozen=True)
class Grid:
    """The rows of a file that are not blank.

    Attributes:
        cells: [R, C] trimmed text padded with "", or float64 from a numeric array.
        rows: [R] each row's number in the file, from 1.
        lengths: [R] how many cells each row had before padding.
        form: The name of the delimiter, or of the format: `workbook`, `array`, `arrays`, `parquet`, `arff` or `libsvm`.
        header: The columns' names, in a format that declares them.
        nominal: The columns, from 1, that it declares to be categories.
        labels: The columns, from 0, that it declares to be labels.
    """

    cells: np.ndarray
    rows: np.ndarray
    lengths: np.ndarray
    form: str
    header: list[str] | None = None
    nominal: frozenset[int] = frozenset()
    labels: tuple[int, ...] = ()


def declared(source: Source, cells: np.ndarray, header: list[str], form: str, rows: Sequence[int] = ()) -> Grid:
    """Return the grid of `cells` [R, C] whose format names the columns. `rows` are 1, 2, ... unless given."""
    if not cells.size:
        raise source.error("the file holds no table: it is empty.")
    return Grid(cells, np.array(rows or range(1, len(cells) + 1)), np.full(len(cells), len(header)), form, header)


def gather(source: Source, numbered_rows: Iterable[tuple[int, list[str]]], form: str) -> Grid:
    """Pack rows into a grid, a block at a time, so that few cells are ever Python objects at once."""
    rows: list[int] = []
    lengths: list[int] = []
    blocks: list[np.ndarray] = []
    pending: list[str] = []
    width = 0
    for number, row in numbered_rows:
        if not any(map(str.strip, row)):
            continue
        rows.append(number)
        lengths.append(len(row))
        width = max(width, len(row))
        source.check_cells(len(rows) * width)
        pending += map(str.strip, row)
        if len(pending) >= _BLOCK_CELLS:
            source.check_shape(len(rows), width)
            pulse("reading a table's rows", len(rows))
            blocks.append(np.array(pending, dtype=TEXT))
            pending = []
    if not rows:
        raise source.error("the file holds no table: it is empty.")
    blocks.append(np.array(pending, dtype=TEXT))
    flat = np.concatenate(blocks)
    del blocks
    if flat.size == len(rows) * width:
        cells = flat.reshape(len(rows), width)
    else:
        cells = np.zeros((len(rows), width), dtype=TEXT)
        cells[np.arange(width) < np.array(lengths)[:, None]] = flat
    return Grid(cells, np.array(rows), np.array(lengths) if form != "workbook" else np.full(len(rows), width), form)


def quoted(cell: object) -> str:
    """Return a cell as a message shows it: short, and on one line."""
    text = f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Iterable[object], most: int = 12) -> str:
    """Return the first few of `names`, for a message."""
    names = list(names)
    return ", ".join(map(quoted, names[:most])) + (f" and {len(names) - most:,} more" if len(names) > most else "")
