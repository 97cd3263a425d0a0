"""Parquet files, through pyarrow, which is optional."""

from typing import IO, Any

import numpy as np

from simtorch.errors import SimtorchError
from simtorch.pulse import pulse
from simtorch.readers.grid import TEXT, Grid, Source, declared, listed, quoted

_BATCH_CELLS = 2**14


def read_parquet(source: Source, file: IO[bytes]) -> Grid:
    """Read a flat table. An index that pandas stored comes first, as in its CSV files."""
    try:
        import pyarrow as pa
        from pyarrow import parquet
    except ImportError:
        raise source.error(
            "reading Parquet needs pyarrow, which is the extra `parquet`. Install it with: pip install pyarrow"
        ) from None
    try:
        reader = parquet.ParquetFile(file)
        metadata, schema = reader.metadata, reader.schema_arrow
        source.check_cells(metadata.num_rows * len(schema))
        source.check_shape(metadata.num_rows, len(schema))
        size = sum(metadata.row_group(group).total_byte_size for group in range(metadata.num_row_groups))
        source.check_bytes(size, "unpacked, the file")
        if nested := [field.name for field in schema if pa.types.is_nested(field.type)]:
            raise source.error(f"{listed(nested)} holds lists or records. Save a table with one value in each cell.")
        blocks: list[np.ndarray] = []
        size = 0
        for batch in reader.iter_batches(max(256, _BATCH_CELLS // max(1, len(schema))), use_threads=False):
            # A repeated text is stored once, so the declared size is no bound.
            source.check_bytes(size := size + batch.nbytes, "unpacked, the start of the file alone")
            pulse("reading a table's rows", len(blocks) * batch.num_rows, metadata.num_rows)
            blocks.append(np.stack([_cells(column) for column in batch.columns], axis=1))
        index = [name for name in (schema.pandas_metadata or {}).get("index_columns", []) if name in schema.names]
    except (SimtorchError, MemoryError):
        raise
    except Exception as error:  # Damage surfaces as pyarrow's errors, OSError, or those of decoding its metadata.
        raise source.error(f"the Parquet file is damaged ({quoted(error)}). Fetch or save it again.") from None
    order = sorted(range(len(schema)), key=lambda column: schema.names[column] not in index)
    header = ["" if name.startswith("__index_level_") else name for name in (schema.names[i] for i in order)]
    return declared(source, np.concatenate(blocks)[:, order] if blocks else np.empty((0, 0)), header, "parquet")


def _cells(column: Any) -> np.ndarray:
    return np.array(["" if value is None else str(value).strip() for value in column.to_pylist()], dtype=TEXT)
