"""A sequence to replay: columns x, y and optionally hint_1..hint_K."""

import re
from dataclasses import dataclass

import numpy as np

from simtorch.readers.cells import counts_up, fold
from simtorch.readers.files import FilePath, read_grid, source_of
from simtorch.readers.grid import listed
from simtorch.readers.layout import find_table
from simtorch.readers.numeric import complete, decimal_mark, reads_zero_one, signed
from simtorch.readers.options import ReadOptions
from simtorch.readers.sheet import Sheet

_HINT = re.compile(r"hint[ _.-]?(\d{0,9})")


@dataclass(frozen=True, eq=False)
class SequenceFile:
    """Points `x` [T] int64, labels `y` [T] float64 in [-1, 1], `hints` [T, K] int64 or None, and what was decided.

    `rows` [T] is each round's row in the file, for messages. `zero_one` says that the labels were mapped from [0, 1].
    """

    x: np.ndarray
    y: np.ndarray
    hints: np.ndarray | None
    notes: list[str]
    rows: np.ndarray
    zero_one: bool = False


def read_sequence(path: FilePath, options: ReadOptions | None = None) -> SequenceFile:
    """Read a sequence. Columns are found by name or, without a header, in the order x, y, hints."""
    source = source_of(path, options)
    table = find_table(source, read_grid(source), names=("x", "y"))
    if source.options.index:
        table = table.without_index()
    named = table.header is not None and not counts_up(table.header[table.has_index_name(0) :], (0,))
    x, y, *hints = _by_name(table) if named else _by_position(table)
    point_table = table.take([x, *hints])
    points = complete(point_table, decimal_mark(table.take([x, y, *hints])))
    point_table.refuse(
        (points < 0) | (points >= 2**53) | (points % 1 != 0), "is not a point: points are whole numbers from 0."
    )
    points = points.astype(np.int64)
    column = table.take([y])
    written = complete(column, None)
    labels, hinted = signed(column, "labels", written)[:, 0], points[:, 1:].copy() if hints else None
    return SequenceFile(points[:, 0].copy(), labels, hinted, source.notes, table.rows, reads_zero_one(column, written))


def _by_name(table: Sheet) -> list[int]:
    """Return the columns of x, y and the hints."""
    source, header = table.source, table.header or []
    found: dict[str, int] = {}
    for column, name in enumerate(map(fold, header)):
        hint = _HINT.fullmatch(name)
        if hint or name in ("x", "y"):
            name = f"hint_{int(hint[1] or 1)}" if hint else name
            if found.setdefault(name, column) != column:
                raise source.error(f"a second column is named {name}. Remove one.", column=table.columns[column])
    hint_count = sum(name.startswith("hint") for name in found)
    wanted = ["x", "y", *(f"hint_{k}" for k in range(1, hint_count + 1))]
    for name in wanted:
        if name not in found:
            raise source.error(
                f"no column is named {name}. The header has {listed(header)}, but a sequence needs x, y and "
                f"optionally hint_1 to hint_K. If another row is the header, set {source.options.setting('header')} "
                "to its number."
            )
    if others := [table.name(column) for column in range(table.width) if column not in found.values()]:
        source.notes.append(f"Left out {listed(others)}: only x, y and hints are read.")
    return [found[name] for name in wanted]


def _by_position(table: Sheet) -> list[int]:
    options = table.source.options
    skip = int(options.index is None and table.has_index_name(0))
    if table.width - skip < 2:
        raise table.error(
            f"there is one column, but a sequence needs x and y. If it is several, set {options.setting('delimiter')}.",
            0,
            0,
        )
    doubtful = options.index is None and table.is_text and table.header is None and table.width > 2
    if doubtful and counts_up(table.text(0)):
        raise table.error(
            f"the column counts upwards, so it may be an index or x. Set {options.setting('index', 'true')} or "
            f"{options.setting('index', 'false')}.",
            0,
            0,
        )
    table.source.notes.append(
        "The columns have no names. Read them as x, y" + (", hints." if table.width - skip > 2 else ".")
    )
    return list(range(skip, table.width))
