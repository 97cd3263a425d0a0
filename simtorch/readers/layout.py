"""Finding the table in a grid: past any title, with or without a header, without empty columns."""

from collections import Counter
from collections.abc import Collection

import numpy as np

from simtorch.errors import SimtorchError
from simtorch.readers.cells import counts_up, fold, is_number, is_word
from simtorch.readers.grid import Grid, Source, quoted
from simtorch.readers.headers import (
    is_data_row,
    is_units_row,
    names_columns_by_number,
    recurrence,
    with_one_header,
    without_footer,
)
from simtorch.readers.sheet import Sheet

_TOP_ROWS = 100  # A header is looked for among this many rows,
_LEFT_COLUMNS = 1000  # and judged by this many of its cells.


def find_table(source: Source, grid: Grid, names: Collection[str] = (), bounded: bool = False) -> Sheet:
    """Return the table in `grid`.

    Args:
        names: Folded names that the header is expected to hold.
        bounded: Whether values lie in [-1, 1], so that a first row 0, 1, 2, ... can only be a header.
    """
    if grid.header is not None:
        numbers = np.arange(1, len(grid.header) + 1)
        return Sheet(source, grid.cells, grid.header, grid.rows, numbers, grid.form, True, grid.nominal, grid.labels)
    if grid.cells.dtype.kind != "T":
        if source.options.header:
            raise source.error(f"an array of numbers has no header. Leave out {source.options.setting('header')}.")
        return Sheet(source, grid.cells, None, grid.rows, np.arange(1, grid.cells.shape[1] + 1), grid.form)
    joined = with_one_header(source, grid)
    header_is_noted = joined is not grid
    grid = without_footer(source, joined)
    filled = grid.cells != ""
    start, has_header = _find_start(source, grid, filled, names, bounded)
    start, units = _find_units(source, grid, start, names) if has_header else (start, False)
    if start:
        source.notes.append(f"Skipped the title above row {grid.rows[start]}: {quoted(grid.cells[0][filled[0]][0])}.")
    first = start + has_header + units
    if first == len(grid.rows):
        raise source.error("no rows of numbers follow this one.", grid.rows[start])
    header = _header(source, grid, filled, start, first) if has_header else None
    if has_header and not header_is_noted and not (names and set(names) <= set(map(fold, header or []))):
        source.notes.append(f"Row {grid.rows[start]} is the header.")
    used = filled[first:].any(axis=0)
    if header:
        used |= np.array([bool(name) for name in header])
    columns = np.flatnonzero(used)
    _check_lengths(source, grid, filled, start, first)
    table = Sheet(source, grid.cells[first:], header, grid.rows[first:], np.arange(1, len(used) + 1), grid.form)
    if len(columns) == columns[-1] - columns[0] + 1:
        return table.take(slice(columns[0], columns[-1] + 1))
    source.notes.append(f"Skipped the empty column {columns[0] + np.argmin(used[columns[0] :]) + 1}.")
    return table.take(columns.tolist())


def _find_start(
    source: Source, grid: Grid, filled: np.ndarray, names: Collection[str], bounded: bool
) -> tuple[int, bool]:
    """Return the grid's first row after the title, and whether that row is a header."""
    wanted = source.options.header
    if wanted is not None and not isinstance(wanted, bool):
        if wanted not in grid.rows:
            raise source.error(f"{source.options.setting('header', wanted)} names a blank or absent row.", wanted)
        return int(np.searchsorted(grid.rows, wanted)), True
    sizes = filled[:_TOP_ROWS].sum(axis=1)
    width = Counter(sizes[len(sizes) // 2 :].tolist()[::-1]).most_common(1)[0][0]
    if names and wanted is not False and (named := _named_row(grid, names, sizes, width)) is not None:
        return named, True
    top = [row[:_LEFT_COLUMNS].tolist() for row in grid.cells[:_TOP_ROWS]]
    start = 0
    while start + 1 < len(top) and _is_title(top[start:], grid.lengths[start : len(top)], width):
        start += 1
    return start, _is_header(source, top[start:], int(grid.rows[start]), bounded) if wanted is None else bool(wanted)


def _find_units(source: Source, grid: Grid, start: int, names: Collection[str]) -> tuple[int, bool]:
    """Return the header, given the row taken for it, and whether a row of units follows it."""
    top = [row[:_LEFT_COLUMNS].tolist() for row in grid.cells[start : start + _TOP_ROWS]]
    if len(top) > 2 and is_units_row(top[1], top[2:], after_header=True):
        if any(map(is_word, top[1])):
            source.corrections.append("the row of units is left out")
    elif start and source.options.header is None and is_units_row(top[0], top[1:], after_header=False):
        above, *sizes = np.count_nonzero(grid.cells[start - 1 : start + 2] != "", axis=1)
        if above < max(sizes) or grid.form == "space" or set(names) & set(map(fold, top[0])):
            return start, False
        start -= 1  # The header passed for a title.
    else:
        return start, False
    source.notes.append(f"Skipped row {grid.rows[start + 1]}, which gives units.")
    return start, True


def _named_row(grid: Grid, names: Collection[str], sizes: np.ndarray, width: int) -> int | None:
    """Return the header that holds `names`, if no data precedes it. `sizes` counts the cells of the top rows."""
    if any(map(is_number, names)):
        return None
    found = None
    for row, size in enumerate(sizes):
        cells = grid.cells[row].tolist()
        if size >= width and _has_numbers(grid, row):
            break
        if (size > 1 or width == 1) and set(names) <= set(map(fold, cells)):
            # A title may hold the names too, but is short, or is split at its spaces and followed by the header.
            if found is None or not any(map(is_number, cells)):
                found = row
            if grid.form != "space" and size >= width - 1:
                break
        elif found is not None and sizes[found] >= width - 1:
            break
    return found


def _has_numbers(grid: Grid, row: int) -> bool:
    cells = [cell for cell in grid.cells[row, :_LEFT_COLUMNS].tolist() if cell]
    return 2 * sum(map(is_number, cells)) > len(cells)


def _is_title(rows: list[list[str]], lengths: np.ndarray, width: int) -> bool:
    """Whether the first of `rows` is a title above a table whose rows mostly fill `width` cells."""
    cells = [cell for cell in rows[0] if cell]
    size, width = len(cells), min(width, len(rows[0]))
    if not cells or not is_word(cells[0]) or 2 * sum(map(is_number, cells)) >= len(cells):
        return False
    if size < width - 1 or size > lengths[1:].max():
        return True
    below = [cell for cell in rows[1] if cell]
    header_follows = not any(map(is_number, below)) or (not rows[1][0] and counts_up(below))
    if header_follows and any(map(is_number, rows[-1])) and not is_data_row(rows[1], rows[2:]):
        return all(is_word(cell) or is_number(cell) for cell in below)
    # One cell short, it is a header only if the rows have an index.
    index = [row[0] for row in rows[1:]]
    return size < width and bool(rows[0][0]) and (size == 1 or (is_number(index[0]) and not counts_up(index)))


def _is_header(source: Source, rows: list[list[str]], number: int, bounded: bool) -> bool:
    """Whether the first of `rows`, which is row `number` of the file, names the columns."""
    used = [i for i in range(len(rows[0])) if any(row[i] for row in rows)]
    first, below = rows[0], rows[1:]
    if not below or not used:
        return not any(map(is_number, first))

    def ambiguous(column: int, reason: str) -> SimtorchError:
        setting = source.options.setting
        return source.error(
            f"{reason}, so this row may be a header or data. "
            f"Set {setting('header', 'true')} or {setting('header', 'false')}.",
            number,
            column + 1,
        )

    # pandas numbers the columns from 0, after a blank or a name for the index.
    corner = first[used[0]]
    if any(cell.startswith("Unnamed: ") for cell in first):
        return True
    numbered = [first[i] for i in (used if is_number(corner) else used[1:])]
    short = len(numbered) > 1 and not numbered[-1]
    numbered = numbered[:-1] if short else numbered
    if counts_up(numbered, (0, 1) if len(numbered) > 1 else (0,)):
        indexed = short and counts_up([row[used[0]] for row in below], (0,))
        if not corner or indexed or (bounded and (len(numbered) > 2 or counts_up(numbered[1:], (2,)))):
            return True
        if not short and (len(numbered) > 2 or (bounded and len(numbered) == 2)):
            raise ambiguous(used[0], "the cells count upwards like the numbers of columns")
    if names_columns_by_number([first[i] for i in used]):
        source.corrections.append("a header of numbers is no data")
        return True
    numeric = [i for i in used if sum(is_number(row[i]) for row in below) > sum(is_word(row[i]) for row in below)]
    words = [i for i in numeric if is_word(first[i])]
    if words and any(is_number(first[i]) for i in numeric):
        raise ambiguous(words[0], f"{quoted(first[words[0]])} is not a number, but others beside it are")
    if words or any(map(is_number, first + below[0])):
        return bool(words)
    recurring, absent = recurrence(first, below)
    if not recurring or len(absent) > len(recurring):
        return True
    if len(recurring) == len(absent) or (len(recurring) == 1 < len(used)):
        raise ambiguous(recurring[0], f"{quoted(first[recurring[0]])} comes again in its column")
    source.notes.append(f"Row {number} is not a header: its words come again in their columns.")
    source.corrections.append("the first row is data, and no header")
    return False


def _header(source: Source, grid: Grid, filled: np.ndarray, start: int, first: int) -> list[str]:
    """Return a name for each of the grid's columns. R, and pandas with spaces, leave out the index's cell."""
    header: list[str] = grid.cells[start].tolist()
    length = int(grid.lengths[start])
    if length < len(header) and filled[first:, length].any() and not filled[first:, length + 1 :].any():
        index = grid.cells[first:, 0].tolist()
        unique_names = all(map(is_word, index)) and len(set(index)) == len(index)
        if (grid.lengths[first:] > length).all() and (source.options.index or counts_up(index) or unique_names):
            return ["", *header[:-1]]
    return header


def _check_lengths(source: Source, grid: Grid, filled: np.ndarray, start: int, first: int) -> None:
    """Refuse a row with too few or too many cells: its values could stand in the wrong columns."""
    extents = filled.shape[1] - filled[start:, ::-1].argmax(axis=1)
    lengths = grid.lengths[start:]
    if first > start:
        shifted = _header(source, grid, filled, start, first) != grid.cells[start].tolist()
        least, most = extents[0] + shifted, lengths[0] + shifted
    else:
        least, most = extents[0], lengths[0]
    skip = first - start
    bad = (lengths[skip:] < least) | (extents[skip:] > most)
    if bad.any():
        row = skip + int(bad.argmax())
        found, expected = (lengths[row], least) if lengths[row] < least else (extents[row], most)
        how = "No delimiter was found" if grid.form == "none" else f"The delimiter was taken to be {grid.form}"
        raise source.error(
            f"the row has {found} {'cell' if found == 1 else 'cells'}, but row {grid.rows[start]} has {expected}. "
            f"{how}. Mend the row, or set {source.options.setting('delimiter')} or "
            f"{source.options.setting('header')} (the header's row) if one of those is wrong.",
            grid.rows[start + row],
            min(found, expected) + 1,
        )
