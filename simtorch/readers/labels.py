"""A data set's label column, mapped to [-1, 1]."""

import numpy as np

from simtorch.readers.cells import fold, is_blank, number
from simtorch.readers.grid import listed, quoted
from simtorch.readers.numeric import parse
from simtorch.readers.scales import Labels, Line
from simtorch.readers.sheet import Sheet

_POSITIVE = {"yes", "y", "true", "t", "positive", "pos", "+", "ja", "oui", "si", "sí"}
_NEGATIONS = ("no ", "not ", "non ", "no_", "not_", "non_", "no-", "not-", "non-", "non", "not", "un", "in")


def read_labels(column: Sheet, decimal: str, positive: object, nominal: bool) -> Labels:
    """Map a table of one column to labels. `positive`, unless None, is the value that becomes +1.

    Numbers that are `nominal` name classes, and are never rescaled.
    """
    cells = column.text(0)
    numbers = parse(column, decimal)[:, 0]
    present = ~np.isnan(numbers)
    words = ~present & np.array([not is_blank(cell) for cell in cells])
    numeric = present.any() and not words.any()
    # A label is identified by its number, so that 1 and 1.0 agree, or else by its folded text.
    keys: list[float | str | None] = [
        value if known else None if numeric or is_blank(cell, among_numbers=False) else fold(cell)
        for cell, value, known in zip(cells, numbers.tolist(), present.tolist(), strict=True)
    ]
    spelling = {key: cell for key, cell in zip(reversed(keys), reversed(cells), strict=True) if key is not None}
    if len(spelling) < 2:
        found = f"every label is {listed(spelling.values())}" if spelling else "every label is missing"
        raise column.error(f"{found}, but at least two values are needed.", 0, 0)
    setting = column.source.options.setting
    if positive is not None:
        chosen = _find(column, spelling, positive, decimal)
    elif numeric and set(spelling) == {0, 1} and column.source.options.zero_one is False:
        return Labels(numbers, numbers, "The labels 0 and 1 were kept as numbers.", Line(-1, 1), {})
    elif len(spelling) == 2:
        chosen = max(spelling, key=lambda key: _rank(key, spelling))
    elif numeric and not nominal:
        scale = Line(float(np.nanmin(numbers)), float(np.nanmax(numbers)))
        return Labels(scale(numbers), numbers, f"The labels were {scale.sentence}", scale, {})
    elif nominal:
        raise column.source.error(
            f"the labels are {len(spelling):,} classes ({listed(sorted(spelling.values()))}). "
            f"Set {setting('positive', 'VALUE')} to play one against the rest."
        )
    else:
        rarest = min(spelling, key=lambda key: (isinstance(key, float), keys.count(key) if len(spelling) < 50 else 0))
        raise column.error(
            f"the labels have {len(spelling):,} values ({listed(sorted(spelling.values()))}), but must have two or all "
            f"be numbers. Mend {quoted(spelling[rarest])}, or set {setting('positive', 'VALUE')} to play one value "
            "against the rest.",
            keys.index(rarest),
            0,
        )
    values = np.array([np.nan if key is None else 1.0 if key == chosen else -1.0 for key in keys])
    others = sorted(cell for key, cell in spelling.items() if key != chosen)
    mapping = f"The label {quoted(spelling[chosen])} became +1, and {listed(others)} became -1."
    ends = [key for key in sorted(spelling, key=lambda key: key == chosen) if isinstance(key, float)]
    return Labels(values, numbers, mapping, Line(*ends) if len(ends) == len(spelling) == 2 else None, spelling, chosen)


def _rank(key: float | str, spelling: dict[float | str, str]) -> tuple[bool, bool, float, str]:
    """Order two labels so that the one to become +1 is the larger."""
    if isinstance(key, float):
        return False, True, key, ""
    negated = any(key == prefix + other for prefix in _NEGATIONS for other in spelling if isinstance(other, str))
    return key in _POSITIVE, not negated, np.inf, key


def _find(column: Sheet, spelling: dict[float | str, str], positive: object, decimal: str) -> float | str:
    text = str(positive)
    # A YAML file turns yes and no into booleans.
    aliases = {"True": ("yes", "on"), "False": ("no", "off")}.get(text, ())
    for key in (fold(text), number(text, "point"), number(text, decimal), *aliases):
        if key in spelling:
            return key
    setting = column.source.options.setting("positive", text)
    raise column.source.error(
        f"{setting} is not one of the labels: {listed(sorted(spelling.values()))}.", column=column.columns[0]
    )
