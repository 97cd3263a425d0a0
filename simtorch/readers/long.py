"""The long format, with one row for each model and round, turned into one column for each model."""

import itertools
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from simtorch.readers.cells import fold, is_blank
from simtorch.readers.grid import TEXT, listed, quoted
from simtorch.readers.keys import Keys, date_of, is_lead, spellings, words
from simtorch.readers.models import is_derived, is_outcome, without_keys
from simtorch.readers.numeric import parse
from simtorch.readers.observed import Observed
from simtorch.readers.options import Choices, Column
from simtorch.readers.sheet import Sheet, as_list

# These patterns are for a name's `words`.
_MODEL = re.compile(r"(?:model|method|forecaster|expert|algorithm|estimator|team)s?(?: (?:id|name|desc|abbr|type))?")
_FORECAST = re.compile(
    r"(?:point |y )?(?:forecast|fcst|prediction|predicted|pred|hat)(?: value)?|yhat|value|mean|point"
)
_LEVEL = re.compile(r"quantile(?: level)?|output type id")
_TYPE = re.compile(r"(?:output )?type")
_POINTS = ("point", "median", "quantile", "mean")  # Kinds of rows that give a point forecast, the best first.
_CORRECTION = "the long format is read"


def is_long(table: Sheet, keys: Keys, choices: Choices, same: bool) -> bool:
    """Whether the table has several models, several rows for one, and something to show that these are rounds."""
    if choices.model_column is not None or choices.forecast_column is not None:
        return True
    model = None if choices.models else _find_model(table, keys)
    if model is None or len(set(table.text(model))) in (1, len(table.rows)):
        return False
    return same or _named(table, _FORECAST) is not None or any(keys[i] != "index" for i in keys if i != model)


def model_column(table: Sheet, keys: Keys, choices: Choices) -> int:
    """Return the column of a long table that names each row's model."""
    if choices.model_column is not None:
        return table.column("model_column", choices.model_column)
    if (model := _find_model(table, keys)) is None:
        raise table.source.error(f"no column names the models. Set {table.source.options.setting('model_column')}.")
    return model


def _find_model(table: Sheet, keys: Keys) -> int | None:
    named = [column for column in keys if _MODEL.fullmatch(words(table.name(column)))]
    named.sort(key=lambda column: keys[column] != "text")
    return next(iter(named + [column for column in keys if table.name(column) == "variable"]), None)  # pandas.melt's.


def point_rows(table: Sheet, model: int | None) -> Sheet:
    """Return a table of quantiles with each model's point forecasts alone, or else its medians. Others stay whole."""
    if model is not None and (nameless := np.array([is_blank(cell, False) for cell in table.text(model)])).any():
        table.source.notes.append(f"Left out {nameless.sum():,} of the rows, which name no model.")
        table = table.take_rows(~nameless) if not nameless.all() else table
    if (level := _named(table, _LEVEL)) is None:
        return table
    levels, kind = parse(table.take([level]), None)[:, 0], _named(table, _TYPE)
    if kind is None and 0.5 not in levels and model is None:  # It is a model called `quantile`.
        return table
    kinds = np.where(np.isnan(levels), "point", "quantile") if kind is None else np.array(spellings(table, kind))
    ranks = np.select([kinds == name for name in _POINTS], range(len(_POINTS)), len(_POINTS))
    ranks[(kinds == "quantile") & (levels != 0.5)] = len(_POINTS)
    models = np.zeros(len(ranks), int) if model is None else _numbered(table.text(model))
    best = np.full(models.max() + 1, len(_POINTS))
    np.minimum.at(best, models, ranks)
    taken = (ranks == best[models]) & (ranks < len(_POINTS))
    if not taken.any():
        raise table.error("no row has a point forecast or the quantile 0.5. Add one for each round.", 0, level)
    table.source.notes.append(
        f"Took each model's point forecast, or else its median, and left out the {(~taken).sum():,} other rows, "
        f"by the column {quoted(table.name(level))}."
    )
    if model is not None and (lacking := set(table.cells[best[models] == len(_POINTS), model].tolist())):
        table.source.notes.append(f"Left out {listed(sorted(lacking))}, with neither a point forecast nor a median.")
    table.source.corrections.append(_CORRECTION)
    return table.take_rows(taken).drop([level, kind])


def _forecast_column(table: Sheet, keys: set[int], outcome: str, wanted: Column | None) -> int:
    """Return the column of a long table that holds the forecasts."""
    if wanted is not None:
        return table.column("forecast_column", wanted)
    left = [column for column in range(table.width) if column not in keys and not is_derived(table.name(column))]
    named = [column for column in left if _FORECAST.fullmatch(words(table.name(column)))]
    named = named or [column for column in left if not is_outcome(table.name(column), outcome)] or left
    if len(named) == 1:
        return named[0]
    choices = [table.override("forecast_column", column) for column in named[:12]]
    advice = f"Add {' or '.join(choices)}" if choices else "Put outcomes that are rows of it in a file of their own"
    raise table.source.error(
        "the table has a row for each model and round, but no one column clearly holds the forecasts. "
        f"{advice}, or add {table.source.options.setting('models', 'columns')} if each column is a model."
    )


def widen(table: Sheet, keys: Keys, observed: Observed, choices: Choices, same: bool) -> tuple[Sheet, Keys, Sheet]:
    """Return the first row of each round, its keys, and the forecasts with a column for each model."""
    model, only, wanted = model_column(table, keys, choices), as_list(choices.only), choices.forecast_column
    if wanted is None and len(only) == 1 and table.has(only[0]):
        wanted, only = only[0], []
    value = _forecast_column(table, {*keys, model}, observed.name, wanted)
    keys = {column: kind for column, kind in keys.items() if column not in (model, value)}
    if not observed.labels.binary:  # Afterwards, a cell no longer knows its row.
        values = table.take([value])
        unread = values.take_rows(np.isnan(parse(values, observed.decimal)[:, 0]))
        unread.refuse(np.array([[not is_blank(cell)] for cell in unread.text(0)]), "is not a finite number.")
    names = table.text(model)
    rounds, models = _rounds(table, keys, names, observed, same), _numbered(names)
    shape = (int(rounds.max()) + 1, int(models.max()) + 1)
    table.source.check_cells(shape[0] * shape[1])
    cells = np.zeros(shape, dtype=TEXT)
    cells[rounds, models] = table.cells[:, value]
    table.source.corrections.append(_CORRECTION)
    table.source.notes.append(
        f"The table has a row for each model and round: {quoted(table.name(model))} names the model, and "
        f"{quoted(table.name(value))} holds its forecast."
    )
    if unused := [column for column in range(table.width) if column not in (model, value)]:
        table.source.notes.append(f"The other columns are not models: {table.listed(unused)}.")
    first, columns = table.take_rows(np.unique(rounds, return_index=True)[1]), table.columns[[value] * shape[1]]
    wide = replace(first, cells=cells, header=list(dict.fromkeys(names)), columns=columns, form="long")
    return first, keys, without_keys(wide.without("ignore", choices.ignore), {}, only or None)


def _rounds(table: Sheet, keys: Keys, names: list[str], observed: Observed, same: bool) -> np.ndarray:
    """Return the round [R] of each row, whose model is among `names`.

    The rows of a round agree in their date, and in their outcome or the keys that the outcomes have. Further keys
    count only if they tell one model's rows apart, since one such as the day of submission may differ between models.
    """
    date, further = date_of(table, keys), [column for column in keys if keys[column] != "index"]
    marks = [spellings(table, i) for i in further if i == date or (not same and fold(table.name(i)) in observed.names)]
    if same:
        marks.append(observed.labels.values[np.searchsorted(observed.table.rows, table.rows)].astype(str).tolist())
    distinct = len(set(zip(names, *marks, strict=True)))
    for column in sorted(further, key=lambda column: (keys[column] == "date", not is_lead(table.name(column)))):
        if distinct == len(names):
            break
        cells = spellings(table, column)
        if (finer := len(set(zip(names, *marks, cells, strict=True)))) > distinct:
            marks, distinct = [*marks, cells], finer
    # Rows that no key tells apart are matched in the order in which they stand.
    seen: defaultdict[tuple[str, ...], Iterator[int]] = defaultdict(itertools.count)
    repeats = [next(seen[mark]) for mark in zip(names, *marks, strict=True)]
    return _numbered(list(zip(repeats, *marks, strict=True)))


def _named(table: Sheet, pattern: re.Pattern[str]) -> int | None:
    return next((column for column in range(table.width) if pattern.fullmatch(words(table.name(column)))), None)


def _numbered(items: list[str] | list[tuple[object, ...]]) -> np.ndarray:
    """Return a number [N] for each item, which counts the distinct ones in the order in which they first come."""
    numbers = {item: number for number, item in enumerate(dict.fromkeys(items))}
    return np.array([numbers[item] for item in items])
