"""A table of predictions, lined up with the outcomes that it predicts: one model a column, one round a row."""

from dataclasses import replace

import numpy as np

from simtorch.errors import SimtorchError
from simtorch.readers import long, pairing
from simtorch.readers.cells import fold, is_blank, is_word
from simtorch.readers.grid import TEXT, Grid, Source, quoted
from simtorch.readers.keys import Keys, find_keys, spellings
from simtorch.readers.layout import find_table
from simtorch.readers.models import choose_models, without_keys
from simtorch.readers.observed import Observed, Rounds
from simtorch.readers.options import Choices
from simtorch.readers.orientation import by_rows, shows_models, shows_rounds
from simtorch.readers.sheet import Sheet, as_list
from simtorch.readers.totals import without_totals

_TOP_ROWS = 100


def read_forecasts(source: Source, grid: Grid, observed: Observed, choices: Choices) -> tuple[Sheet, Rounds]:
    """Return the predictions, with a column for each model and a row for each of the rounds that are played."""
    same, labels = _is_same_table(source, observed.table.source), observed.labels
    signs = _words_as_signs(grid, observed)
    table = find_table(source, signs, [fold(observed.name)] if same else [], bounded=2 not in labels.numbers)

    def as_written(part: Sheet) -> Sheet:
        cells = np.ix_(np.searchsorted(grid.rows, part.rows), part.columns - 1)
        return part if signs is grid else replace(part, cells=grid.cells[cells])

    is_long = long.is_long(table, find_keys(table), choices, same)
    ignored_models = [name for name in as_list(choices.ignore) if is_long and not table.has(name)]
    table = table.without("ignore", [name for name in as_list(choices.ignore) if name not in ignored_models])
    if is_long or (choices.models == "columns" if choices.models else same or _lies_by_column(table, observed)):
        source.corrections.append("the columns are the models")
        table = as_written(without_totals(table))
        marks, models, rows = _by_columns(table, observed, replace(choices, ignore=ignored_models), same, is_long)
    else:
        table, names = by_rows(table)
        marks, own, rows = pairing.pair_columns(table, observed)
        models = without_keys(as_written(table).turn(names), {}, choices.only).take_rows(own)
    played = np.flatnonzero(~np.isnan(labels.values[rows]) if same else observed.kept[rows])
    if not len(played):
        raise source.error("no row of predictions has an outcome. Add rounds whose outcomes are known.")
    if observed.dropped and not same:
        source.notes.append(f"Among the outcomes: {observed.dropped}")
    elif len(played) < len(rows):
        source.notes.append(f"Left out {len(rows) - len(played):,} of the rounds, which lack an outcome.")
    models = models.take_rows(played)
    if choices.only is None and models.header:
        shared = set() if same or models.turned else observed.names
        models = choose_models(models, labels.take(rows[played]), observed.name, shared, observed.decimal)
        if same and models.width == 1 and not is_long and not labels.binary:
            pairing.require_other_outcomes(marks.take_rows(played), labels.values[rows[played]])
    whole = _whole_rounds(models, observed.missing)
    played = played[whole]
    if not np.array_equal(rows[played], np.flatnonzero(observed.kept)):
        source.corrections.append("the rounds are those with an outcome and a prediction of each model")
    return models.take_rows(whole), observed.rounds(rows[played], marks.take_rows(played))


def _by_columns(
    table: Sheet, observed: Observed, choices: Choices, same: bool, is_long: bool
) -> tuple[Sheet, Sheet, np.ndarray]:
    """Return the key columns, and those that may be models, in the rows [T] that have an outcome; and its row [T]."""
    source = table.source
    if same:
        unwanted = [i for i, number in enumerate(table.columns) if number in observed.not_models]
        if ignored := [i for i in unwanted if table.name(i) != observed.name]:
            source.notes.append(f"Left out {table.listed(ignored)}, as data.ignore says.")
        table = table.drop(unwanted)
        if not table.width:
            raise source.error(f"no column of predictions is left beside the outcome, {quoted(observed.name)}.")
        table = table.take_rows(np.isin(table.rows, observed.table.rows))
    table = long.point_rows(table, long.model_column(table, find_keys(table), choices) if is_long else None)
    keys = _keys(table, observed, choices, same)
    if is_long:
        table, keys, models = long.widen(table, keys, observed, choices, same)
    else:
        models = without_keys(table, keys, choices.only)
    if same:
        source.notes.append("Each round's outcome stands in the same row as its predictions.")
        own, rows = np.arange(len(table.rows)), np.searchsorted(observed.table.rows, table.rows)
    else:
        chosen = None if choices.pair_by is None else table.several("pair_by", choices.pair_by)
        own, rows = pairing.pair(table, keys, observed, chosen)
    return table.take(list(keys)).take_rows(own), models.take_rows(own), rows


def _keys(table: Sheet, observed: Observed, choices: Choices, same: bool) -> Keys:
    """Return the key columns. Whole numbers are keys too if the outcomes' file has them, unless it is a copy."""
    keys = find_keys(table, observed.labels.classes)
    only = table.several("only", [name for name in as_list(choices.only) if table.has(name)])
    others = [column for column in range(table.width if table.header else 0) if column not in keys]
    shared = [column for column in others if fold(table.name(column)) in observed.names]
    if not same and (only or any(fold(table.name(i)) != fold(observed.name) for i in set(others) - set(shared))):
        for column in shared:
            twin = observed.table.find([fold(table.name(column))])
            if twin is not None and (only or set(spellings(table, column)) <= set(spellings(observed.table, twin))):
                keys[column] = "count"
    keys |= dict.fromkeys(table.several("pair_by", choices.pair_by) - set(keys), "count")
    return {column: keys[column] for column in sorted(keys) if column not in only}


def _whole_rounds(models: Sheet, missing: str) -> np.ndarray:
    """Return the rounds [R] that stay. Filling a gap, or dropping its round unasked, could change the best model."""
    gaps = np.zeros(models.cells.shape, dtype=bool) if models.is_text else np.isnan(models.cells)
    if models.is_text:
        short = np.strings.str_len(models.cells) < 8
        for blank in filter(is_blank, set(models.cells[short].tolist())):
            gaps |= models.cells == blank
    dropped = np.asarray(gaps.any(axis=1) if missing == "drop" else gaps.all(axis=1))
    if (refused := gaps if dropped.all() else gaps & ~dropped[:, None]).any():
        raise _gap(models, refused)
    if dropped.any():
        lacking = "a model's prediction" if missing == "drop" else "any prediction"
        models.source.notes.append(
            f"Left out {dropped.sum():,} of the rounds, which lack {lacking}, first in "
            f"{'column' if models.turned else 'row'} {models.rows[dropped.argmax()]}."
        )
    return ~dropped


def _gap(models: Sheet, gaps: np.ndarray) -> SimtorchError:
    row, column = np.argwhere(gaps)[0].tolist()
    problem = f"{quoted(cell) if (cell := models.cells[row, column]) else 'an empty cell'} is no prediction"
    advice = "Fill it in, or add data.missing=drop to drop such rounds."
    if models.header and (whole := np.flatnonzero(~gaps.any(axis=0)).tolist()):
        advice += f" Or add {models.override('only', whole)} to play the models that have no gaps."
    if models.form == "long":
        problem = f"{quoted(models.name(column))} has no forecast for the round of this row"
        advice += f" If the rows name no models, add {models.source.options.setting('models', 'columns')}."
    return models.error(f"{problem}, but each model needs one in each round. {advice}", row, column)


def _lies_by_column(table: Sheet, observed: Observed) -> bool:
    """Go by what the table shows, or else by which way it fits the outcomes."""
    trial = replace(table, source=table.source.scratch())
    try:
        width = by_rows(trial)[0].width
    except SimtorchError:
        width = None
    keys, height = find_keys(table), len(without_totals(trial).rows)
    counts = {len(observed.kept), int(observed.kept.sum())}
    if observed.with_blanks is not None and not counts & {height, width}:
        counts.add(len(observed.with_blanks))
    shared = {
        keys[link.column] for link in pairing.find_links(trial, keys, observed) if set(link.own) & set(link.other)
    }
    if shows_rounds(table, keys) and ("date" in shared or height in counts or width not in counts):
        return True
    if width not in counts and shared - {"index"}:
        return True
    if height not in counts:
        if width is not None and width not in counts:
            raise pairing.misfit(table, observed, f"{height:,} rows and {width:,} columns")
        return False
    if shows_models(table) and (width is None or width in counts or table.find(["model", "models"]) is not None):
        return False
    if width not in counts or table.find([fold(observed.name)]) is not None:
        return True
    setting = table.source.options.setting
    raise table.source.error(
        f"both its rows and its columns fit the {len(observed.kept):,} outcomes, so either may be the models. "
        f"Set {setting('models', 'rows')} or {setting('models', 'columns')}."
    )


def _is_same_table(source: Source, other: Source) -> bool:
    return source.stamp == other.stamp and source.options.sheet in (None, other.options.sheet)


def beside(source: Source, observed: Observed) -> Source:
    """Return the source, with the outcomes' reading options as defaults if they are in the same table."""
    if not _is_same_table(source, observed.table.source):
        return source
    given = {name: value for name, value in vars(source.options).items() if value is not None}
    return replace(source, options=replace(observed.table.source.options, **{"zero_one": None, **given}))


def _words_as_signs(grid: Grid, observed: Observed) -> Grid:
    """Return the grid with a number for each name of a class, so that only headers and names are still words."""
    words = {key for key in observed.labels.classes if isinstance(key, str)}
    if not words or grid.cells.dtype.kind != "T":
        return grid
    cells = grid.cells.ravel().tolist()
    hits = {cell for cell in set(cells) if fold(cell) in words}
    signs = np.array(["-1" if cell in hits else cell for cell in cells], dtype=TEXT).reshape(grid.cells.shape)
    # The outcome's column may be headed by one of its values, as `spam` is.
    name = fold(observed.name)
    for row in range(min(len(signs), _TOP_ROWS) if name in words else 0):
        hit = (signs[row] != grid.cells[row]).nonzero()[0]
        if len(hit):
            if len(hit) == 1 and fold(grid.cells[row, hit[0]]) == name and sum(map(is_word, signs[row].tolist())) > 1:
                signs[row] = grid.cells[row]
            break
    return replace(grid, cells=signs)
