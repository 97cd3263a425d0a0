"""Columns that number or name a data set's rows. A stump could split on them, but would learn nothing."""

import re

from simtorch.readers.cells import counts_up, fold
from simtorch.readers.grid import quoted
from simtorch.readers.sheet import Sheet

# These names leave no doubt, so the values need only be nearly all different.
_ID = re.compile(
    r"(?i:(?:.*[ _.-])?(?:id|uid|uuid)(?:[ _.-]?(?:no|nr|num|number))?|sample code number)|.*[a-z](?:Id|ID)"
)
# These could be measurements, so the values must count the rows.
_COUNTER = re.compile(
    r".*id|(?:.*[ _./-])?(?:no|nr|num|number|index|idx)\.?|#|№|n°|i|row(?:[ _.]?names?)?|rownum|line|obs|observation"
    r"|case|serial|sn|key|record|instance|sample|subject|patient|person|participant|item|entry|序号|编号"
)


def identifier_columns(table: Sheet, named: set[int]) -> set[int]:
    """Return the columns that identify the rows, other than those that a setting has `named`."""
    source, setting = table.source, table.source.options.setting
    if source.options.index is False:
        return set()
    found = _index_columns(table, named)
    if not table.is_text or len(table.rows) < 3:
        return found
    for column in sorted(set(range(table.width if table.header else 0)) - named - found):
        if _identifies(table, column):
            source.notes.append(
                f"Left out {quoted(table.name(column))}, which numbers the rows; {setting('index', 'false')} keeps it."
            )
            source.corrections.append("columns that number the rows are left out")
            found.add(column)
    if 0 not in named | found and counts_up(table.text(0)):
        index, feature = setting("index", "true"), setting("index", "false")
        if table.header is None:
            raise table.error(f"the column counts upwards. Set {index} to drop it, or {feature} to keep it.", 0, 0)
        source.notes.append(
            f"{quoted(table.name(0))} counts the rows and was kept as a feature; {index} leaves it out."
        )
    return found


def names_ids(name: str) -> bool:
    """Whether a column's name, such as `patient_id`, leaves no doubt that it holds ids."""
    return bool(_ID.fullmatch(name))


def _index_columns(table: Sheet, named: set[int]) -> set[int]:
    """Return the leading columns that the setting `index`, pandas or R call an index."""
    found: set[int] = set()
    for column in range(table.width):
        if column in named or not ((table.source.options.index and column == 0) or table.has_index_name(column)):
            break
        table.source.notes.append(f"Column {table.columns[column]} is an index, not a feature.")
        found.add(column)
    return found


def _identifies(table: Sheet, column: int) -> bool:
    name = table.name(column)
    certain = names_ids(name)
    if not certain and not _COUNTER.fullmatch(fold(name)):
        return False
    cells = table.text(column)
    numbers = [cell.removesuffix(".0") for cell in cells if cell]
    if not numbers or not all(number.isascii() and number.isdigit() and len(number) < 40 for number in numbers):
        return False
    distinct = set(map(int, numbers))
    if certain:
        return len(distinct) >= 0.9 * len(numbers)
    return len(distinct) == len(cells) == max(distinct) - min(distinct) + 1
