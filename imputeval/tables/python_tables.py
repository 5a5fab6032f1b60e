"""Converting the tables that Python callers pass (NumPy, polars, Arrow) to pandas, and back."""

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
    if (arrow_table := _as_arrow(table)) is not None:
        limits.check_shape(*arrow_table.shape)
        return arrow.to_frame(arrow_table)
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
    if len(frame) == arrow_table.num_rows:
        changed = arrow.with_changes(arrow_table, arrow.to_frame(arrow_table), frame)
    else:  # absent rows were added
        changed = sys.modules["pyarrow"].Table.from_pandas(frame, preserve_index=False)
    if _is_instance(given, "polars", "DataFrame"):
        same_type = {
            old.name
            for old, new in zip(arrow_table.schema, changed.schema, strict=True)
            if old.type == new.type
        }
        polars_table = sys.modules["polars"].from_arrow(changed)
        return polars_table.cast({name: given.schema[name] for name in same_type})
    if _is_instance(given, "pyarrow", "RecordBatch"):
        return changed.combine_chunks().to_batches()[0]
    return changed


def _is_instance(table: Any, library: str, kind: str) -> bool:
    """`isinstance` without importing the library: if it is not loaded, the answer is no."""
    return isinstance(table, getattr(sys.modules.get(library), kind, ()))


def _as_arrow(table: Any) -> Any:
    if _is_instance(table, "polars", "DataFrame"):
        require("pyarrow", "formats", "A polars table")
        return table.to_arrow()
    if _is_instance(table, "pyarrow", "RecordBatch"):
        return sys.modules["pyarrow"].Table.from_batches([table])
    return table if _is_instance(table, "pyarrow", "Table") else None
