"""Key columns, which say what round a row is: dates, times, ids, counters and text."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from simtorch.readers.cells import counts_up, fold, is_number, is_word
from simtorch.readers.dates import are_dates, read_dates
from simtorch.readers.identifiers import names_ids
from simtorch.readers.numeric import parse
from simtorch.readers.scales import Key
from simtorch.readers.sheet import Sheet

Keys = dict[int, str]  # The kind of each key column: date, time, id, index, count or text.

_PERIODS = ("year", "quarter", "month", "week", "day", "hour")
# These patterns are for a name's `words`.
_TIME = re.compile(
    rf"(?:.+ )?(?:date|datetime|timestamp)|{'|'.join(_PERIODS)}|time|round|t|ds|period|step|datum"
    r"|unix(?: ?time)?|time ?(?:step|stamp|idx|index)"
)
_STAMP = re.compile(r"ts|dt|epoch")  # These name models too, so only values such as 1900000000 make them times.
_LEAD = re.compile(  # When a forecast was made, or how far it looks ahead.
    r"(?:(?:cv|forecast|test) )?(?:k?fold|split|horizon|h|fh|lead|leadtime|steps?|(?:\w+s )?ahead|cutoff|origin|vintage"
    r"|as ?of|issued?|created|(?:forecast|reference|run|creation) (?:date|time))"
    r"(?: (?:no|nr|num|number|id|idx|index|at|date|time|steps?|hours|days|weeks|months))?"
)
_GROUP = re.compile(
    r"(?:store|shop|item|product|sku|dept|series|site|station|location|region|zone|fips|weekday|day ?of ?(?:week|year)"
    r"|minute|epiweek|index|idx|row)(?: (?:no|nr|nbr|num|number|code))?"
)
_SIGN = re.compile(r"[-+−]?(?:0?[.,]\d+|0|1(?:[.,]0*)?|.*\d[eE].*|[a-zA-Z]*)")  # A number within [-1, 1], or a gap.
_SAMPLE = 200


def words(name: str) -> str:
    """Return a name's words and numbers, in lower case with one space between them.

    >>> words("AutoETS-lo-97.5"), words(".model_id")
    ('auto ets lo 97.5', 'model id')
    """
    return " ".join(re.findall(r"[^\W\d_]+|\d+(?:\.\d+)?|%", fold(re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", name))))


def find_keys(table: Sheet, classes: Collection[Key] = ()) -> Keys:
    """Return the table's key columns. Cells that name one of the labels' `classes` are predictions."""
    top = table.cells[0].tolist() if table.is_text else [""] * min(table.width, 1)
    likely = [
        column for column, cell in enumerate(top) if column < _SAMPLE or are_dates([cell])
    ]  # A wide table is quick.
    kinds = {column: _kind(table, column, classes) for column in likely}
    return {column: kind for column, kind in kinds.items() if kind}


def _kind(table: Sheet, column: int, classes: Collection[Key]) -> str | None:
    index = table.source.options.index if table.columns[column] == table.columns[0] else None
    if index is False or not table.is_text:
        return "index" if index else None
    name = words(table.name(column))
    cells = table.cells[:: len(table.rows) // _SAMPLE + 1, column].tolist()
    predictions = sum(is_number(cell) or fold(cell) in classes for cell in cells)
    if 2 * predictions < len(cells) and are_dates(cells):
        return "date"
    if index or table.has_index_name(column):
        return "index"
    if names_ids(table.name(column)):
        return "id"
    if _TIME.fullmatch(name) and any(is_word(cell) or not _SIGN.fullmatch(cell) for cell in cells):
        return "time"
    if _STAMP.fullmatch(name) and all(cell.isdigit() and len(cell) >= 8 for cell in cells):
        return "time"
    if sum(is_word(cell) and fold(cell) not in classes for cell in cells) > predictions:
        return "text"
    lettered = name == "h" and table.find(["g"]) is not None  # Models called f, g and h.
    if (_LEAD.fullmatch(name) or _GROUP.fullmatch(name)) and not lettered and not has_fractions(table, column):
        return "count"
    if column == 0 and len(table.rows) > 2 and counts_up(table.text(0)):
        return "index" if table.header is None or len(table.rows) - 1 not in classes else None
    return None


def has_fractions(table: Sheet, column: int) -> bool:
    """Whether a column holds, near its top, a number that is not whole."""
    return bool((parse(table.take([column]).take_rows(slice(_SAMPLE)), "point") % 1 > 0).any())


def is_lead(name: str) -> bool:
    """Whether a column's name, such as `cutoff` or `horizon`, tells apart several forecasts of one outcome."""
    return bool(_LEAD.fullmatch(words(name))) or name == ".id"  # R's fable numbers its folds in `.id`.


def date_of(table: Sheet, keys: Keys) -> int | None:
    """Return the column with the date of each outcome, rather than the date on which it was forecast."""
    dates = [column for column, kind in keys.items() if kind == "date"]
    return min(dates, key=lambda column: is_lead(table.name(column)), default=None)


def spellings(table: Sheet, column: int) -> list[str]:
    """Return a key's cells in a form in which `01`, `1` and `1.0` agree, as do `North` and `north`."""
    cells = table.text(column)
    spelled = {cell: fold(cell).removesuffix(".0").lstrip("0") for cell in set(cells)}
    return [spelled[cell] for cell in cells]


class Times(NamedTuple):
    """The `name` of the keys that date the rows, and each row's place [R] in time."""

    name: str
    ranks: np.ndarray
    are_unsorted: bool


def times_of(table: Sheet, dates: str | None) -> Times | None:
    """Return when each row is, by its date and then by columns such as `year` and `month`."""
    keys, rank = find_keys(table), {name: place for place, name in enumerate(_PERIODS)}
    periods = [column for column, kind in keys.items() if kind == "time"]
    periods.sort(key=lambda column: rank.get(words(table.name(column)), len(rank)))
    times = {column: parse(table.take([column]), "point")[:, 0] for column in periods}
    times = {column: values for column, values in times.items() if not np.isnan(values).any()}
    if (date := date_of(table, keys)) is not None:
        times = {date: read_dates(table.take([date]), dates), **times}
    if not times:
        return None
    steps = np.diff(next(iter(times.values())))
    # A number such as the hour may go round, so it is out of order only if it never rises.
    are_unsorted = (steps < 0).any() and (date is not None or (steps <= 0).all())
    return Times(table.listed(times), np.lexsort(list(times.values())[::-1]).argsort(), bool(are_unsorted))
