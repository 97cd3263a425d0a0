"""Pairing rounds of predictions with their outcomes, by the dates and ids that both files have."""

from typing import NamedTuple

import numpy as np

from simtorch.errors import SimtorchError
from simtorch.readers.cells import fold
from simtorch.readers.dates import ORDERS, are_dates, date_columns, readings
from simtorch.readers.grid import quoted
from simtorch.readers.identifiers import names_ids
from simtorch.readers.table import Table


class Mark(NamedTuple):
    """A column that says which round each row is. Its `kind` is `date`, `id` or `index`."""

    kind: str
    name: str
    column: int
    cells: list[str]

    def of(self, kept: np.ndarray) -> "Mark":
        """Return the mark of the rows that are `kept` [N]."""
        return self._replace(cells=[cell for cell, stays in zip(self.cells, kept, strict=True) if stays])


def find_marks(table: Table) -> list[Mark]:
    """Return a table's columns of dates, then those of ids, then its index."""
    if not table.is_text:
        return []
    kinds = dict.fromkeys(date_columns(table), "date")
    for column in range(table.width if table.header else 0):
        if names_ids(table.name(column)):
            kinds.setdefault(column, "id")
    if table.has_index_name(0):
        kinds.setdefault(0, "index")
    return [Mark(kind, fold(table.name(column)), column, table.text(column)) for column, kind in kinds.items()]


def order_of_rows(table: Table, wanted: list[Mark]) -> np.ndarray:
    """Return the table's rows [R] in the order of the outcomes, whose marks are `wanted`."""
    pairs = _pairs(find_marks(table), wanted)
    conflicts = [(own, other, row) for own, other in pairs if (row := _first_conflict(own, other)) is not None]
    if not conflicts:
        return np.arange(len(table.rows))
    # An index may have been reset in one file alone, so its order proves nothing.
    if pairs[0][0].kind != "index" and (order := _permutation(pairs)) is not None:
        table.source.notes.append(f"Put the rows of predictions in the order of the outcomes' {pairs[0][0].kind}s.")
        return order
    raise _mismatch(table, *conflicts[0])


def order_of_columns(table: Table, wanted: list[Mark]) -> list[int]:
    """Return the table's columns in the order of the outcomes, if its header has their dates in another."""
    header, notes = table.header or [], table.source.notes
    for own, other in _pairs([Mark("date", "", 0, header)] if are_dates(header) else [], wanted):
        if (column := _first_conflict(own, other)) is None:
            break
        if (order := _permutation([(own, other)])) is not None:
            notes.append("Put the columns of predictions in the order of the outcomes' dates.")
            table.source.corrections.append("predictions are paired with outcomes by date")
            return order.tolist()
        notes.append(
            f"The predictions headed {quoted(own.cells[column])} are played against the outcome dated "
            f"{quoted(other.cells[column])}: the dates differ, so the columns are taken as they stand."
        )
    return list(range(table.width))


def _pairs(marks: list[Mark], wanted: list[Mark]) -> list[tuple[Mark, Mark]]:
    """Match marks by name; failing that the first dates of each; and failing all else the two indices."""
    alike = [(a, b) for a in marks for b in wanted if a.kind == b.kind and len(a.cells) == len(b.cells)]
    dates, ids, indices = ([pair for pair in alike if pair[0].kind == kind] for kind in ("date", "id", "index"))
    dates = [(a, b) for a, b in dates if a.name == b.name] or dates[:1]
    ids = [(a, b) for a, b in ids if a.name == b.name and _same_cells(a, b)]
    return dates + ids or [pair for pair in indices if _same_cells(*pair)]


def _same_cells(own: Mark, other: Mark) -> bool:
    """Whether two columns number the same things. Otherwise each file has a numbering of its own."""
    return sorted(_values(own)) == sorted(_values(other))


def _first_conflict(own: Mark, other: Mark) -> int | None:
    """Return the first row in which two marks cannot mean the same."""
    if own.kind != "date":
        return next((row for row, (a, b) in enumerate(zip(_values(own), _values(other), strict=True)) if a != b), None)
    for row, cells in enumerate(zip(own.cells, other.cells, strict=True)):
        if cells[0] != cells[1]:
            days, other_days = (set(readings(cell).values()) for cell in cells)
            if days and other_days and days.isdisjoint(other_days):
                return row
    return None


def _permutation(pairs: list[tuple[Mark, Mark]]) -> np.ndarray | None:
    """Return the row [R] that has each outcome's marks, if there is exactly one for each."""
    own, wanted = (list(zip(*map(_values, side), strict=True)) for side in zip(*pairs, strict=True))
    place = {marks: row for row, marks in enumerate(own)}
    return np.array([place[marks] for marks in wanted]) if len(place) == len(own) and set(own) == set(wanted) else None


def _values(mark: Mark) -> list[str]:
    """Return the cells in one spelling. Dates that could be read in two ways stay as they are."""
    if mark.kind != "date":
        return [cell.removesuffix(".0") for cell in mark.cells]
    found = [readings(cell) for cell in mark.cells]
    ways = {tuple(str(days[order]) for days in found) for order in ORDERS if all(order in days for days in found)}
    return list(ways.pop()) if len(ways) == 1 else mark.cells


def _mismatch(table: Table, own: Mark, other: Mark, row: int) -> SimtorchError:
    setting = table.source.options.setting("ignore", f"[{table.columns[own.column]}]")
    return table.error(
        f"the {own.kind} is {quoted(own.cells[row])}, but that of the round's outcome is {quoted(other.cells[row])}. "
        f"Line the files up, or set {setting} to pair their rows as they stand.",
        row,
        own.column,
    )
