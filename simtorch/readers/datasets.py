"""A labelled table: one example a row."""

from dataclasses import dataclass, field, replace

import numpy as np

from simtorch import checks
from simtorch.pulse import pulse
from simtorch.readers.cells import fold, is_number, is_word
from simtorch.readers.dates import ORDERS
from simtorch.readers.features import read_features
from simtorch.readers.files import FilePath, read_grid, source_of
from simtorch.readers.grid import Grid, quoted
from simtorch.readers.identifiers import identifier_columns
from simtorch.readers.keys import find_keys, has_fractions
from simtorch.readers.labels import read_labels
from simtorch.readers.layout import find_table
from simtorch.readers.numeric import decimal_mark
from simtorch.readers.observed import Observed
from simtorch.readers.options import Column, Columns, ReadOptions
from simtorch.readers.sheet import Sheet
from simtorch.readers.totals import without_totals

_MISSING = ("median", "drop", "refuse")
_MOST_KEYS = 50


@dataclass(frozen=True, eq=False)
class DatasetFile:
    """A data set in numbers.

    Attributes:
        features: [X, F] finite float64, with `feature_names`.
        labels: [X] float64 in [-1, 1]. They are ±1 if `binary`.
        label_mapping: A sentence on which value became +1, or how numbers were rescaled. It is among the notes too.
        rows: [X] each example's row in the file.
        notes: What was decided, and `corrections` those decisions that the first release did not take.
        outcomes: The labels as a table of predictions must know them.
    """

    features: np.ndarray
    feature_names: list[str]
    labels: np.ndarray
    binary: bool
    label_mapping: str
    rows: np.ndarray
    notes: list[str]
    corrections: list[str] = field(default_factory=list)
    outcomes: Observed | None = None


def read_dataset(
    path: FilePath,
    label: Column | None,
    options: ReadOptions | None = None,
    *,
    positive: object = None,
    missing: str = "median",
    ignore: Columns = None,
    text: Columns = None,
    dates: str | None = None,
    features: bool | None = True,
) -> DatasetFile:
    """Read a data set. A column is given by its name, by its number from 1, or as -1 for the last.

    Args:
        label: The label's column.
        positive: The label that becomes +1; all others become -1.
        missing: For a missing number, take its column's `median`, `drop` the row, or `refuse` the file.
        ignore: Columns to leave out.
        text: Columns to read as categories, whatever they hold.
        dates: The order of a date's numbers, `ymd`, `dmy` or `mdy`. None detects it.
        features: True requires some, None reads any that there are, and False reads the labels alone.
    """
    source = source_of(path, options)
    checks.choice(source.options.setting("missing"), missing, _MISSING)
    if dates is not None:
        checks.choice(source.options.setting("dates"), dates, ORDERS)
    grid = read_grid(source, one_column=features is False and not is_number(str(label)))
    table = without_totals(find_table(source, grid, names=[] if label is None else [fold(str(label))]))
    target, ignored, as_text = _label(table, label), table.several("ignore", ignore), table.several("text", text)
    wanted = features is not False
    if wanted and (further := sorted(set(table.labels) - {target} - ignored)):
        leave = table.override("ignore", sorted({*further, *ignored}))
        source.notes.append(f"The file's other labels were kept as features; {leave} leaves them out.")
    quiet = table if wanted else replace(table, source=source.scratch())
    skipped = {target} | ignored
    if wanted or missing != "median":
        skipped |= identifier_columns(quiet, skipped | as_text)
    numeric = [column for column in range(table.width) if column == target or column not in skipped | as_text]
    decimal = decimal_mark(table if len(numeric) == table.width else table.take(numeric))
    labels = read_labels(table.take([target]), decimal, positive, nominal=target + 1 in table.nominal)
    source.notes.append(labels.mapping)

    columns = [column for column in range(table.width) if column not in skipped]
    if not wanted:  # The other columns matter only where their gaps drop a row.
        columns = [i for i in columns if missing != "median" and not any(map(is_word, set(table.text(i))))]
    matrix, names, origins = _features(quiet, columns, decimal, as_text, dates)
    if features and not names:
        raise source.error(no_features(source.notes))
    kept = _rows_to_keep(table, [*origins, target], np.isnan(np.column_stack([matrix, labels.values])), missing)
    matrix, names = (matrix[kept] + 0.0, names) if wanted else (matrix[kept, :0], [])
    _fill_with_medians(table, matrix)
    if names and (repeats := len(matrix) - len({row.tobytes() for row in matrix})):
        source.notes.append(
            f"Kept {_rows(repeats)} whose features repeat an earlier row's, each as a point of its own."
        )
    others = table.drop([target])
    possible_keys = _possible_keys(others)
    observed = Observed(
        labels,
        table.name(target),
        kept,
        dropped=next((note for note in source.notes if note.startswith("Dropped")), None),
        table=possible_keys,
        keys=find_keys(possible_keys),
        names=set(map(fold, others.header or [])),
        not_models=frozenset(table.columns[[target, *ignored]].tolist()),
        missing=missing,
        dates=dates,
        decimal=decimal,
        with_blanks=_lines_of(table, grid) if table.width == 1 else None,
    )
    found = (matrix, names, labels.values[kept], labels.binary, labels.mapping, table.rows[kept])
    return DatasetFile(*found, source.notes, source.corrections, observed)


def _possible_keys(table: Sheet) -> Sheet:
    """Return the columns by which predictions could be paired. The others need not stay in memory."""
    leading = range(min(table.width, _MOST_KEYS) if table.header else 0)
    return table.take(sorted({*find_keys(table), *(column for column in leading if not has_fractions(table, column))}))


def _lines_of(table: Sheet, grid: Grid) -> np.ndarray:
    """Return the table's row that each line below the header holds, or -1 for a blank line."""
    lines = np.arange(grid.rows[grid.rows < table.rows[0]].max(initial=0) + 1, table.rows[-1] + 1)
    return np.where(np.isin(lines, table.rows), np.searchsorted(table.rows, lines), -1)


def no_features(notes: list[str]) -> str:
    """Return the message for a data set of labels alone, where features are needed."""
    return f"no feature is left beside the label. {' '.join(notes)} To play models' predictions, set hypotheses=table."


def _label(table: Sheet, label: Column | None) -> int:
    """Return the label's column. Some files show it: by their format, or by having no other."""
    setting = table.source.options.setting
    if table.form == "libsvm":
        if label is not None and fold(str(label)) not in ("1", "-1", "label"):
            raise table.source.error(f"LIBSVM has the label first. Leave out {setting('label', label)}.")
        return 0
    if label is None and table.labels not in ((), (table.width - 1,)):
        choices = " or ".join(table.override("label", column) for column in table.labels[:12])
        raise table.source.error(f"the @relation line declares its own labels. Say which is meant: add {choices}.")
    if label is None and table.form == "arff":
        named = table.find(["class"])
        column = table.width - 1 if named is None else named
        table.source.notes.append(f"The label is {quoted(table.name(column))}; {setting('label')} chooses another.")
        return column
    if label is None and table.width == 1:
        return 0
    if label is None and table.width == 2:
        marked = [i for i, kind in find_keys(table).items() if kind == "date" or (i == 0 and kind == "id")]
        marked = marked or [0] * table.has_index_name(0)
        if len(marked) == 1:
            return 1 - marked[0]
    return table.column("label", label)


def _features(
    table: Sheet, columns: list[int], decimal: str, as_text: set[int], dates: str | None
) -> tuple[np.ndarray, list[str], list[int]]:
    """Return the features [R, F] of these columns, with each one's name and column."""
    names: list[str] = []
    features: list[np.ndarray] = []
    origins: list[int] = []
    for done, column in enumerate(columns):
        pulse("reading the features", done, len(columns))
        found = read_features(table.take(slice(column, column + 1)), decimal, column in as_text, dates)
        names += found
        features += found.values()
        origins += [column] * len(found)
        table.source.check_cells(len(features) * len(table.rows))
    matrix = np.stack(features, axis=1, dtype=np.float64) if features else np.empty((len(table.rows), 0))
    return matrix, names, origins


def _rows_to_keep(table: Sheet, origins: list[int], gaps: np.ndarray, missing: str) -> np.ndarray:
    """Return which rows [R] stay. `gaps` [R, F + 1] marks the missing features and, last, the missing labels."""
    setting = table.source.options.setting
    if missing == "refuse" and gaps.any():
        row, feature = np.argwhere(gaps)[0].tolist()
        advice = f"Fill it in, or set {setting('missing', 'median')} or {setting('missing', 'drop')}."
        raise table.error(f"the value is missing. {advice}", row, origins[feature])
    for row, feature in (
        np.argwhere(gaps[:, :-1] & ~gaps[:, -1:]).tolist() if missing == "median" and table.source.unsaved else ()
    ):
        if (table.rows[row], table.columns[origins[feature]]) in table.source.unsaved:
            raise table.error("it has no value.", row, origins[feature])  # The error names the formula.
    dropped = np.asarray(gaps.any(axis=1)) if missing == "drop" else gaps[:, -1]
    if dropped.all():
        raise table.source.error(f"every row has a missing value. Set {setting('missing', 'median')} to keep them.")
    if dropped.any():
        what = "value" if missing == "drop" else "label"
        table.source.notes.append(
            f"Dropped {_rows(dropped.sum())} with a missing {what}, first row {table.rows[dropped.argmax()]}."
        )
    return ~dropped


def _fill_with_medians(table: Sheet, features: np.ndarray) -> None:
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
