"""Converting the tables that Python callers pass (NumPy, polars, Arrow) to pandas, and back."""

import sys
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import InputError, require
from imputeval.files import limits
from imputeval.files.arrow import conversion as arrow


def as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    if isinstance(table, np.ndarray) and (table.ndim == 2 or table.dtype.names):
        return pd.DataFrame(table)
    if (arrow_table := _as_arrow(table)) is not None:
        limits.check_shape(*arrow_table.shape)
        frame = arrow.to_frame(arrow_table)
        for name in _columns_without_arrow_type(table):
            frame[name] = _from_polars(table[name])
        return frame
    remedy = (
        "Call its collect() first"
        if _is_instance(table, "polars", "LazyFrame")
        else "Convert it first"
    )
    raise InputError(
        "Expected a pandas DataFrame, a polars or Arrow table or a two-dimensional array, not "
        f"{type(table).__name__}. {remedy}."
    )


def in_type_of(given: Any, frame: pd.DataFrame) -> Any:
    """`frame`, a filled or amputed `as_frame(given)`, as polars or Arrow if `given` was."""
    arrow_table = _as_arrow(given)
    if arrow_table is None:
        return frame
    apart = _columns_without_arrow_type(given)
    rest = frame.assign(**dict.fromkeys(apart))
    if len(frame) == arrow_table.num_rows:
        changed = arrow.with_changes(arrow_table, arrow.to_frame(arrow_table), rest)
    else:  # absent rows were added
        changed = arrow.with_types_of(arrow_table, rest)
    if _is_instance(given, "polars", "DataFrame"):
        same_type = {
            old.name
            for old, new in zip(arrow_table.schema, changed.schema, strict=True)
            if old.type == new.type and old.name not in apart
        }
        polars = sys.modules["polars"]
        result = polars.from_arrow(changed).cast({name: given.schema[name] for name in same_type})
        return result.with_columns(
            polars.Series(
                name, frame[name].to_numpy(object, na_value=None).tolist(), given.schema[name]
            )
            for name in apart
        )
    if _is_instance(given, "pyarrow", "RecordBatch"):
        return changed.combine_chunks().to_batches()[0]
    return changed


def _is_instance(table: Any, library: str, kind: str) -> bool:
    """`isinstance` without importing the library: if it is not loaded, the answer is no."""
    return isinstance(table, getattr(sys.modules.get(library), kind, ()))


def _as_arrow(table: Any) -> Any:
    """Columns that Arrow cannot hold become nulls."""
    if _is_instance(table, "polars", "DataFrame"):
        require("pyarrow", "formats", "A polars table")
        nulls = (
            sys.modules["polars"].lit(None).alias(name)
            for name in _columns_without_arrow_type(table)
        )
        return table.with_columns(nulls).to_arrow()
    if _is_instance(table, "pyarrow", "RecordBatch"):
        return sys.modules["pyarrow"].Table.from_batches([table])
    return table if _is_instance(table, "pyarrow", "Table") else None


def _columns_without_arrow_type(table: Any) -> list[str]:
    """The columns of a polars table that Arrow has no type for."""
    if not _is_instance(table, "polars", "DataFrame"):
        return []
    return [name for name, dtype in table.schema.items() if _lacks_arrow_type(dtype)]


def _lacks_arrow_type(dtype: Any) -> bool:
    parts = [field.dtype for field in getattr(dtype, "fields", ())]
    parts += [dtype.inner] if hasattr(dtype, "inner") else []
    return str(dtype) in ("Int128", "UInt128", "Object") or any(map(_lacks_arrow_type, parts))


def _from_polars(column: Any) -> pd.Series:
    values = pd.Series(column.to_list(), dtype=object)
    if column.dtype.is_integer():
        with suppress(OverflowError, TypeError):  # longer integers stay Python's own
            return values.astype("Int64")
    return values
