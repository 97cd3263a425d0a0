"""Pairing each row of predictions with its outcome, by the key columns that both files have."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from simtorch.errors import SimtorchError
from simtorch.readers.cells import fold
from simtorch.readers.dates import ORDERS, are_dates, readings
from simtorch.readers.grid import TEXT, quoted
from simtorch.readers.keys import Keys, date_of, find_keys, is_lead, spellings
from simtorch.readers.observed import Observed
from simtorch.readers.sheet import Sheet

_CORRECTION = "rounds are paired by all shared keys"


class Link(NamedTuple):
    """A key `column` of the predictions, with its `own` cells and the outcomes' `other` ones in one spelling."""

    column: int
    own: Sequence[str | float]
    other: Sequence[str | float]


def pair(table: Sheet, keys: Keys, observed: Observed, chosen: set[int] | None) -> tuple[np.ndarray, np.ndarray]:
    """Return the table's rows [T] that have an outcome, and those outcomes' rows [T], in the outcomes' order.

    `chosen` are the columns to pair by, or None for all shared keys.
    """
    links, source = find_links(table, keys, observed, chosen), table.source
    if not links:
        return _as_they_stand(table, observed)
    columns = [link.column for link in links]
    own = list(zip(*(link.own for link in links), strict=True))
    other = list(zip(*(link.other for link in links), strict=True))
    note = f"Paired the predictions with their outcomes by {table.listed(columns)}."
    for rows in (np.arange(len(other)), np.flatnonzero(observed.kept)):
        if own == [other[row] for row in rows]:
            source.notes.append(note)
            return np.arange(len(own)), rows
    place = {key: row for row, key in enumerate(other)}
    found = np.array([place.get(key, -1) for key in own])
    if chosen is None:
        _require_one_meaning(table, keys, observed, links, found)
    paired = np.flatnonzero(found >= 0)
    if not len(paired):
        advice = f"Spell them alike in both files, name other keys in {source.options.setting('pair_by')}"
        raise _stop(table, f"no row has the {table.listed(columns)} of any outcome. {advice}")
    _require_one_outcome(table, observed, columns, np.array([place[key] for key in other]), found[paired])
    _require_one_forecast(table, keys, columns, found)
    unused, idle = len(own) - len(paired), len(other) - len(np.unique(found[paired]))
    note += f" Left out {unused:,} of the predictions' rows, which have no outcome." if unused else ""
    note += f" Left out {idle:,} of the outcomes, which have no prediction." if idle else ""
    source.notes.append(note)
    # Earlier releases saw only dates and ids, and left the rows as they stood if those agreed.
    if all(link.own == link.other for link in links if keys[link.column] in ("date", "id")):
        source.corrections.append(_CORRECTION)
    paired = paired[np.argsort(found[paired], kind="stable")]
    return paired, found[paired]


def pair_columns(table: Sheet, observed: Observed) -> tuple[Sheet, np.ndarray, np.ndarray]:
    """Pair a table that has a column for each round, by any dates in its header.

    Returns those dates as a key column, and then what `pair` does.
    """
    header = np.array([table.header or [""] * table.width], dtype=TEXT)
    marks = replace(table, cells=header, rows=table.rows[:1]).turn(["date"])
    keys = {0: "date"} if are_dates(table.header or []) else {}
    for link in find_links(marks, keys, observed):
        own, other = set(link.own), set(link.other)
        if not own <= other and not other <= own and table.width in (len(observed.kept), observed.kept.sum()):
            table.source.notes.append("The header is not used: the dates differ from those of the outcomes.")
            keys = {}
    own_rows, rows = pair(marks, keys, observed, None)
    if (np.diff(own_rows) < 0).any():
        table.source.corrections.append("predictions are paired with outcomes by date")
    return marks.take(list(keys)).take_rows(own_rows), own_rows, rows


def _as_they_stand(table: Sheet, observed: Observed) -> tuple[np.ndarray, np.ndarray]:
    """Pair the first row with the first outcome, and so on. The table may lack the rows that the outcomes dropped."""
    for rows in (np.arange(len(observed.kept)), np.flatnonzero(observed.kept), observed.with_blanks):
        if rows is not None and len(rows) == len(table.rows):
            table.source.notes.append("Paired the predictions with the outcomes in file order.")
            return np.flatnonzero(rows >= 0), rows[rows >= 0]
    raise misfit(table, observed, f"{len(table.rows):,} rounds")


def misfit(table: Sheet, observed: Observed, found: str) -> SimtorchError:
    """Return the error for a table that has `found` of predictions, and no key by which to pair them."""
    rows, played, setting = len(observed.kept), int(observed.kept.sum()), table.source.options.setting
    return table.source.error(
        f"the table has {found} of predictions, but {observed.table.source.path} has {rows:,} rows"
        f"{f', of which {played:,} are played' if played < rows else ''}. Give each outcome one prediction, or name a "
        f"column of both files in {setting('pair_by')}. If the table was misread, set {setting('models')}, "
        f"{setting('header')} or {setting('index')}."
    )


def find_links(table: Sheet, keys: Keys, observed: Observed, chosen: set[int] | None = None) -> list[Link]:
    """Return the keys that the outcomes have too. An index counts only if nothing else does."""
    links = []
    for column in keys if chosen is None else sorted(chosen):
        if link := _link(table, column, keys, observed, chosen):
            links.append(link)
        elif chosen:
            raise table.source.error(f"the outcomes have no column like {quoted(table.name(column))} to pair by.")
    if chosen is not None:
        return links
    links = [link for link in links if _mean_the_same(table, link, keys[link.column])]
    return [link for link in links if keys[link.column] != "index"] or links


def _link(table: Sheet, column: int, keys: Keys, observed: Observed, chosen: set[int] | None) -> Link | None:
    """Find a key among the outcomes' columns: by its name, as the date of the outcome, or by its values."""
    outcomes, kind = observed.table, keys.get(column)
    twin = outcomes.find([fold(table.header[column])]) if table.header else None
    if kind == "date":
        if twin is None or observed.keys.get(twin) != "date":
            twin = date_of(outcomes, observed.keys)
            if twin is None:
                return None
            if not chosen and (column != date_of(table, keys) or table.find([fold(outcomes.name(twin))]) in keys):
                return None
        ways = [Link(column, a, b) for a in _days(table, column, None) for b in _days(outcomes, twin, observed.dates)]
        return max(ways, key=lambda link: len(set(link.own) & set(link.other)))
    own = spellings(table, column)
    if twin is not None:
        return Link(column, own, spellings(outcomes, twin))
    for twin in (i for i in observed.keys if table.find([fold(outcomes.name(i))]) is None):
        other = spellings(outcomes, twin)
        alike = observed.keys[twin] == kind and (kind in ("time", "index") or bool(chosen))
        named = any(map(str.isalpha, "".join(set(own)))) and (set(own) <= set(other) or set(other) <= set(own))
        if named or (alike and set(own) == set(other)):
            return Link(column, own, other)
    return None


def _days(table: Sheet, column: int, order: str | None) -> list[list[str | float]]:
    """Return a column's dates under each order of day and month that gives other days."""
    cells = table.text(column)
    found = {cell: readings(cell) for cell in set(cells)}
    ambiguous = any(len(set(map(days.get, ORDERS))) > 1 for days in found.values())
    orders = [order] if order else ORDERS if ambiguous else ORDERS[:1]
    return [[found[cell].get(order, cell) for cell in cells] for order in orders]


def _mean_the_same(table: Sheet, link: Link, kind: str) -> bool:
    """Whether a shared key marks the same things in both files. Each may have a numbering of its own."""
    own, other = set(link.own), set(link.other)
    renumbered = kind == "index" or (kind == "id" and len(own) == len(link.own) == len(link.other) == len(other))
    if (
        kind in ("date", "time")
        or (kind == "text" and len(own | other) > 2)
        or own == other
        or (own & other and not renumbered)
    ):
        return True
    if kind != "index":
        table.source.notes.append(f"Did not pair by {table.listed([link.column])}, whose values differ in the files.")
    return False


def _require_one_meaning(table: Sheet, keys: Keys, observed: Observed, links: list[Link], found: np.ndarray) -> None:
    """Stop if the keys may not be meant to pair the rows. `found` [R] has each row's outcome, or -1."""
    columns, first = [link.column for link in links], links[0].column
    by_keys = f"Add {table.override('pair_by', columns)} to pair by {table.listed(columns)}"
    dates = [column for column, kind in keys.items() if kind == "date" and not is_lead(table.name(column))]
    if keys[first] == "index":
        raise _stop(table, f"the index is in another order than the outcomes', but may have been reset. {by_keys}")
    for column in set(columns) - set(dates):
        if keys[column] == "date" and fold(table.name(column)) not in observed.names:
            raise _stop(
                table, f"{table.listed([column])} may say when a forecast was made, and not for when. {by_keys}"
            )
    if len(dates) > 1 and all(observed.table.find([fold(table.name(column))]) is None for column in dates):
        choices = " or ".join(table.override("pair_by", [i, *(j for j in columns if j not in dates)]) for i in dates)
        raise _stop(table, f"any of {table.listed(dates)} may be the date of the outcome. Add {choices}")
    if len(found) in (len(observed.kept), observed.kept.sum()) and found.min() < 0 <= found.max():
        row = table.rows[found.argmin()]
        problem = f"the files have equally many rows, but no outcome has the {table.listed(columns)} of row {row}"
        raise _stop(table, f"{problem}. {by_keys} and play the rounds that both have")


def _require_one_outcome(table: Sheet, observed: Observed, by: list[int], last: np.ndarray, used: np.ndarray) -> None:
    """Stop if a key has several different outcomes. `last` [N] has the last row with each outcome's key."""
    values = np.nan_to_num(observed.labels.values, nan=2)
    if (clashes := np.flatnonzero((values != values[last]) & np.isin(last, used))).size:
        rows = observed.table.rows[[clashes[0], last[clashes[0]]]]
        raise _stop(
            table,
            f"rows {rows[0]} and {rows[1]} of {observed.table.source.path} have the same {table.listed(by)} but other "
            "outcomes. Give both files a column that tells them apart, under one name",
        )


def _require_one_forecast(table: Sheet, keys: Keys, by: list[int], found: np.ndarray) -> None:
    """Stop if an outcome has several rows of predictions, unless they were made at different times."""
    leads = [column for column in keys if is_lead(table.name(column))]
    if any(keys[column] == "date" and column in by for column in leads):
        leads = []  # The date that pairs the rows is then that of the forecast, and not of the outcome.
    seen: dict[tuple[object, ...], int] = {}
    for row, mark in enumerate(zip(found.tolist(), *(table.text(column) for column in leads), strict=True)):
        if mark[0] >= 0 and (earlier := seen.setdefault(mark, row)) != row:
            raise _repeated(table, keys, earlier, row)


def require_other_outcomes(marks: Sheet, outcomes: np.ndarray) -> None:
    """Stop if every date comes several times with one outcome [R], so that one of the keys `marks` names models."""
    keys = find_keys(marks)
    times = [marks.text(i) for i, kind in keys.items() if kind in ("date", "time") or is_lead(marks.name(i))]
    rounds = list(zip(outcomes.tolist(), *times, strict=True))
    sizes = set(Counter(rounds).values())
    if times and "text" in keys.values() and len(sizes) == 1 and sizes != {1}:
        raise _repeated(marks, keys, 0, rounds.index(rounds[0], 1))


def _repeated(table: Sheet, keys: Keys, first: int, second: int) -> SimtorchError:
    """Return the error for two rows that predict one outcome."""
    differing = [i for i in keys if keys[i] != "index" and table.cells[first, i] != table.cells[second, i]]
    problem = f"rows {table.rows[first]} and {table.rows[second]} predict the same outcome"
    if not differing:
        return table.source.error(f"{problem}. Remove one.")
    return table.source.error(
        f"{problem}, and differ in {table.listed(differing)}. If that names the model, add "
        f"{table.override('model_column', differing[0])}. Otherwise give the outcomes that column too, or keep only "
        "the rows that belong to them."
    )


def _stop(table: Sheet, message: str) -> SimtorchError:
    return table.source.error(f"{message}, or add {table.override('pair_by', [])} to pair the rows as they stand.")
