"""Rows that sum up the others, as spreadsheets have them."""

import re

import numpy as np

from simtorch.readers.cells import is_word
from simtorch.readers.grid import quoted
from simtorch.readers.numeric import parse
from simtorch.readers.sheet import Sheet

_SUMMARY = re.compile(
    r"(?P<part>sub-?totals?\b.*|(?!grand ).+ total)|(?:grand )?totals?\b.*|(?:sum|summe|gesamt|totale|totaal|итого"
    r"|合计|合計|总计)\W*|(?P<mean>(?:mean|average|avg|all|overall|mittelwert|moyenne|平均)\W*)",
    re.IGNORECASE,
)
_NAMING_COLUMNS = 3  # A summary row says what it is within these,
_COMPARED_COLUMNS = 100  # and is checked on these.
_TOLERANCE = 0.005  # Each figure may have been rounded.


def without_totals(table: Sheet) -> Sheet:
    """Leave out totals and means at either end, and subtotals. Their figures must bear that out."""
    if not table.is_text or table.declared or len(table.rows) < 3:
        return table
    named = _named_rows(table)
    last = len(table.rows) - 1
    if not named and not _is_unnamed(table):
        return table
    part = table.take(slice(_COMPARED_COLUMNS))
    values = [parse(part, mark) for mark in ("point", "comma")]
    ordinary = np.ones(len(table.rows), dtype=bool)
    ordinary[list(named) or last] = False
    if ordinary.sum() < 2:
        return table
    first, final = np.flatnonzero(ordinary)[[0, -1]]
    summaries = [] if named or not any(_sums(v[last], v[:last]).all() for v in _filled(values, last)) else [last]
    for previous, (row, match) in zip([-1, *named], named.items(), strict=False):
        at_an_end = not first < row < final
        groups = [ordinary] * at_an_end + [slice(previous + 1, row)] * bool(match["part"])
        if any(_sums_up(v[row], v[group], bool(match["mean"])) for v in values for group in groups):
            summaries.append(row)
        elif at_an_end and not match["mean"]:
            table.source.notes.append(
                f"Row {table.rows[row]} says {quoted(match[0])}, but is not the sum of the others, and was kept."
            )
    if not summaries:
        return table
    more = f", and {len(summaries) - 1:,} more like it" if len(summaries) > 1 else ""
    table.source.notes.append(f"Left out row {table.rows[summaries[0]]}, a total or mean of other rows{more}.")
    table.source.corrections.append("rows of totals are left out")
    return table.take_rows(~np.isin(np.arange(len(table.rows)), summaries))


def _named_rows(table: Sheet) -> dict[int, re.Match[str]]:
    """Return the rows that call themselves a summary, in order. A recurring `average` or `total` is a category."""
    named: dict[int, re.Match[str]] = {}
    for column in range(min(table.width, _NAMING_COLUMNS)):
        cells = table.text(column)
        matches = {cell: match for cell in set(cells) if (match := _SUMMARY.fullmatch(cell))}
        matches = {cell: match for cell, match in matches.items() if match["part"] or cells.count(cell) == 1}
        named |= {row: matches[cell] for row, cell in enumerate(cells) if cell in matches} if matches else {}
    return dict(sorted(named.items()))


def _is_unnamed(table: Sheet) -> bool:
    """Whether the last row lacks the name that the rows above it have."""
    *above, last = table.cells[-4:, 0].tolist()
    return len(table.rows) > 3 and not last and all(map(is_word, above))


def _filled(values: list[np.ndarray], row: int) -> list[np.ndarray]:
    """Return each reading [R, C] with only the columns in which `row` has a number, if there are any."""
    return [reading[:, filled] for reading in values if (filled := ~np.isnan(reading[row])).any()]


def _sums(row: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return where `row` [C] is the sum of `others` [R, C], and not merely one of them again."""
    with np.errstate(over="ignore", invalid="ignore"):
        close = np.isclose(row, np.nansum(others, axis=0), rtol=_TOLERANCE, atol=0)
    return close & (np.count_nonzero(np.nan_to_num(others), axis=0) >= min(2, len(others)))


def _sums_up(row: np.ndarray, others: np.ndarray, mean: bool) -> bool:
    """Whether some of `row` [C] is the sum of `others` [R, C], or with `mean`, all of it is their sum or mean."""
    if not len(others):
        return False
    if not mean:
        return bool(_sums(row, others).any())
    counts, filled = np.count_nonzero(~np.isnan(others), axis=0), ~np.isnan(row)
    return bool(filled.any() and (_sums(row, others) | _sums(row * counts, others))[filled].all())
