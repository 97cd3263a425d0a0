"""What the rows at the top and at the foot of a table are, where words and numbers alone cannot tell."""

import re
from dataclasses import replace

import numpy as np

from simtorch.readers.cells import counts_up, fold, is_blank, is_number, is_word
from simtorch.readers.dates import are_dates
from simtorch.readers.grid import Grid, Source

_UNIT = (
    r"(?:[kmcdnµμg]?(?:m|g|s|l|w|wh|v|a|j|n|pa|hz|b|mol|bar|t|cal)|°|º|[°º] ?[cf]|deg(?:rees?)?[ _]?[cf]?|celsius|k"
    r"|%|‰|[$€£¥]|usd|eur|gbp|chf|hpa|ppm|ppb|psi|rpm|bpm|mph|mpg|kph|hp|mmhg|in|inch(?:es)?|ft|feet|mi|miles|lbs?|oz"
    r"|cc|ha|h|hrs?|hours?|min|minutes|sec|seconds|d|days?|weeks|months|y|yrs?|years?|met(?:er|re)s|grams|dollars"
    r"|euros|(?:kilo|mega)?watts|percent|pct|counts?|pcs|units?|1)(?:\^?-?[1-3]|[²³])?"
)
_UNITS = re.compile(rf"\(.*\)|\[.*\]|(?:in )?{_UNIT}(?:(?: per |[/·*. ]){_UNIT}){{0,3}}", re.IGNORECASE)


def with_one_header(source: Source, grid: Grid) -> Grid:
    """Join the header rows that pandas writes for columns with several levels, above a row that names the index."""
    top: list[list[str]] = grid.cells[:8, :1000].tolist()
    for row in range(2, len(top) - 1) if source.options.header is None else ():
        size = sum(map(bool, top[row]))
        levels = [above for above in range(row) if any(top[above][size:])]
        if not all(map(is_word, top[row][:size])) or any(top[row][size:]) or not any(map(is_number, top[row + 1])):
            continue
        if len(levels) < 2 or are_dates(top[row]) or any(is_number(cell) for i in levels for cell in top[i]):
            continue
        written: list[list[str]] = grid.cells[levels, size:].tolist()  # A merged cell has its name on its left alone.
        names = [_carried_right(level) for level in written]
        telling = [level for level in names if len(set(level)) > 1] or names[-1:]
        cells = grid.cells[row:].copy()
        cells[0, size:] = [" ".join(parts).strip() for parts in zip(*telling, strict=True)]
        source.notes.append(f"Rows {grid.rows[levels[0]]} to {grid.rows[row]} together are the header.")
        source.corrections.append("several rows are the header")
        return replace(grid, cells=cells, rows=grid.rows[row:], lengths=np.r_[cells.shape[1], grid.lengths[row + 1 :]])
    return grid


def without_footer(source: Source, grid: Grid) -> Grid:
    """Leave out the last few rows if they have no number, and fewer cells than the rows of numbers above them."""
    for end in range(len(grid.rows) - 1, max(1, len(grid.rows) - 6), -1):
        if any(map(is_number, grid.cells[end, :1000].tolist())):
            break
        if grid.lengths[end:].max() < grid.lengths[end - 1] and any(
            map(is_number, grid.cells[end - 1, :1000].tolist())
        ):
            source.notes.append(f"Left out the footer from row {grid.rows[end]}, which is short and has no numbers.")
            return replace(grid, cells=grid.cells[:end], rows=grid.rows[:end], lengths=grid.lengths[:end])
    return grid


def is_data_row(row: list[str], below: list[list[str]]) -> bool:
    """Whether a row without numbers is data all the same: it has a date above another, as a round with gaps does."""
    return any(
        are_dates([cell]) and are_dates([other]) for lower in below[:1] for cell, other in zip(row, lower, strict=True)
    )


def is_units_row(row: list[str], below: list[list[str]], after_header: bool) -> bool:
    """Whether `row` gives the units of the numbers `below` it. Right `after_header`, any words over them all do."""
    if is_data_row(row, below):
        return False
    numeric = [
        cell
        for i, cell in enumerate(row)
        if sum(is_number(other[i]) for other in below) > sum(is_word(other[i]) for other in below)
    ]
    words = [cell for cell in numeric if is_word(cell)]
    if len(row) > 1 and numeric and set(row) <= {"", "-", "–", "—"}:
        return after_header
    if not words or any(map(is_number, numeric)):
        return False
    if 2 * sum(bool(_UNITS.fullmatch(word)) for word in words) > len(words):
        return True
    # A word that the columns hold again, such as `unknown`, is a value.
    return after_header and len(set(words)) > 1 and not set(words) & {cell for other in below for cell in other}


def names_columns_by_number(row: list[str]) -> bool:
    """Whether a row of words and numbers is a header all the same: `country,1990,1991,1992` or `model,10,20`."""
    numbers = [int(cell) for cell in row if cell.isascii() and cell.isdigit() and len(cell) < 10]
    if not numbers or len(numbers) != sum(map(is_number, row)) or not is_word(row[0]):
        return False
    are_years = len(numbers) > 2 and 1800 <= numbers[0] <= 2200 and counts_up([str(n) for n in numbers], (numbers[0],))
    return are_years or (fold(row[0]) in ("model", "models") and max(numbers) > 1)


def recurrence(first: list[str], below: list[list[str]]) -> tuple[list[int], list[int]]:
    """Return the columns in which `first`'s word comes again, and those that repeat other words but not it."""
    others = [row for row in below if row != first] or below  # Joined files repeat their header.
    recurring, absent = [], []
    for i, cell in enumerate(first):
        if not is_blank(cell, among_numbers=False):
            column = [fold(row[i]) for row in others]
            if fold(cell) in column:
                recurring.append(i)
            elif len(set(column)) < len(column):
                absent.append(i)
    return recurring, absent


def _carried_right(names: list[str]) -> list[str]:
    carried = names[:1]
    for name in names[1:]:
        carried.append(name or carried[-1])
    return carried
