"""A table of predictions, lined up with the outcomes that it predicts: the same rounds, and no outcome as a model."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from simtorch.errors import SimtorchError
from simtorch.readers.cells import fold, is_word
from simtorch.readers.grid import TEXT, Grid, Source, quoted
from simtorch.readers.layout import find_table
from simtorch.readers.numeric import parse
from simtorch.readers.orientation import Layout, by_columns, by_rows, shows_models, shows_rounds
from simtorch.readers.pairing import Mark, order_of_columns, order_of_rows
from simtorch.readers.scales import Labels
from simtorch.readers.table import Column, Table
from simtorch.readers.totals import without_totals

_OUTCOME_NAMES = {"actual", "actuals", "observed", "outcome", "truth", "true", "y", "y_true", "label", "target"}
_TOP_ROWS = 100


@dataclass(frozen=True, eq=False)
class Outcomes:
    """The labels of a data set, as a table of predictions must know them.

    Attributes:
        labels: Those of the X points that are played, with `name` their column's.
        kept: [N] Which of the file's rows those are.
        source: Their file, in which the columns `not_models` are the label and those that were ignored.
        marks: The file's columns of dates and ids, with [N] cells each.
        with_blanks: As `kept`, if the blank lines of a file of one column are missing labels.
    """

    labels: Labels
    name: str
    kept: np.ndarray
    source: Source
    not_models: frozenset[int] = frozenset()
    marks: Sequence[Mark] = ()
    with_blanks: np.ndarray | None = None

    def marks_for(self, rounds: int) -> list[Mark]:
        """Return the marks of all rows, or of those that are played if predictions have only that many `rounds`."""
        return [mark if len(mark.cells) == rounds else mark.of(self.kept) for mark in self.marks]


def read_forecasts(
    source: Source, grid: Grid, outcomes: Outcomes, models: str | None, ignore: Column | Sequence[Column] | None
) -> tuple[Layout, bool]:
    """Return the predictions for the rounds that are played, and whether each model is a column."""
    shared = _is_same_table(source, outcomes.source)
    labels = outcomes.labels
    names = [fold(outcomes.name)] if shared else []
    bounded = not (labels.numbers == 2).any()
    table = find_table(source, _words_as_signs(grid, outcomes), names, bounded).without("ignore", ignore)
    sizes = (len(table.rows), table.width - shows_models(table))
    if outcomes.with_blanks is not None and len(outcomes.with_blanks) in sizes and len(outcomes.kept) != sizes[0]:
        outcomes = replace(outcomes, kept=outcomes.with_blanks)
    by_column = models == "columns" if models else shared or _lies_by_column(table, outcomes)
    if by_column:
        source.notes.append("Each column is a model, and each row a round.")
        source.corrections.append("the columns are the models")
        table = without_totals(table)
        order = order_of_rows(table, outcomes.marks_for(len(table.rows)))
        if shared:
            table = table.take([i for i, number in enumerate(table.columns) if number not in outcomes.not_models])
            if not table.width:
                raise source.error(f"no column of predictions is left beside the outcome, {quoted(outcomes.name)}.")
        layout = by_columns(table.take_rows(order), set(labels.numbers.tolist()))
    else:
        table, models_names = by_rows(table)
        layout = Layout(table.take(order_of_columns(table, outcomes.marks_for(table.width))), models_names)
    table = layout.table
    cells = grid.cells[np.ix_(np.searchsorted(grid.rows, table.rows), table.columns - 1)]
    table = _played_rounds(replace(table, cells=cells), outcomes, by_column)
    return _without_outcome(Layout(table, layout.names), outcomes, by_column), by_column


def _is_same_table(source: Source, other: Source) -> bool:
    return source.stamp == other.stamp and source.options.sheet in (None, other.options.sheet)


def beside(source: Source, outcomes: Outcomes) -> Source:
    """Return the source, with the outcomes' reading options as defaults if they are in the same table."""
    if not _is_same_table(source, outcomes.source):
        return source
    given = {name: value for name, value in vars(source.options).items() if value is not None}
    return replace(source, options=replace(outcomes.source.options, **{"zero_one": None, **given}))


def _words_as_signs(grid: Grid, outcomes: Outcomes) -> Grid:
    """Return the grid with a number for each name of a class, so that only headers and names are still words."""
    words = {key for key in outcomes.labels.classes if isinstance(key, str)}
    if not words or grid.cells.dtype.kind != "T":
        return grid
    cells = grid.cells.ravel().tolist()
    hits = {cell for cell in set(cells) if fold(cell) in words}
    signs = np.array(["-1" if cell in hits else cell for cell in cells], dtype=TEXT).reshape(grid.cells.shape)
    # The outcome's column may be headed by one of its values, as `spam` is.
    name = fold(outcomes.name)
    for row in range(min(len(signs), _TOP_ROWS) if name in words else 0):
        hit = (signs[row] != grid.cells[row]).nonzero()[0]
        if len(hit):
            if len(hit) == 1 and fold(grid.cells[row, hit[0]]) == name and sum(map(is_word, signs[row].tolist())) > 1:
                signs[row] = grid.cells[row]
            break
    return replace(grid, cells=signs)


def _lies_by_column(table: Table, outcomes: Outcomes) -> bool:
    """Go by what the table shows, or else by which way it fits the outcomes."""
    trial = replace(table, source=table.source.scratch())
    try:
        width = by_rows(trial).table.width
    except SimtorchError:
        width = None
    height = len(without_totals(trial).rows)
    counts = (len(outcomes.kept), int(outcomes.kept.sum()))
    if shows_rounds(table) and (height in counts or width not in counts):
        return True
    if height not in counts:
        if width is not None and width not in counts:
            raise _misfit(table, outcomes, f"{height:,} rows and {width:,} columns of predictions")
        return False
    if shows_models(table) and (width is None or width in counts or table.find(["model", "models"]) is not None):
        return False
    if width not in counts or table.find([fold(outcomes.name)]) is not None:
        return True
    setting = table.source.options.setting
    raise table.source.error(
        f"both its rows and its columns fit the {counts[0]:,} outcomes, so either may be the models. "
        f"Set {setting('models', 'rows')} or {setting('models', 'columns')}."
    )


def _misfit(table: Table, outcomes: Outcomes, found: str) -> SimtorchError:
    rows, played = len(outcomes.kept), int(outcomes.kept.sum())
    setting = table.source.options.setting
    return table.source.error(
        f"the table has {found}, but {outcomes.source.path} has {rows:,} rows"
        f"{f', of which {played:,} are played' if played < rows else ''}. Each model needs one prediction for each "
        f"row. If the table was misread, set {setting('models')}, {setting('header')} or {setting('index')}."
    )


def _played_rounds(table: Table, outcomes: Outcomes, by_column: bool) -> Table:
    """Drop the rounds that the outcomes dropped, unless the table lacks them already."""
    kept, count = outcomes.kept, len(table.rows) if by_column else table.width
    if count == kept.sum():
        return table
    if count != len(kept):
        raise _misfit(table, outcomes, f"{count:,} {'rows' if by_column else 'columns'} of predictions")
    table.source.notes.append("The rows that were dropped from the outcomes left the predictions too.")
    return table.take_rows(kept) if by_column else table.take(np.flatnonzero(kept).tolist())


def _without_outcome(layout: Layout, outcomes: Outcomes, by_column: bool) -> Layout:
    """Leave out a copy of the outcome, which would be the best model. Its name and its values must both say so."""
    table, names = layout
    if not names or len(names) < 2:
        return layout
    models = []
    for i, name in enumerate(names):
        if fold(name) in {fold(outcomes.name), *_OUTCOME_NAMES}:
            one = table.take([i]) if by_column else table.take_rows(np.array([i]))
            if _equals(one, outcomes.labels):
                table.source.notes.append(f"Left out {quoted(name)}, which is the outcome and no model.")
                table.source.corrections.append("the outcome is no model")
                continue
        models.append(i)
    if len(models) in (0, len(names)):
        return layout
    return Layout(table.take(models) if by_column else table.take_rows(np.array(models)), [names[i] for i in models])


def _equals(one: Table, labels: Labels) -> bool:
    """Whether one row or column holds the labels, as the outcomes' file has them or as 0 and 1."""
    if isinstance(labels.positive, str) and one.is_text:
        said = np.array([fold(cell) == labels.positive for cell in one.cells.ravel().tolist()])
        if said.any():
            return bool((said == (labels.values > 0)).all())
    readings_of_one = [parse(one, mark).ravel() for mark in ("point", "comma")]
    forms = (labels.numbers, labels.values, (labels.values + 1) / 2)
    return any(np.allclose(numbers, form, rtol=1e-6, atol=0) for numbers in readings_of_one for form in forms)
