"""Which way a class's table lies, and which of its rows and columns hold predictions."""

import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from simtorch.readers.cells import counts_up, fold, is_number, is_word
from simtorch.readers.dates import are_dates, date_columns
from simtorch.readers.grid import listed, quoted
from simtorch.readers.identifiers import names_ids
from simtorch.readers.table import Table

MODELS = ("rows", "columns")
_NAME_HEADERS = {"name", "names", "model", "models", "hypothesis", "id"}
_ROUND_HEADERS = re.compile(
    r"(?:\w+[ _])?(?:date|datetime|timestamp)|time|day|week|month|quarter|year|hour|round|t|ds|period|step|datum"
    r"|unix(?:[ _]?time)?|time[ _]?(?:step|stamp|idx|index)"
)
_STAMP_HEADERS = {"ts", "dt", "epoch"}  # These name models too, so only values such as 1900000000 make them times.


class Layout(NamedTuple):
    """A table of predictions alone, and its models' names."""

    table: Table
    names: list[str] | None


def shows_rounds(table: Table) -> bool:
    """Whether a column of dates or times says that each row is a round. So do the named arrays of an .npz."""
    if table.form == "arrays":
        return True
    if not table.is_text or _has_names_header(table) or len(table.rows) < 2:
        return False
    if table.source.options.index is False or (table.header and are_dates(table.header)):
        return False
    leading = range(min(table.width - 1, 3))
    return any(_is_time(table, column) for column in leading) or bool(date_columns(table) and not shows_models(table))


def shows_models(table: Table) -> bool:
    """Whether something other than its shape says that each row is a model."""
    if not table.is_text or not all(map(is_word, table.text(0))):
        return bool(table.header) and _has_names_header(table)
    points = (table.header or [])[1:]
    numbered = counts_up([re.sub(r"^\D+", "", name) for name in points])
    named_models = any(re.match(r"(model|expert|m)[ _]?\d", fold(name)) for name in points)
    return not points or _has_names_header(table) or are_dates(points) or (numbered and not named_models)


def _has_names_header(table: Table) -> bool:
    return table.find(_NAME_HEADERS - {"id"}) is not None


def _is_time(table: Table, column: int) -> bool:
    cells = table.text(column)
    # Numbers within [-1, 1] are predictions, whatever their column is called.
    named = table.header and _ROUND_HEADERS.fullmatch(fold(table.header[column]))
    stamps = fold(table.name(column)) in _STAMP_HEADERS and all(cell.isdigit() and len(cell) >= 8 for cell in cells)
    return are_dates(cells) or stamps or bool(named and any(map(_is_no_sign, cells)))


def _is_no_sign(cell: str) -> bool:
    return is_word(cell) or not re.fullmatch(r"[-+−]?(?:0?[.,]\d+|0|1(?:[.,]0*)?|.*\d[eE].*|[a-zA-Z]*)", cell)


def by_rows(table: Table) -> Layout:
    """Read one model a row. Leading columns may number the models and name them."""
    names = None
    forced = table.source.options.index
    while forced is not False and names is None and table.width > 1 and (forced or _leads_with_index(table)):
        column, forced = table.text(0), None
        if counts_up(column) or (all(map(str.isdigit, column)) and table.has_index_name(0)):
            table = table.without_index()
        else:
            names, table = _names(table), table.take(slice(1, None))
    if names is None and table.width > 1 and (named := table.find(_NAME_HEADERS)):  # A later column than the first.
        names, table = _names(table.take([named])), table.take([i for i in range(table.width) if i != named])
    return Layout(table, names)


def by_columns(table: Table, plausible: Collection[float] = ()) -> Layout:
    """Read one model a column, leaving out dates, text and counters. `plausible` are values that labels have."""
    others = [column for column in range(table.width) if _is_no_model(table, column, plausible)]
    if len(others) == table.width:
        raise table.source.error("no column holds predictions: each has dates, text or the numbers of the rows.")
    if others:
        table.source.notes.append(
            f"Left out {listed(map(table.name, others))}: dates, text and counters are no models."
        )
    table = table.take([column for column in range(table.width) if column not in others])
    if table.header is None:
        return Layout(table, None)
    names = [table.name(column) for column in range(table.width)]
    return Layout(table, _told_apart(table, names, "column", table.columns))


def _is_no_model(table: Table, column: int, plausible: Collection[float]) -> bool:
    index = table.source.options.index
    if column == 0 and index is not None:
        return index
    if not table.is_text:
        return False
    cells = table.text(column)
    if table.has_index_name(column) or names_ids(table.name(column)) or _is_time(table, column):
        return True
    if column == 0 and len(cells) > 2 and counts_up(cells):
        return table.header is None or not all(float(i) in plausible for i in range(1, len(cells)))
    # One word among numbers is a typing error, which must not make a model vanish.
    return not any(map(is_number, cells)) and any(map(is_word, cells))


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
    return _told_apart(table, names, "row", table.rows)


def _told_apart(table: Table, names: list[str], axis: str, places: np.ndarray) -> list[str]:
    repeated = {name for name, count in Counter(names).items() if count > 1}
    if repeated:
        table.source.notes.append(f"Added {axis} numbers to repeated names, such as {quoted(min(repeated))}.")
    return [f"{name} ({axis} {at})" if name in repeated else name for name, at in zip(names, places, strict=True)]
