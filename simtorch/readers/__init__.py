"""Users' tables: classes, sequences, base measures and data sets, in any of the usual formats.

A file becomes a `Grid` of cells (`files`), the grid a `Sheet` with its header found (`layout`), and the sheet one of
four results. Beside outcomes, `forecasts` finds a sheet's `keys`, its `models` and the `pairing` of its rows.
docs/tables.md and docs/data.md state the rules.
"""

from simtorch.readers.classes import read_class
from simtorch.readers.datasets import read_dataset
from simtorch.readers.digests import opened_files
from simtorch.readers.files import digest
from simtorch.readers.measures import read_measure
from simtorch.readers.options import ReadOptions
from simtorch.readers.sequences import read_sequence

__all__ = ["ReadOptions", "digest", "opened_files", "read_class", "read_dataset", "read_measure", "read_sequence"]
