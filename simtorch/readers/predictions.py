"""Models' predictions, put on the scale of the labels that they predict."""

from dataclasses import replace

import numpy as np

from simtorch.errors import SimtorchError
from simtorch.readers.cells import fold, is_word
from simtorch.readers.grid import listed, quoted
from simtorch.readers.numeric import ROUNDING, complete, decimal_mark, signed
from simtorch.readers.scales import Labels, Line
from simtorch.readers.sheet import Sheet

ONE_MAP = "predictions go through the labels' map"
NOT_CLIPPED = "predictions beyond two numeric labels are not clipped"
_PROBABILITY = Line(0, 1)
_FAR = 10  # Predictions that widen the labels' scale by more are pointed out.


def read_predictions(table: Sheet, labels: Labels, units: str | None, clip: bool) -> tuple[np.ndarray, Labels]:
    """Return the cells as [T, H] values in [-1, 1], and the T labels on the same scale.

    `units` says whether the cells are in those of the `labels`, or on the `game`'s scale already. None detects it.
    """
    named = _class_names(table, labels)
    is_named = ~np.isnan(named)
    if is_named.any():
        table.source.notes.append(f"The predictions name labels: {_positive(labels)} became +1, as it did there.")
        table.source.corrections.append(ONE_MAP)
        if is_named.all():
            return named, labels
        table = replace(table, cells=np.where(is_named, "1", table.cells))
    large = np.abs(labels.numbers[~np.isnan(labels.numbers)]).max(initial=0) > 2
    numbers = complete(table, decimal_mark(table) if large else None)
    as_written = _as_written(table, numbers)
    if units is None and as_written is not None:
        if labels.binary:
            units = _units_of_classes(table, numbers[~is_named], labels)
        else:
            units = _units_of_numbers(table, numbers, as_written, labels)
    if units == "game":
        values = signed(table, "predictions", numbers)
        ends = f"+1 is {_positive(labels)}" if labels.binary else "the least label is -1 and the greatest +1"
        table.source.notes.append(
            f"The predictions are taken to be on the game's scale, where {ends}; "
            f"{table.source.options.setting('units', 'labels')} reads them in the labels' units."
        )
    else:
        own_line = labels.line
        if labels.binary and (clip or is_named.any() or not _overshoots(numbers, labels)):
            values = _map_classes(table, numbers, labels)
        else:
            if labels.binary:
                table.source.corrections.append(NOT_CLIPPED)
            values, labels = _map_numbers(table, numbers, labels)
        if labels.line == own_line and as_written is not None and np.allclose(values, as_written, rtol=0, atol=1e-12):
            values = as_written
        else:
            table.source.corrections.append(ONE_MAP)
    return np.where(is_named, named, values), labels


def _overshoots(numbers: np.ndarray, labels: Labels) -> bool:
    """Whether predictions of two numeric labels go so far beyond them that they are no probabilities, but amounts."""
    line = labels.line
    if line is None or line.low > line.high or (numbers.min() >= 0 and numbers.max() <= 1 + ROUNDING):
        return False
    return bool(1.1 < np.abs(line(numbers)).max() <= _FAR)


def _positive(labels: Labels) -> str:
    return quoted(labels.classes[labels.positive]) if labels.positive is not None else ""


def _class_names(table: Sheet, labels: Labels) -> np.ndarray:
    """Return ±1 [R, C] where a cell names a class in words, and NaN elsewhere."""
    if not table.is_text or not any(isinstance(key, str) for key in labels.classes):
        return np.full(table.cells.shape, np.nan)
    cells = table.cells.ravel().tolist()
    keys = {cell: fold(cell) for cell in set(cells) if is_word(cell) or fold(cell) in labels.classes}
    strangers = {cell for cell, key in keys.items() if key not in labels.classes}
    if strangers and len(labels.classes) == 2:
        bad = np.array([cell in strangers for cell in cells]).reshape(table.cells.shape)
        table.refuse(bad, f"is neither a number nor one of the labels, {listed(sorted(labels.classes.values()))}.")
    if strangers:
        table.source.notes.append(f"The predictions {listed(sorted(strangers))} match no label, and became -1.")
    signs = {cell: 1.0 if key == labels.positive else -1.0 for cell, key in keys.items()}
    return np.array([signs.get(cell, np.nan) for cell in cells]).reshape(table.cells.shape)


def _as_written(table: Sheet, numbers: np.ndarray) -> np.ndarray | None:
    """Return the values that the table has without regard to any labels, if it has any."""
    if np.abs(numbers).max() > 1 + ROUNDING or (table.source.options.zero_one and numbers.min() < 0):
        return None
    return signed(replace(table, source=table.source.scratch()), "predictions", numbers)


def _undecided(table: Sheet, reason: str) -> SimtorchError:
    setting = table.source.options.setting
    return table.source.error(
        f"{reason}. Set {setting('units', 'labels')} if they are in the labels' units, or {setting('units', 'game')} "
        f"if they are on the game's scale of -1 to +1, which {setting('zero_one', 'true')} makes 0 to 1."
    )


def _units_of_classes(table: Sheet, numbers: np.ndarray, labels: Labels) -> str:
    """Tell predicted classes and probabilities from scores for the positive class. All `numbers` are in [-1, 1]."""
    classes, zero_one = labels.classes, table.source.options.zero_one
    found = set(np.unique(numbers).tolist())
    if set(classes) == {-1, 1}:
        return "labels"
    if found <= set(classes) and zero_one is not False:
        if len(classes) > 2 and labels.positive in found - {1} and (found <= {0, 1} or found <= {-1, 1}):
            raise _undecided(table, f"the predictions may name classes, or say whether it is {_positive(labels)}")
        if len(classes) == 2 or labels.positive in found:
            return "labels"
    if zero_one is False or min(found) <= -0.5:
        return "game"
    if min(found) < -ROUNDING and set(classes) == {0, 1}:
        raise _undecided(
            table, f"the predictions run from {min(found):g} to {max(found):g}, and the labels are 0 and 1"
        )
    if found <= {0, 1}:
        return "game"
    return "game" if min(found) < -ROUNDING else "labels"


def _units_of_numbers(table: Sheet, numbers: np.ndarray, written: np.ndarray, labels: Labels) -> str:
    """Take the predictions to be in the labels' units, unless they fit far better as they are written."""
    assert labels.line
    with np.errstate(over="ignore"):
        errors = (np.abs(values - labels.values[:, None]) for values in (labels.line(numbers), written))
        mapped_error, written_error = (error.mean(axis=0).min() for error in errors)
    if mapped_error <= 2 * written_error + ROUNDING:
        return "labels"
    if numbers.min() < 0 or table.source.options.zero_one is not None:
        return "game"
    raise _undecided(
        table,
        f"the predictions run from {numbers.min():g} to {numbers.max():g}, and the labels from {labels.line.low:g} to "
        f"{labels.line.high:g}",
    )


def _map_numbers(table: Sheet, numbers: np.ndarray, labels: Labels) -> tuple[np.ndarray, Labels]:
    """Widen the labels' line rather than clip, which would flatter a model that strays."""
    assert labels.line
    line = labels.line.covering(numbers)
    if np.abs(labels.line(np.array([line.low, line.high]))).max() <= 1 + ROUNDING:
        line = labels.line
    table.source.notes.append(f"The labels and the predictions were {line.sentence}")
    if (stretch := (line.high / 2 - line.low / 2) / (labels.line.high / 2 - labels.line.low / 2)) > _FAR:
        row, column = np.unravel_index(np.abs(numbers / 2 - labels.line.low / 2).argmax(), numbers.shape)
        table.source.notes.append(
            f"{'Column' if table.turned else 'Row'} {table.rows[row]} of {quoted(table.name(int(column)))} has "
            f"{numbers[row, column]:.15g}, which makes the scale {stretch:,.0f} times as wide as the labels, and every "
            f"loss small. Mend it, or if that is no model, name the models in {table.source.options.setting('only')}."
        )
    return line(numbers).clip(-1, 1) + 0.0, labels.on(line)


def _map_classes(table: Sheet, numbers: np.ndarray, labels: Labels) -> np.ndarray:
    notes, setting = table.source.notes, table.source.options.setting
    line, whole = labels.line, bool((numbers % 1 == 0).all())
    if line is None and whole and isinstance(labels.positive, float):
        notes.append(f"The predictions name labels: {_positive(labels)} became +1, as it did there.")
        return np.where(numbers == labels.positive, 1.0, -1.0)
    if line and {line.low, line.high} == {-1, 1} and _as_written(table, numbers) is not None:
        numbers = signed(table, "predictions", numbers)
    within = line and min(line.low, line.high) <= numbers.min() and max(line.low, line.high) <= 1
    if line and (within or {line.low, line.high} == {0, 1} or numbers.min() < 0 or numbers.max() > 1 + ROUNDING):
        notes.append(f"The predictions went through the labels' map: {line.high:g} is +1, and {line.low:g} is -1.")
    else:
        line = _PROBABILITY
        notes.append(f"Read the predictions as probabilities of {_positive(labels)}: 1 is +1, and 0 is -1.")
    values = line(numbers)
    ends = sorted((line.low, line.high))
    table.refuse(
        np.abs(values) > 2,
        f"is far outside {ends[0]:g} to {ends[1]:g}. Predictions must be labels, probabilities, or with "
        f"{setting('units', 'game')} scores in [-1, 1]. If the labels 0 and 1 are counts, set data.zero_one=false.",
    )
    if outside := int((np.abs(values) > 1 + ROUNDING).sum()):
        notes.append(
            f"Moved {outside:,} of the predictions, which lay outside {ends[0]:g} to {ends[1]:g}, to the nearer end."
        )
    return values.clip(-1, 1) + 0.0
