"""From a table's text to numbers: the decimal mark, and values in [-1, 1]."""

import math
from collections.abc import Iterator

import numpy as np

from simtorch.pulse import pulse
from simtorch.readers.cells import is_number, number
from simtorch.readers.grid import quoted
from simtorch.readers.sheet import Sheet

_BLOCK = 2**12
ROUNDING = 1e-6  # A value this far outside [-1, 1] is a rounded ±1, as float32 arithmetic leaves it.
_OTHER = {"point": "comma", "comma": "point"}


def decimal_mark(table: Sheet) -> str:
    """Return the mark by which 1,234 and 1.234 are read: the one that the table's other numbers use."""
    options = table.source.options
    if options.decimal or not table.is_text or table.declared:
        return options.decimal or "point"
    # A workbook's stored numbers have points, and say nothing of how its text was typed.
    marks = ["comma"] if table.form == "workbook" else _OTHER
    evident = [mark for mark in marks if _is_evident(table, mark)]
    if len(evident) == 1 and table.form != "workbook":
        return evident[0]
    # A point is the decimal mark unless something suggests a locale where it is not.
    points = bool(evident) or table.form == "semicolon"
    for row, column, cell in _holding(table, ",." if points or table.form == "tab" else ","):
        readings = number(cell, "point"), number(cell, "comma")
        if not math.isnan(sum(readings)) and readings[0] != readings[1]:
            if "," not in cell and not points and not any(map(str.isdigit, table.text(column))):
                break
            raise table.error(
                f"{quoted(cell)} is {readings[0]:g} with {options.setting('decimal', 'point')}, and "
                f"{readings[1]:g} with {options.setting('decimal', 'comma')}. Set one of the two.",
                row,
                column,
            )
    return "point"


def parse(table: Sheet, decimal: str | None) -> np.ndarray:
    """Return the cells as [R, C] float64, with NaN where a cell is no finite number.

    `decimal` comes from `decimal_mark`, or is None for values too small to have a thousands separator.
    """
    if not table.is_text:
        return np.where(np.isfinite(table.cells), table.cells, np.nan)
    strict = table.source.options.decimal is not None and table.form != "workbook"
    mark = decimal or table.source.options.decimal
    values = np.empty(table.cells.shape)
    step = max(1, _BLOCK // table.width)
    for start in range(0, len(values), step):
        if start:
            pulse("reading a table's numbers", start, len(values))
        cells = table.cells[start : start + step].ravel().tolist()
        values[start : start + step] = _parse_block(cells, mark, strict, decimal is not None).reshape(-1, table.width)
    values[np.isinf(values)] = np.nan
    return values


def complete(table: Sheet, decimal: str | None) -> np.ndarray:
    """Return the cells as [R, C] float64, all of which must be finite numbers."""
    values = parse(table, decimal)
    bad = np.isnan(values)
    if bad.any():
        options, cell, advice = table.source.options, str(table.cells.flat[bad.argmax()]), ""
        if options.decimal and is_number(cell):
            advice = f" It would be with {options.setting('decimal', _OTHER[options.decimal])}."
        elif any(mark in cell for mark in ",;\t| "):
            advice = f" If it is several cells, set {options.setting('delimiter')}."
        table.refuse(bad, f"is not a finite number.{advice}")
    return values


def reads_zero_one(table: Sheet, values: np.ndarray) -> bool:
    """Whether `values`, as the table writes them, run from 0 to 1 and stand for -1 to +1."""
    setting, values = table.source.options.zero_one, values.clip(-1, 1)
    return setting if setting is not None else bool(values.min() == 0 and ((values == 0) | (values == 1)).all())


def signed(table: Sheet, what: str, values: np.ndarray) -> np.ndarray:
    """Return the table's `values` [R, C] in [-1, 1]. A table of 0 and 1 becomes one of -1 and +1."""
    options, notes = table.source.options, table.source.notes
    table.refuse(np.abs(values) > 1 + ROUNDING, f"is outside [-1, 1], where {what} must lie.")
    values = values.clip(-1, 1) + 0.0  # Adding zero turns -0.0 into 0.0.
    if options.zero_one:
        table.refuse(values < 0, f"is negative, but {options.setting('zero_one', 'true')} means values in [0, 1].")
        notes.append(f"Mapped {what} from [0, 1] to [-1, 1].")
        return 2 * values - 1
    if options.zero_one is None and 0 <= values.min() < 1:
        if reads_zero_one(table, values):
            notes.append(f"Read 0 as -1 and 1 as +1; {options.setting('zero_one', 'false')} keeps them as they are.")
            return 2 * values - 1
        notes.append(
            f"All {what} lie in [0, 1] and were kept; {options.setting('zero_one', 'true')} maps them to [-1, 1]."
        )
    return values


def _parse_block(cells: list[str], mark: str | None, strict: bool, thousands: bool) -> np.ndarray:
    joined = "".join(cells)
    mark = mark or ("comma" if "," in joined else "point")
    if "_" not in joined and ("," if mark == "point" else ".") not in joined:
        plain = cells if mark == "point" else [cell.replace(",", ".") for cell in cells]
        try:
            return np.array([float(cell) if cell else math.nan for cell in plain])
        except ValueError:
            pass  # Some cell is a word, or a number in another spelling.
    known = {cell: number(cell, mark, thousands) for cell in set(cells)}
    if not strict:
        known |= {cell: number(cell, _OTHER[mark], thousands) for cell, value in known.items() if math.isnan(value)}
    return np.array([known[cell] for cell in cells])


def _is_evident(table: Sheet, mark: str) -> bool:
    """Whether some cell is a number with this decimal mark only."""
    return any(
        not math.isnan(number(cell, mark)) and math.isnan(number(cell, _OTHER[mark]))
        for _, _, cell in _holding(table, "." if mark == "point" else ",")
    )


def _holding(table: Sheet, marks: str) -> Iterator[tuple[int, int, str]]:
    """Yield the row, column and text of each cell that holds one of `marks`."""
    step = max(1, _BLOCK // table.width)
    for start in range(0, len(table.rows), step):
        block = table.cells[start : start + step]
        found = np.logical_or.reduce([np.strings.find(block, mark) >= 0 for mark in marks])
        for row, column in np.argwhere(found).tolist():
            yield start + row, column, block[row, column]
