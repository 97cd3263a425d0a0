"""A hypothesis class: one hypothesis a row, one point a column."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from simtorch.readers.cells import counts_up, fold, is_number, is_word
from simtorch.readers.files import FilePath, read_grid, source_of
from simtorch.readers.grid import quoted
from simtorch.readers.layout import find_table
from simtorch.readers.numeric import signed
from simtorch.readers.options import ReadOptions
from simtorch.readers.table import Table

_NAME_HEADERS = {"name", "names", "model", "models", "hypothesis", "id"}


@dataclass(frozen=True, eq=False)
class ClassFile:
    """`values` [H, X] float64 in [-1, 1], the hypotheses' `names` if the file has them, and what was decided."""

    values: np.ndarray
    names: list[str] | None
    notes: list[str]


def read_class(path: FilePath, options: ReadOptions | None = None) -> ClassFile:
    """Read a class. Leading columns may number the hypotheses and name them."""
    source = source_of(path, options)
    table = find_table(source, read_grid(source), bounded=True)
    names = None
    forced = source.options.index
    while forced is not False and names is None and table.width > 1 and (forced or _leads_with_index(table)):
        column, forced = table.text(0), None
        if counts_up(column) or (all(map(str.isdigit, column)) and table.has_index_name(0)):
            table = table.without_index()
        else:
            names, table = _names(table), table.take(slice(1, None))
    if names is None and table.width > 1 and (named := table.find(_NAME_HEADERS)):  # A later column than the first.
        names, table = _names(table.take([named])), table.take([i for i in range(table.width) if i != named])
    return ClassFile(signed(table, "predictions"), names, source.notes)


def _leads_with_index(table: Table) -> bool:
    if not table.is_text:
        return False
    if table.has_index_name(0) or (table.header and fold(table.header[0]) in _NAME_HEADERS):
        return True
    column = table.text(0)
    if counts_up(column) and len(column) > 1:
        if len(column) > 2 or counts_up(column, (1,)):
            return True  # It holds a 2, which is no prediction.
        if table.header is None and table.columns[0] == 1 and table.source.options.index is None:
            setting = table.source.options.setting
            raise table.error(
                f"0 and 1 may number the rows or be predictions. Set {setting('index', 'true')} or "
                f"{setting('index', 'false')}.",
                0,
                0,
            )
    # One word among numbers is a typing error, which must not turn a column of predictions into names.
    return sum(map(is_word, column)) > sum(map(is_number, column))


def _names(table: Table) -> list[str]:
    names = table.text(0)
    if "" in names:
        header = table.source.options.setting("header", "true")
        advice = f" If this row is a header, set {header}." if not names[0] and table.header is None else ""
        raise table.error(f"this hypothesis has no name, though the others do.{advice}", names.index(""), 0)
    repeated = {name for name, count in Counter(names).items() if count > 1}
    if repeated:
        table.source.notes.append(f"Added row numbers to repeated names, such as {quoted(min(repeated))}.")
    return [f"{name} (row {row})" if name in repeated else name for name, row in zip(names, table.rows, strict=True)]
