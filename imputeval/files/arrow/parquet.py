"""Parquet and Feather files. Unchanged columns are written back exactly as they were read."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from imputeval.core.errors import quoted, require
from imputeval.core.protocols import Array
from imputeval.files import limits
from imputeval.files.arrow import conversion as arrow
from imputeval.files.names import renaming_notes, unique_names
from imputeval.files.source import (
    ReadOptions,
    Source,
    is_among,
    is_missing_code,
    with_empty_rows,
    without_missing_codes,
)

_BATCH_BYTES = 100_000_000


def read(path: Path, options: ReadOptions) -> Source:
    require("pyarrow", "formats", "Reading Parquet")
    from pyarrow import parquet

    with parquet.ParquetFile(path) as file:
        limits.check_shape(file.metadata.num_rows, len(file.schema_arrow))
        _check_decoded_size(file, path.name)
        table = file.read()
    frame = _frame(table, options)

    def rewrite(changed: pd.DataFrame, target: Path, added: Array | None = None) -> list[str]:
        longer = table if added is None else arrow.with_null_rows(table, added)
        result = arrow.with_changes(longer, with_empty_rows(frame, added), changed)
        parquet.write_table(result, target)
        return [
            f"Column {new.name!r} became {new.type}, as {old.type} cannot hold its fills."
            for old, new in zip(table.schema, result.schema, strict=True)
            if old.type != new.type
        ]

    return Source(frame, {"format": "Parquet"}, [], rewrite)


def read_feather(path: Path, options: ReadOptions) -> Source:
    library = require("pyarrow", "formats", "Reading Feather")
    with library.OSFile(str(path)) as file:
        reader = library.ipc.open_file(file)
        _check_batches(map(reader.get_batch, range(reader.num_record_batches)), path.name)
        table = reader.read_all()
    limits.check_shape(*table.shape)
    return Source(_frame(table, options), {"format": "Feather"})


def write(frame: pd.DataFrame, path: Path) -> list[str]:
    require("pyarrow", "formats", "Writing Parquet")
    names = unique_names(frame.columns)
    table = frame.set_axis(names, axis=1)
    coded = [name for name in names if is_missing_code(table[name]).any()]
    table.assign(**{name: without_missing_codes(table[name]) for name in coded}).to_parquet(
        path, index=False
    )
    lost = [f"Parquet has no missing codes, so those of {quoted(coded)} became gaps."]
    return renaming_notes(frame, names) + (lost if coded else [])


def _frame(table: Any, options: ReadOptions) -> pd.DataFrame:
    frame = arrow.to_frame(table)
    names = unique_names(frame.columns)
    for position, name in enumerate(names):
        column = frame.iloc[:, position]
        if (gaps := is_among(column, options.of_column(name, names).na)).any():
            frame.isetitem(position, column.mask(gaps))
    return frame


def _check_decoded_size(file: Any, name: str) -> None:
    """Refuse a file that would be too large in memory.

    Parquet stores a repeated text once, so its stated sizes can be far too small. Where the worst
    case passes the limit, the text columns are measured batch by batch.
    """
    groups = map(file.metadata.row_group, range(file.num_row_groups))
    chunks = [group.column(place) for group in groups for place in range(group.num_columns)]
    limits.check_size(sum(max(c.total_uncompressed_size, c.num_values) for c in chunks), name)
    texts = [chunk for chunk in chunks if chunk.physical_type.endswith("BYTE_ARRAY")]
    if sum(c.total_uncompressed_size * c.num_values for c in texts) > limits.MAX_BYTES:
        longest = max(chunk.total_uncompressed_size for chunk in texts)
        columns = sorted({chunk.path_in_schema for chunk in texts})
        rows = max(_BATCH_BYTES // (longest * len(columns)), 256)
        _check_batches(file.iter_batches(rows, columns=columns, use_threads=False), name)


def _check_batches(batches: Iterable[Any], name: str) -> None:
    size = 0
    for batch in batches:
        limits.check_size(size := size + batch.nbytes, name)
