"""Parts made from users' files. Each function takes the reading options of docs/tables.md as keywords."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from simtorch import checks, readers
from simtorch.adversaries.replay import Replay
from simtorch.adversaries.rows import Rows
from simtorch.errors import SimtorchError
from simtorch.hypotheses.stumps import Stumps
from simtorch.hypotheses.table import Table
from simtorch.readers import parts
from simtorch.readers.classes import open_class
from simtorch.readers.datasets import DatasetFile, no_features
from simtorch.readers.digests import unrecorded
from simtorch.readers.options import Choices

__all__ = ["dataset", "measure", "rows", "sequence", "stumps", "table"]

EXAMPLE = Path(__file__).parent / "data" / "breast_cancer.csv"
EXAMPLE_CREDIT = (
    "The data is Breast Cancer Wisconsin (Diagnostic), by Wolberg, Street and Mangasarian (CC BY 4.0, "
    "doi:10.24432/C5DW2B). Set data.path and data.label for your own."
)


def table(
    path: str | Path,
    dim: int | None = None,
    *,
    outcomes: DatasetFile | None = None,
    models: str | None = None,
    units: str | None = None,
    ignore: Sequence[str | int] | None = None,
    only: Sequence[str | int] | None = None,
    pair_by: Sequence[str | int] | None = None,
    model_column: str | int | None = None,
    forecast_column: str | int | None = None,
    **options: Any,
) -> Table:
    """Read a class: a table with one hypothesis in each row, or in each column.

    Played against `rows(data)`, the predictions are paired with the data set's labels and put on one scale with them.
    Give `outcomes=data` if the table cannot be read without the labels, because it holds names of classes, numbers
    outside [-1, 1], or one row for each model and round (the long format).

    Args:
        models: Whether the `rows` or the `columns` are the hypotheses. None detects it.
        units: Whether predictions are in the units of the `labels`, or on the `game`'s scale. None detects it.
        ignore: Columns to leave out. In the long format it may also name models.
        only: The models to play. By default they are all columns of numbers but ids, counters, bounds and errors.
        pair_by: The columns that pair each row with its outcome. By default they are all the keys, such as dates and
            ids, that both files have. An empty list pairs the rows in the order in which they stand.
        model_column: In the long format, the column that names each row's model.
        forecast_column: In the long format, the column that holds the forecasts.
    """
    if outcomes is not None and not isinstance(outcomes, DatasetFile):
        raise SimtorchError(f"outcomes must be what files.dataset returns, but is a {type(outcomes).__name__}.")
    known, reading = outcomes.outcomes if outcomes else None, readers.ReadOptions(**options, key="hypotheses")
    choices = Choices(models, units, ignore, only, pair_by, model_column, forecast_column)
    return parts.make_table(open_class(path, reading, known, **vars(choices)), known, dim)


def sequence(path: str | Path, **options: Any) -> Replay:
    """Read a sequence with columns `x`, `y` and optionally `hint_1`..`hint_K`."""
    return parts.Replay(readers.read_sequence(path, readers.ReadOptions(**options, key="adversary")), str(path))


def measure(path: str | Path, **options: Any) -> np.ndarray:
    """Read the weights [X] of a base measure."""
    return readers.read_measure(path, readers.ReadOptions(**options, key="measure")).weights


def dataset(
    path: str | Path | None = None,
    label: str | int | None = None,
    *,
    positive: Any = None,
    missing: str = "median",
    ignore: Sequence[str | int] | None = None,
    text: Sequence[str | int] | None = None,
    dates: str | None = None,
    features: bool = True,
    **options: Any,
) -> DatasetFile:
    """Read a labelled table, or without a `path` the one that ships with simtorch.

    The result has `features` [X, F], `feature_names`, `labels` [X] in [-1, 1], and `notes` on what was decided.
    `features=False` reads the labels alone, as the outcomes for a `table` of predictions.
    """
    example = path is None
    with unrecorded() if example else nullcontext():
        file = readers.read_dataset(
            EXAMPLE if path is None else path,
            "diagnosis" if example and label is None else label,
            readers.ReadOptions(**options, key="data"),
            positive=positive,
            missing=missing,
            ignore=ignore,
            text=text,
            dates=dates,
            features=None if features else False,
        )
    if example:
        file.notes.insert(0, EXAMPLE_CREDIT)
    return file


def stumps(dataset: DatasetFile) -> Stumps:
    """Return the decision stumps on a data set's rows."""
    if not dataset.features.size and dataset.outcomes:
        raise dataset.outcomes.table.source.error(no_features(dataset.notes))
    hypotheses = Stumps(dataset.features, dataset.feature_names)
    checks.assign(hypotheses, notes=tuple(dataset.notes), corrections=parts.Corrections(dataset.corrections))
    return hypotheses


def rows(dataset: DatasetFile, order: str = "file") -> Rows:
    """Return the adversary that plays a data set's rows: in `file` order, by `date`, `shuffled`, or `smooth`."""
    return parts.Rows(dataset, order)
