"""A labelled table: one example a row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from simtorch import checks
from simtorch.readers.cells import counts_up, fold
from simtorch.readers.features import read_features
from simtorch.readers.files import FilePath, read_grid, source_of
from simtorch.readers.grid import listed, quoted
from simtorch.readers.labels import read_labels
from simtorch.readers.layout import find_table
from simtorch.readers.numeric import decimal_mark
from simtorch.readers.options import ReadOptions
from simtorch.readers.table import Table

Column = str | int
_MISSING = ("median", "drop", "refuse")


@dataclass(frozen=True, eq=False)
class DatasetFile:
    """A data set in numbers.

    Attributes:
        features: [X, F] finite float64, with `feature_names`.
        labels: [X] float64 in [-1, 1]. They are ±1 if `binary`.
        label_mapping: A sentence on which value became +1, or how numbers were rescaled. It is among the notes too.
        rows: [X] each example's row in the file.
        notes: What was decided.
    """

    features: np.ndarray
    feature_names: list[str]
    labels: np.ndarray
    binary: bool
    label_mapping: str
    rows: np.ndarray
    notes: list[str]


def read_dataset(
    path: FilePath,
    label: Column | None,
    options: ReadOptions | None = None,
    *,
    positive: object = None,
    missing: str = "median",
    ignore: Column | Sequence[Column] | None = None,
    text: Column | Sequence[Column] | None = None,
) -> DatasetFile:
    """Read a data set. A column is given by its name, by its number from 1, or as -1 for the last.

    Args:
        label: The label's column.
        positive: The label that becomes +1; all others become -1.
        missing: For a missing number, take its column's `median`, `drop` the row, or `refuse` the file.
        ignore: Columns to leave out.
        text: Columns to read as categories, whatever they hold.
    """
    source = source_of(path, options)
    checks.choice(source.options.setting("missing"), missing, _MISSING)
    table = find_table(source, read_grid(source), names=[] if label is None else [fold(str(label))])
    target = _find(table, "label", label)
    ignored = {_find(table, "ignore", column) for column in _as_list(ignore)}
    as_text = {_find(table, "text", column) for column in _as_list(text)}
    skipped = {target} | ignored | _index_columns(table, {target} | ignored | as_text)
    columns = [column for column in range(table.width) if column not in skipped]
    numeric = [column for column in range(table.width) if column == target or column not in skipped | as_text]
    decimal = decimal_mark(table if len(numeric) == table.width else table.take(numeric))
    labels = read_labels(table.take([target]), decimal, positive)
    source.notes.append(labels.mapping)

    names: list[str] = []
    features: list[np.ndarray] = []
    origins: list[int] = []
    for column in columns:
        found = read_features(table.take(slice(column, column + 1)), decimal, column in as_text)
        names += found
        features += found.values()
        origins += [column] * len(found)
        source.check_cells(len(features) * len(table.rows))
    if not features:
        raise source.error(f"no feature is left beside the label. {' '.join(source.notes)}")
    matrix = np.stack(features, axis=1, dtype=np.float64)
    del features
    kept = _rows_to_keep(table, [*origins, target], np.isnan(np.column_stack([matrix, labels.values])), missing)
    matrix, values = matrix[kept] + 0.0, labels.values[kept]
    _fill_with_medians(table, matrix)
    if repeats := len(matrix) - len({row.tobytes() for row in matrix}):
        source.notes.append(
            f"Kept {_rows(repeats)} whose features repeat an earlier row's, each as a point of its own."
        )
    return DatasetFile(matrix, names, values, labels.binary, labels.mapping, table.rows[kept], source.notes)


def _as_list(columns: Column | Sequence[Column] | None) -> list[Column]:
    if columns is None:
        return []
    return list(columns) if isinstance(columns, Sequence) and not isinstance(columns, str) else [columns]


def _find(table: Table, name: str, wanted: Column | None) -> int:
    """Return the column that the setting `name` asks for. An exact name wins, then a folded name, then a number."""
    source, header, text = table.source, table.header or [], str(wanted)
    setting = source.options.setting(name)
    if wanted is not None:
        matches = [i for i, cell in enumerate(header) if cell == text]
        matches = matches or [i for i, cell in enumerate(header) if fold(cell) == fold(text)]
        if len(matches) > 1:
            raise source.error(
                f"columns {table.columns[matches[0]]} and {table.columns[matches[1]]} are both named {quoted(text)}. "
                f"Set {setting} to the number of one."
            )
        numbers = {str(number): i for i, number in enumerate(table.columns)} | {"-1": table.width - 1}
        if matches or text in numbers:
            return matches[0] if matches else numbers[text]
    problem = "the label's column is not set." if wanted is None else f"there is no column {quoted(text)}."
    problem += checks.suggestion(text, header[:1000]) if wanted is not None else ""
    choices = f"one of {listed(filter(None, header), 40)}, or to " if header else ""
    raise source.error(
        f"{problem} Set {setting} to {choices}a number from {table.columns[0]} to {table.columns[-1]}."
        + ("" if header else f" No header was found; {source.options.setting('header')} gives its row.")
    )


def _index_columns(table: Table, named: set[int]) -> set[int]:
    """Return the leading columns that number the rows, other than those that a setting has `named`."""
    options, notes = table.source.options, table.source.notes
    if options.index is False:
        return set()
    found: set[int] = set()
    for column in range(table.width):
        if column in named:
            break
        if (options.index and column == 0) or table.has_index_name(column):
            notes.append(f"Column {table.columns[column]} is an index and no feature.")
            found.add(column)
            continue
        if column == 0 and table.is_text and len(table.rows) > 2 and counts_up(table.text(0)):
            index, feature = options.setting("index", "true"), options.setting("index", "false")
            if table.header is None:
                raise table.error(f"the column counts upwards. Set {index} to drop it, or {feature} to keep it.", 0, 0)
            notes.append(f"{quoted(table.name(0))} counts the rows and was kept as a feature; {index} leaves it out.")
        break
    return found


def _rows_to_keep(table: Table, origins: list[int], gaps: np.ndarray, missing: str) -> np.ndarray:
    """Return which rows [R] stay. `gaps` [R, F + 1] marks the missing features and, last, the missing labels."""
    setting = table.source.options.setting
    if missing == "refuse" and gaps.any():
        row, feature = np.argwhere(gaps)[0].tolist()
        advice = f"Fill it in, or set {setting('missing', 'median')} or {setting('missing', 'drop')}."
        raise table.error(f"the value is missing. {advice}", row, origins[feature])
    dropped = np.asarray(gaps.any(axis=1)) if missing == "drop" else gaps[:, -1]
    if dropped.all():
        raise table.source.error(f"every row has a missing value. Set {setting('missing', 'median')} to keep them.")
    if dropped.any():
        what = "value" if missing == "drop" else "label"
        table.source.notes.append(
            f"Dropped {_rows(dropped.sum())} with a missing {what}, first row {table.rows[dropped.argmax()]}."
        )
    return ~dropped


def _fill_with_medians(table: Table, features: np.ndarray) -> None:
    gaps = np.isnan(features)
    for column in np.flatnonzero(gaps.any(axis=0)):
        known = features[~gaps[:, column], column]
        features[gaps[:, column], column] = np.median(known) if len(known) else 0.0
    if gaps.any():
        table.source.notes.append(
            f"Filled the missing numbers of {_rows(gaps.any(axis=1).sum())} with their columns' medians; "
            f"{table.source.options.setting('missing', 'drop')} drops such rows."
        )


def _rows(count: int) -> str:
    return f"{count:,} row{'s' if count != 1 else ''}"
