"""The kinds of table that Python callers hold: pandas, NumPy, polars and Arrow."""

import sys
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
    if (columns := _as_arrow(table)) is not None:
        limits.check_shape(*columns.shape)
        return arrow.to_frame(columns)
    remedy = "Call its collect() first" if _is(table, "polars", "LazyFrame") else "Convert it first"
    raise InputError(
        "Expected a pandas DataFrame, a polars or Arrow table or a two-dimensional array, not "
        f"{type(table).__name__}. {remedy}."
    )


def in_kind_of(given: Any, frame: pd.DataFrame) -> Any:
    """`frame` is `as_frame(given)` with other gaps. Polars and Arrow get their own kind back."""
    columns = _as_arrow(given)
    if columns is None:
        return frame
    changed = arrow.with_changes(columns, arrow.to_frame(columns), frame)
    if _is(given, "polars", "DataFrame"):
        same = {
            old.name
            for old, new in zip(columns.schema, changed.schema, strict=True)
            if old.type == new.type
        }
        return (
            sys.modules["polars"]
            .from_arrow(changed)
            .cast({name: given.schema[name] for name in same})
        )
    return (
        changed.combine_chunks().to_batches()[0]
        if _is(given, "pyarrow", "RecordBatch")
        else changed
    )


def _is(table: Any, library: str, kind: str) -> bool:
    """Without importing the library: its tables cannot exist before someone else has."""
    return isinstance(table, getattr(sys.modules.get(library), kind, ()))


def _as_arrow(table: Any) -> Any:
    if _is(table, "polars", "DataFrame"):
        require("pyarrow", "formats", "A polars table")
        return table.to_arrow()
    if _is(table, "pyarrow", "RecordBatch"):
        return sys.modules["pyarrow"].Table.from_batches([table])
    return table if _is(table, "pyarrow", "Table") else None
