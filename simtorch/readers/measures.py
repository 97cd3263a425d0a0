"""A base measure: one weight for each point."""

from dataclasses import dataclass

import numpy as np

from simtorch.readers.cells import counts_up, is_word
from simtorch.readers.files import FilePath, read_grid, source_of
from simtorch.readers.grid import quoted
from simtorch.readers.layout import find_table
from simtorch.readers.numeric import complete, decimal_mark, parse
from simtorch.readers.options import ReadOptions
from simtorch.readers.sheet import Sheet

_POINT_NAMES = ("x", "point")


@dataclass(frozen=True, eq=False)
class MeasureFile:
    """`weights` [X] float64, non-negative with a positive sum but not normalised, and what was decided."""

    weights: np.ndarray
    notes: list[str]


def read_measure(path: FilePath, options: ReadOptions | None = None) -> MeasureFile:
    """Read one row of weights, one column of them, or a column of points beside a column of their weights."""
    source = source_of(path, options)
    table = find_table(source, read_grid(source, one_column=True))
    index = source.options.index
    points, named = table.find(_POINT_NAMES), table.find(["weight"])
    if table.width == 1 and points is not None and counts_up(table.text(0), (0,)) and len(table.rows) > 2:
        raise source.error(f"the column {quoted(table.name(0))} numbers the points, but no column gives their weights.")
    if table.width > 2 and points is not None and named is not None:
        source.notes.append("Read only the columns of points and weights.")
        table, index = table.take([points, named]), None
    if index or (index is None and table.width > 1 and _leads_with_names(table)):
        table = table.without_index()
    decimal = decimal_mark(table)
    order = None
    if table.width > 1 and len(table.rows) > 1:
        if table.width > 2 or index is False:
            raise table.error(
                f"the table has {len(table.rows):,} rows and {table.width:,} columns, but a measure is one row of "
                "weights, one column of them, or the two columns x and weight.",
                0,
                table.width - 1,
            )
        points = table.find(_POINT_NAMES) or 0
        order, table = _order(table.take([points]), decimal), table.take([1 - points])
    weights = complete(table, decimal)
    table.refuse(weights < 0, "is negative, but a weight must be at least 0.")
    with np.errstate(over="ignore"):
        total = weights.sum()
    if not 0 < total < np.inf:
        raise source.error(f"the weights add up to {total:g}, but their sum must be positive and finite.")
    return MeasureFile(weights.ravel() if order is None else weights.ravel()[order], source.notes)


def _leads_with_names(table: Sheet) -> bool:
    """Whether the first column is an index that does not give the points' numbers."""
    if table.has_index_name(0) and (table.width > 2 or len(table.rows) == 1):
        return True
    return all(map(is_word, table.text(0)))


def _order(points: Sheet, decimal: str) -> np.ndarray:
    """Return the rows [X] in the order of their points, which number them from 0, or in order from 1."""
    values = parse(points, decimal)[:, 0]
    count = len(values)
    if np.array_equal(values, np.arange(1, count + 1)):
        points.source.notes.append(f"Column {points.columns[0]} counts from 1, so its 1 is point 0.")
        return np.arange(count)
    repeated = np.ones(count, dtype=bool)
    repeated[np.unique(values, return_index=True)[1]] = False
    bad = repeated | ~np.isin(values, np.arange(count))
    points.refuse(bad[:, None], f"cannot stand here: beside the weights, each point from 0 to {count - 1} comes once.")
    return np.argsort(values)
