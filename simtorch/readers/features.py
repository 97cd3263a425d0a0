"""A data set's other columns, turned into numeric features."""

import re
from collections import Counter

import numpy as np

from simtorch.readers.cells import fold, is_blank
from simtorch.readers.dates import are_dates, read_dates
from simtorch.readers.grid import quoted
from simtorch.readers.numeric import parse
from simtorch.readers.sheet import Sheet

MAX_CATEGORIES = 32
MAX_LEVELS = 10
_CODE_NAME = re.compile(
    r"(?:.*[ _.-])?(?:id|code|ticket|zip|zipcode|postcode|serial|invoice|ref|sku|isbn)(?:[ _.-]?no)?"
)
_CODE = re.compile(r"[A-Z].*\d.*|\d+[-/]?[A-Z]\w*\d")  # Unlike `12 kg`, `>100` and `ca. 5`, which are numbers to mend.


def read_features(column: Sheet, decimal: str, as_text: bool, dates: str | None) -> dict[str, np.ndarray]:
    """Return the features [R] of a table of one column, by name. NaN marks a missing number.

    `dates` is the order of day, month and year, or None to detect it.
    """
    name, notes = column.name(0), column.source.notes
    if as_text or column.columns[0] in column.nominal:
        return _categories(column, limit=None if as_text else MAX_CATEGORIES)
    values = parse(column, decimal)[:, 0]
    gaps = np.flatnonzero(np.isnan(values))
    words = np.zeros(len(values), dtype=bool)
    words[gaps] = [not is_blank(str(cell)) for cell in column.cells[gaps, 0].tolist()]
    numbers = len(values) - len(gaps)
    if words.sum() > numbers:
        if are_dates(column.text(0)):
            notes.append(f"The dates of {quoted(name)} became days since 1970.")
            column.source.corrections.append("dates are ordered")
            return {name: read_dates(column, dates)}
        return _categories(column, limit=MAX_CATEGORIES)
    if words.any() and (column.form == "arff" or _holds_levels(column, words)):  # ARFF has declared it a string.
        return _categories(column, limit=MAX_CATEGORIES)
    if words.any() and _holds_codes(column, words):
        keep = column.source.options.setting("text", f"[{column.columns[0]}]")
        notes.append(f"Left out {quoted(name)}, which holds codes; {keep} reads them as categories.")
        return {}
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


def _holds_levels(column: Sheet, words: np.ndarray) -> bool:
    """Whether a column has a few levels such as 2, 3 and `more`, whose `words` [R] are too frequent for slips."""
    counts = Counter(column.cells[words, 0].tolist())
    return len(set(column.text(0))) <= MAX_LEVELS and min(counts.values()) >= max(3, len(words) / 50)


def _holds_codes(column: Sheet, words: np.ndarray) -> bool:
    """Whether the `words` [R] among a column's numbers show them all to be codes, and are no typing errors."""
    numbers = [cell for cell in column.cells[~words, 0].tolist() if not is_blank(cell)]
    if not all(map(str.isdigit, numbers)):
        return False
    others = set(column.cells[words, 0].tolist())
    codes = [
        cell for cell in others if _CODE.fullmatch(cell) or (cell.isupper() and cell[0].isalpha() and len(others) > 2)
    ]
    return bool(_CODE_NAME.fullmatch(fold(column.name(0)))) or len(codes) > max(1, len(others) / 2)


def _categories(column: Sheet, limit: int | None) -> dict[str, np.ndarray]:
    """Return a 0/1 feature for each value of a text column. A missing cell is 0 in all of them."""
    name, source = column.name(0), column.source
    cells = column.text(0)
    folded = {cell: fold(cell) for cell in dict.fromkeys(cells) if not is_blank(cell, among_numbers=False)}
    spelling = {key: cell for cell, key in reversed(folded.items())}
    all_differ = len(spelling) == len(cells) > 2 and column.columns[0] not in column.nominal
    if limit is not None and (len(spelling) > limit or all_differ):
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
