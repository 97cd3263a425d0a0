"""A data set's other columns, turned into numeric features."""

import numpy as np

from simtorch.readers.cells import fold, is_blank
from simtorch.readers.grid import quoted
from simtorch.readers.numeric import parse
from simtorch.readers.table import Table

MAX_CATEGORIES = 32


def read_features(column: Table, decimal: str, as_text: bool) -> dict[str, np.ndarray]:
    """Return the features [R] of a table of one column, by name. NaN marks a missing number."""
    name, notes = column.name(0), column.source.notes
    if as_text:
        return _categories(column, limit=None)
    values = parse(column, decimal)[:, 0]
    gaps = np.flatnonzero(np.isnan(values))
    words = np.zeros(len(values), dtype=bool)
    words[gaps] = [not is_blank(str(cell)) for cell in column.cells[gaps, 0].tolist()]
    numbers = len(values) - len(gaps)
    if words.sum() > numbers:
        return _categories(column, limit=MAX_CATEGORIES)
    if words.any():
        setting, row = column.source.options.setting, int(words.argmax())
        raise column.error(
            f"{quoted(column.cells[row, 0])} is not a finite number, though the column holds numbers. Mend it, "
            f"read the column as text with {setting('text', f'[{column.columns[0]}]')}, "
            f"or leave it out with {setting('ignore', f'[{column.columns[0]}]')}.",
            row,
            0,
        )
    if not numbers:
        notes.append(f"Left out {quoted(name)}, which is empty.")
        return {}
    return {name: values}


def _categories(column: Table, limit: int | None) -> dict[str, np.ndarray]:
    """Return a 0/1 feature for each value of a text column. A missing cell is 0 in all of them."""
    name, source = column.name(0), column.source
    cells = column.text(0)
    folded = {cell: fold(cell) for cell in dict.fromkeys(cells) if not is_blank(cell, among_numbers=False)}
    spelling = {key: cell for cell, key in reversed(folded.items())}
    if limit is not None and (len(spelling) > limit or len(spelling) == len(cells) > 2):
        source.notes.append(
            f"Left out the text column {quoted(name)}, which has {len(spelling):,} different values; "
            f"{source.options.setting('text', f'[{column.columns[0]}]')} keeps it."
        )
        return {}
    source.check_cells(len(spelling) * len(cells))
    code = {key: i for i, key in enumerate(sorted(spelling))}
    codes = np.array([code[folded[cell]] if cell in folded else -1 for cell in cells])
    source.notes.append(f"The text column {quoted(name)} became a 0/1 feature for each of its {len(code)} values.")
    return {f"{name} = {spelling[key]}": codes == i for key, i in code.items()}
