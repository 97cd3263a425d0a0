"""Which columns of numbers are models. A name can rule a column out, but its values can only raise a question."""

import re
from collections import Counter

import numpy as np

from simtorch.readers.cells import counts_up, fold
from simtorch.readers.grid import quoted
from simtorch.readers.keys import Keys, words
from simtorch.readers.numeric import parse
from simtorch.readers.options import Columns
from simtorch.readers.scales import Labels
from simtorch.readers.sheet import Sheet

# These patterns are for a name's `words`.
_OUTCOME = re.compile(r"actuals?|observed|observations?|obs|outcome|truth|true|y|y (?:true|test)|label|target")
_BOUND_OR_ERROR = re.compile(
    r"\b(?:lo|hi|lower|upper|lwr|upr|[lu]b|[lu]c[il]|(?:q|quantile) (?!(?:50|0\.50*|\d)(?: |$))[\d.]+"
    r"|resid|residuals?|innov|err|errors?|[as]e|s?m?ape|ma?se|mae|rmse|sd|std|stdev|stderr|variance)\b"
)
_QUALIFIER = re.compile(
    r"[\d.]+|%|abs|absolute|sq|squared|pct|percent|bound|limit|ci|pi|conf|interval|mean|forecast|pred"
)
_PROPHET = re.compile(r"trend|daily|weekly|yearly|holidays|cap|floor|season .*|.*(?:additive|multiplicative).*")
_UNCLEAR = re.compile(
    r"(?:.* )?(?:low|high|min|max|diff|difference)(?: [\d.]+)?(?: %)?|window|level|weight|sigma|loss"
    r"|(?:.* )?(?!p 50$)p (?:0?5|[1-9][05]|2\.5|97\.5)"
    r"|(?:(?:y|yhat|pred|forecast) )?(?!0\.50*$)0\.\d+|(?:.* )?(?!50(?:\.0)? )[\d.]+ %"
)
_CORRECTION = "bounds, errors and counters are no models"
_FEW_ROUNDS, _MANY_ROUNDS = 5, 5000  # Values are judged on at least the first, and at most the second.


def without_keys(table: Sheet, keys: Keys, only: Columns) -> Sheet:
    """Return the columns that the setting `only` names, or else all but the `keys`."""
    source, chosen = table.source, table.several("only", only)
    if keys:
        source.notes.append(f"Left out {table.listed(keys)}: dates, text, ids and counters are not models.")
    if any(kind == "count" and (column or not counts_up(table.text(0))) for column, kind in keys.items()):
        source.corrections.append(_CORRECTION)
    others = [column for column in range(table.width) if column not in keys and column not in chosen]
    if chosen and others:
        source.notes.append(f"Left out {table.listed(others)}, as {source.options.setting('only')} says.")
    if not chosen and not others:
        raise source.error(
            f"no column holds predictions: {table.listed(keys)} seem to be dates, text, ids or counters. "
            f"If one is a model, name it in {source.options.setting('only', '[COLUMN]')}."
        )
    return table.take(sorted(chosen) or others) if keys or chosen else table


def choose_models(table: Sheet, labels: Labels, outcome: str, shared: set[str], decimal: str) -> Sheet:
    """Return the models among the columns of `table`, which has a row for each of the `labels` and no keys.

    `outcome` is the labels' name, and `shared` has the folded names of the other columns of their file.
    """
    source, names = table.source, [words(table.name(column)) for column in range(table.width)]
    others = dict.fromkeys(_copies(table, labels, outcome, decimal), "the outcome itself")
    if others:
        source.corrections.append("the outcome is no model")
    derived, doubts = _by_name(names, words(outcome))
    if derived:
        source.corrections.append(_CORRECTION)
    others = derived | others
    left = [column for column in range(table.width) if column not in others]
    if not left:
        everything = table.override("only", list(others))
        raise source.error(
            f"every column is named like a bound, an error or the outcome. Add {everything} to play them."
        )
    if "f 6" in names and "v7" in shared:
        doubts |= dict.fromkeys(left, "seems to be a horizon, as in the M4 competition's files")
    if not all(fold(table.name(column)) in shared for column in left):
        doubts |= {i: "is in the outcomes' file too" for i in left if fold(table.name(i)) in shared}
    if not labels.binary and len(table.rows) >= _FEW_ROUNDS:
        numbers = parse(table.take(left).take_rows(slice(_MANY_ROUNDS)), decimal)
        doubts |= {left[i]: why for i, why in _by_value(numbers, labels.numbers[:_MANY_ROUNDS]).items()}
    doubts = {column: doubts[column] for column in left if column in doubts}
    if doubts and len(left) > 1:
        reasons = "; ".join(f"{quoted(table.name(column))} {why}" for column, why in list(doubts.items())[:12])
        sure = [column for column in left if column not in doubts]
        without = f"add {table.override('only', sure)} to leave such columns out, or " if sure else ""
        raise source.error(
            f"some columns may be models or something else: {reasons}. "
            f"Say which are the models: {without}add {table.override('only', left)} to play them all."
        )
    for why in dict.fromkeys(others.values()):
        source.notes.append(f"Left out {table.listed([i for i in sorted(others) if others[i] == why])}: {why}.")
    return table.take(left)


def is_derived(name: str) -> bool:
    """Whether a column's name speaks of an interval's bound or of an error."""
    return bool(_BOUND_OR_ERROR.search(words(name)))


def is_outcome(name: str, outcome: str) -> bool:
    """Whether a column is called as the `outcome` is, or as outcomes in general are."""
    return fold(name) == fold(outcome) or bool(_OUTCOME.fullmatch(words(name)))


def _by_name(names: list[str], outcome: str) -> tuple[dict[int, str], dict[int, str]]:
    """Return the columns that their names rule out, and those that they put in doubt, each with the reason."""
    derived, doubts = {}, {}
    plain = [name for name in names if not _BOUND_OR_ERROR.search(name)]
    known = set(" ".join([outcome, *plain]).split())
    prophet = "trend" in plain and ("yhat" in plain or "yhat 1" in plain)
    numbered = "p 1" in plain and "p 2" in plain  # Then p10 is no percentile.
    for column, name in enumerate(names):
        if _BOUND_OR_ERROR.search(name):
            # It must be a bound or an error of another column: `ets lo 90` beside `ets`, but not `error correction`.
            if all(word in known or _QUALIFIER.fullmatch(word) for word in _BOUND_OR_ERROR.sub("", name).split()):
                derived[column] = "bounds, quantiles and errors are not models"
            else:
                doubts[column] = "is named like a bound or an error"
        elif prophet and _PROPHET.fullmatch(name):
            derived[column] = "the components of Prophet's forecast are not models"
        elif _UNCLEAR.fullmatch(name.removeprefix(f"{outcome} ")) and not numbered:
            doubts[column] = "has a name that is often no model's"
        elif is_outcome(name, outcome):
            doubts[column] = "is named like the outcome, but has other values"
    return derived, doubts


def _by_value(numbers: np.ndarray, outcomes: np.ndarray) -> dict[int, str]:
    """Return the columns of `numbers` [R, C] that do not look like forecasts of `outcomes` [R], with the reason."""
    low, high = float(outcomes.min()), float(outcomes.max())
    least = low / 2 if low > 0 else low - max(-low, high - low)
    most = high / 2 if high < 0 else high + max(high, high - low)
    far, doubts = {}, {}
    for column, values in enumerate(numbers.T):
        known = values[~np.isnan(values)]
        if known.any() and not least <= (middle := np.median(known)) <= most:
            far[column] = f"is typically {middle:.3g}, where the outcomes run from {low:g} to {high:g}"
        if _counts(known) and not _counts(outcomes):
            doubts[column] = "counts upwards"
        elif np.array_equal(values, outcomes):
            doubts[column] = "equals the outcome in every round"
    return doubts if len(far) == numbers.shape[1] else far | doubts  # If all are far, they are in other units.


def _counts(values: np.ndarray) -> bool:
    """Whether `values` go as folds or horizons do: 1, 1, 2, 2, 3, 3 or 1, 2, 3, 1, 2, 3."""
    if len(set(values.tolist())) < 3 or values.min() not in (0, 1):
        return False
    return bool(np.isin(np.diff(values), (0, 1, values.min() - values.max())).all())


def _copies(table: Sheet, labels: Labels, outcome: str, decimal: str) -> list[int]:
    """Return the columns that are copies of the outcome. Their names and their values must both say so."""
    found = []
    for column in range(table.width if table.width > 1 else 0):
        name = table.name(column)
        if not is_outcome(name, outcome) and not is_outcome(words(name).rpartition(" ")[2], outcome):
            continue
        said = np.array([fold(cell) == labels.positive for cell in table.text(column)])
        numbers = said if said.any() else parse(table.take([column]), decimal)[:, 0]
        forms = (labels.numbers, labels.values, (labels.values + 1) / 2)
        if any(np.allclose(numbers, form, rtol=1e-6, atol=0) for form in forms):
            found.append(column)
    return found


def model_names(table: Sheet, names: list[str], axis: str, places: np.ndarray) -> list[str]:
    """Return the `names` of a table's rows or columns, where a repeated one gains its number among `places`."""
    repeated = {name for name, count in Counter(names).items() if count > 1}
    if repeated:
        table.source.notes.append(f"Added {axis} numbers to repeated names, such as {quoted(min(repeated))}.")
    return [f"{name} ({axis} {at})" if name in repeated else name for name, at in zip(names, places, strict=True)]
