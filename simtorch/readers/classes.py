"""A hypothesis class: a table of predictions, alone or beside the outcomes that they predict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simtorch import checks
from simtorch.readers.cells import counts_up
from simtorch.readers.files import FilePath, read_grid, source_of
from simtorch.readers.forecasts import Outcomes, beside, read_forecasts
from simtorch.readers.grid import Grid, Source
from simtorch.readers.layout import find_table
from simtorch.readers.numeric import ROUNDING, complete, reads_zero_one, signed
from simtorch.readers.options import ReadOptions
from simtorch.readers.orientation import MODELS, Layout, by_columns, by_rows, shows_rounds
from simtorch.readers.predictions import UNITS, read_predictions
from simtorch.readers.scales import Line
from simtorch.readers.table import Column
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
        line: The map that numeric outcomes must follow to share the predictions' scale.
        zero_one: Whether, without outcomes, the values were mapped from [0, 1].
    """

    values: np.ndarray
    names: list[str] | None
    notes: list[str]
    corrections: list[str]
    line: Line | None = None
    zero_one: bool = False


@dataclass(frozen=True, eq=False)
class ClassRequest:
    """A class's file, opened, with its settings. It can be read alone, and again once its outcomes are known.

    Attributes:
        models: Whether the `rows` or the `columns` are the hypotheses. None detects it.
        units: Whether predictions are in the units of the `labels`, or on the `game`'s scale. None detects it.
        ignore: Columns to leave out.
    """

    source: Source
    grid: Grid
    models: str | None = None
    units: str | None = None
    ignore: Column | Sequence[Column] | None = None

    def __post_init__(self) -> None:
        for name, value, choices in (("models", self.models, MODELS), ("units", self.units, UNITS)):
            if value is not None:
                checks.choice(self.source.options.setting(name), value, choices)

    def read(self, outcomes: Outcomes | None = None) -> ClassFile:
        """Return the class. Beside `outcomes`, predictions go through the labels' map and lose the same rows."""
        source, line, zero_one = replace(self.source.scratch(), corrections=[]), None, False
        if outcomes:
            (table, names), by_column = read_forecasts(source, self.grid, outcomes, self.models, self.ignore)
            values, line = read_predictions(table, outcomes.labels, self.units, by_column)
        else:
            (table, names), by_column = self._alone(source)
            numbers = complete(table, None)
            table.refuse(np.abs(numbers) > 1 + ROUNDING, _OUTSIDE)
            values, zero_one = signed(table, "predictions", numbers), reads_zero_one(table, numbers)
        values = np.ascontiguousarray(values.T) if by_column else values
        return ClassFile(values, names, source.notes, source.corrections, line, zero_one)

    def _alone(self, source: Source) -> tuple[Layout, bool]:
        """Return the predictions, and whether each model is a column. It is a row unless the table shows otherwise."""
        table, setting = (
            find_table(source, self.grid, bounded=True).without("ignore", self.ignore),
            source.options.setting,
        )
        if self.models == "columns" or (not self.models and shows_rounds(table)):
            source.notes.append(f"Each column is a model; {setting('models', 'rows')} turns the table.")
            source.corrections.append("the columns are the models")
            return by_columns(without_totals(table)), True
        layout = by_rows(table)
        if not self.models and table.header and not layout.names and not counts_up(layout.table.header or []):
            source.notes.append(f"Each row is a model; {setting('models', 'columns')} turns the table.")
        return layout, False


def open_class(path: FilePath, options: ReadOptions | None, outcomes: Outcomes | None, **settings: Any) -> ClassRequest:
    """Open a class's file. `settings` are those of `ClassRequest`."""
    source = source_of(path, options)
    source = beside(source, outcomes) if outcomes else source
    return ClassRequest(source, read_grid(source), **settings)


def read_class(path: FilePath, options: ReadOptions | None = None, **settings: Any) -> ClassFile:
    """Read a class by itself. `settings` are those of `ClassRequest`."""
    return open_class(path, options, None, **settings).read()
