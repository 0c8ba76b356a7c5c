"""Parquet and GeoParquet. A small file can unpack to gigabytes, so its size is worked out first."""

from __future__ import annotations

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING

import pandas as pd

from vrsp_geo.basics.errors import InputError
from vrsp_geo.basics.files import read_bytes
from vrsp_geo.basics.limits import check_packing, check_size

if TYPE_CHECKING:
    from pyarrow.parquet import FileMetaData

PARQUET_SIGNATURE = b"PAR1"
_VALUE_BYTES = 8


@contextmanager
def _opened(file: Path) -> Iterator[IO[bytes]]:
    """Yield the file's bytes, and turn pyarrow's errors into one that names it."""
    import pyarrow

    try:
        with file.open("rb") as stream:
            yield stream if stream.read(4) == PARQUET_SIGNATURE else io.BytesIO(read_bytes(file))
    except InputError:
        raise
    except (
        pyarrow.ArrowException,
        AttributeError,
        LookupError,
        OSError,
        RuntimeError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{file} is a damaged or cut-off Parquet file: {error!s:.200}") from error


def _is_geo(metadata: FileMetaData) -> bool:
    return b"geo" in (metadata.metadata or {})


def parquet_headers(file: Path) -> tuple[list[str], bool]:
    """Return a file's headers, and whether it is GeoParquet."""
    from pyarrow import parquet

    with _opened(file) as stream:
        metadata = parquet.read_metadata(stream)
        return metadata.schema.to_arrow_schema().names, _is_geo(metadata)


def _unpacked_sizes(stream: IO[bytes]) -> Iterator[int]:
    """Yield ever better lower bounds on a file's size in memory, the cheapest first."""
    import pyarrow
    from pyarrow import compute, parquet

    metadata = parquet.read_metadata(stream)
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    columns = [group.column(at) for group in groups for at in range(group.num_columns)]
    yield sum(column.total_uncompressed_size for column in columns)
    yield (size := _VALUE_BYTES * sum(column.num_values for column in columns))
    # A text that repeats is stored once, and counts each time in memory.
    repeating = [one for one in columns if one.physical_type == "BYTE_ARRAY" and one.has_dictionary_page]
    texts = sorted(
        {one.path_in_schema for one in repeating}.intersection(metadata.schema.to_arrow_schema().names)
    )
    for batch in (
        parquet.ParquetFile(stream, read_dictionary=texts).iter_batches(columns=texts) if texts else ()
    ):
        for cells in batch.columns:
            if pyarrow.types.is_dictionary(cells.type):
                size += compute.sum(compute.binary_length(cells.dictionary).take(cells.indices)).as_py() or 0
        yield size


def read_parquet(file: Path) -> pd.DataFrame:
    """Return a whole file; as a GeoDataFrame if it is GeoParquet."""
    import geopandas as gpd
    from pyarrow import parquet

    with _opened(file) as stream:
        for size in _unpacked_sizes(stream):
            check_size(file, size)
        return (gpd if _is_geo(parquet.read_metadata(stream)) else pd).read_parquet(stream)


def parquet_batches(file: Path, rows: int) -> Iterator[pd.DataFrame]:
    """Yield so many rows at a time. GeoParquet comes whole."""
    from pyarrow import parquet

    if parquet_headers(file)[1]:
        yield read_parquet(file)
        return
    with _opened(file) as stream:
        for size in _unpacked_sizes(stream):
            check_packing(file, size, file.stat().st_size)
        for batch in parquet.ParquetFile(stream).iter_batches(rows):
            yield batch.to_pandas()
