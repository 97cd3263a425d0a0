"""Parts made from users' files. Each function takes the reading options of docs/tables.md as keywords."""

from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import numpy as np

from simtorch import readers
from simtorch.adversaries.replay import Replay
from simtorch.adversaries.rows import Rows
from simtorch.hypotheses.stumps import Stumps
from simtorch.hypotheses.table import Table
from simtorch.readers.datasets import DatasetFile
from simtorch.readers.digests import unrecorded

__all__ = ["dataset", "measure", "rows", "sequence", "stumps", "table"]

EXAMPLE = Path(__file__).parent / "data" / "breast_cancer.csv"
EXAMPLE_CREDIT = (
    "The data is Breast Cancer Wisconsin (Diagnostic), by Wolberg, Street and Mangasarian (CC BY 4.0, "
    "doi:10.24432/C5DW2B). Set data.path and data.label for your own."
)


def table(path: str | Path, dim: int | None = None, **options: Any) -> Table:
    """Read a class with one hypothesis a row and one point a column. A leading text column names the rows."""
    file = readers.read_class(path, readers.ReadOptions(**options, key="hypotheses"))
    hypotheses = Table(file.values, file.names, dim)
    hypotheses.notes = tuple(file.notes)
    return hypotheses


def sequence(path: str | Path, **options: Any) -> Replay:
    """Read a sequence with columns `x`, `y` and optionally `hint_1`..`hint_K`."""
    file = readers.read_sequence(path, readers.ReadOptions(**options, key="adversary"))
    return Replay(file.x, file.y, file.hints, source=str(path), remarks=file.notes)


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
    **options: Any,
) -> DatasetFile:
    """Read a labelled table, or without a `path` the one that ships with simtorch.

    The result has `features` [X, F], `feature_names`, `labels` [X] in [-1, 1], and `notes` on what was decided.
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
        )
    if example:
        file.notes.insert(0, EXAMPLE_CREDIT)
    return file


def stumps(dataset: DatasetFile) -> Stumps:
    """Return the decision stumps on a data set's rows."""
    hypotheses = Stumps(dataset.features, dataset.feature_names)
    hypotheses.notes = tuple(dataset.notes)
    return hypotheses


def rows(dataset: DatasetFile, order: str = "file") -> Rows:
    """Return the adversary that plays a data set's rows: in `file` order, `shuffled`, or `smooth`."""
    return Rows(dataset.labels, order, remarks=dataset.notes)
