"""A hypothesis class: a table of predictions, alone or beside the outcomes that they predict."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simtorch.readers.cells import counts_up
from simtorch.readers.files import FilePath, read_grid, source_of
from simtorch.readers.forecasts import beside, read_forecasts
from simtorch.readers.grid import Grid, Source, listed
from simtorch.readers.keys import find_keys
from simtorch.readers.layout import find_table
from simtorch.readers.models import model_names, without_keys
from simtorch.readers.numeric import ROUNDING, complete, reads_zero_one, signed
from simtorch.readers.observed import Observed, Rounds
from simtorch.readers.options import Choices, ReadOptions
from simtorch.readers.orientation import by_rows, shows_rounds
from simtorch.readers.predictions import read_predictions
from simtorch.readers.sheet import Sheet
from simtorch.readers.totals import without_totals

_OUTSIDE = (
    "is outside [-1, 1], where predictions must lie. Those in other units need their outcomes: "
    "experiment=dataset with data.path, or in Python files.table(path, outcomes=data)."
)


@dataclass(frozen=True, eq=False)
class ClassFile:
    """A class in numbers.

    Attributes:
        values: [H, X] float64 in [-1, 1], with the hypotheses' `names` if the file has them.
        notes: What was decided, and `corrections` those decisions that the first release did not take.
        rounds: Beside outcomes, those that the X points stand for, on the scale of the values.
        zero_one: Whether, without outcomes, the values were mapped from [0, 1].
    """

    values: np.ndarray
    names: list[str] | None
    notes: list[str]
    corrections: list[str]
    rounds: Rounds | None = None
    zero_one: bool = False


@dataclass(frozen=True, eq=False)
class ClassRequest:
    """A class's file, opened, with its settings. It can be read alone, and again once its outcomes are known."""

    source: Source
    grid: Grid
    choices: Choices

    def read(self, observed: Observed | None = None, clip: bool = False) -> ClassFile:
        """Return the class. Beside outcomes, predictions go through the labels' map, in the rounds that both have.

        `clip` says that two numeric labels are classes even where predictions lie well beyond them.
        """
        source, rounds, zero_one = replace(self.source.scratch(), corrections=[]), None, False
        if observed:
            table, rounds = read_forecasts(source, self.grid, observed, self.choices)
            labels = rounds.labels
            if not np.array_equal(rounds.rows, np.flatnonzero(observed.kept)) and self.choices.units != "game":
                labels = labels.narrowed()
            values, labels = read_predictions(table, labels, self.choices.units, clip)
            rounds = replace(rounds, labels=labels)
        else:
            table = self._alone(source)
            numbers = complete(table, None)
            table.refuse(np.abs(numbers) > 1 + ROUNDING, _OUTSIDE)
            values, zero_one = signed(table, "predictions", numbers), reads_zero_one(table, numbers)
        return ClassFile(
            np.ascontiguousarray(values.T), _names(table), source.notes, source.corrections, rounds, zero_one
        )

    def _alone(self, source: Source) -> Sheet:
        """Return the predictions with a column for each model. In the file it is a row, unless that shows otherwise."""
        table = find_table(source, self.grid, bounded=True).without("ignore", self.choices.ignore)
        models, setting = self.choices.models, source.options.setting
        if models == "columns" or (not models and shows_rounds(table, find_keys(table))):
            source.notes.append(f"Each column is a model; {setting('models', 'rows')} reads the table the other way.")
            source.corrections.append("the columns are the models")
            table = without_totals(table)
            return without_keys(table, find_keys(table), self.choices.only)
        rows, names = by_rows(table)
        if not models and table.header and not names and not counts_up(rows.header or []):
            source.notes.append(f"Each row is a model; {setting('models', 'columns')} reads the table the other way.")
        return without_keys(rows.turn(names), {}, self.choices.only)


def _names(table: Sheet) -> list[str] | None:
    """Return the models' names, if they have any, and note which they are."""
    axis = "row" if table.turned else "column"
    if table.header is None:
        table.source.notes.append(f"The models are the {axis}s {listed(table.columns.tolist())}.".replace("'", ""))
        return None
    names = model_names(table, [table.name(column) for column in range(table.width)], axis, table.columns)
    table.source.notes.append(f"The models are {'' if table.form == 'long' else f'the {axis}s '}{listed(names, 40)}.")
    return names


def open_class(path: FilePath, options: ReadOptions | None, observed: Observed | None, **settings: Any) -> ClassRequest:
    """Open a class's file. `settings` are those of `Choices`."""
    source = source_of(path, options)
    source = beside(source, observed) if observed else source
    return ClassRequest(source, read_grid(source), Choices(**settings))


def read_class(path: FilePath, options: ReadOptions | None = None, **settings: Any) -> ClassFile:
    """Read a class by itself. `settings` are those of `Choices`."""
    return open_class(path, options, None, **settings).read()
