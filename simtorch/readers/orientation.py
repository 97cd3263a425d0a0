"""Which way a class's table lies, and the names of models that are rows."""

import re

from simtorch.readers.cells import counts_up, fold, is_number, is_word
from simtorch.readers.dates import are_dates
from simtorch.readers.keys import Keys
from simtorch.readers.models import model_names
from simtorch.readers.sheet import Sheet

_NAME_HEADERS = {"name", "names", "model", "models", "hypothesis", "id"}


def shows_rounds(table: Sheet, keys: Keys) -> bool:
    """Whether a column of dates or times says that each row is a round. So do the named arrays of an .npz."""
    if table.form == "arrays":
        return True
    if not table.is_text or _has_names_header(table) or len(table.rows) < 2:
        return False
    if table.source.options.index is False or (table.header and are_dates(table.header)):
        return False
    leading = [keys.get(column) for column in range(min(table.width - 1, 3))]
    return "date" in leading or "time" in leading or ("date" in keys.values() and not shows_models(table))


def shows_models(table: Sheet) -> bool:
    """Whether something other than its shape says that each row is a model."""
    if not table.is_text or not all(map(is_word, table.text(0))):
        return bool(table.header) and _has_names_header(table)
    points = (table.header or [])[1:]
    numbered = counts_up([re.sub(r"^\D+", "", name) for name in points])
    named_models = any(re.match(r"(model|expert|m)[ _]?\d", fold(name)) for name in points)
    return not points or _has_names_header(table) or are_dates(points) or (numbered and not named_models)


def _has_names_header(table: Sheet) -> bool:
    return table.find(_NAME_HEADERS - {"id"}) is not None


def by_rows(table: Sheet) -> tuple[Sheet, list[str] | None]:
    """Return the predictions of one model a row, and their names. Leading columns may number them too."""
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
    return table, names


def _leads_with_index(table: Sheet) -> bool:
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


def _names(table: Sheet) -> list[str]:
    names = table.text(0)
    if "" in names:
        header = table.source.options.setting("header", "true")
        advice = f" If this row is a header, set {header}." if not names[0] and table.header is None else ""
        raise table.error(f"this hypothesis has no name, though the others do.{advice}", names.index(""), 0)
    return model_names(table, names, "row", table.rows)
