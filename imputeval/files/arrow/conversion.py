"""Converting Arrow tables to DataFrames, and back with their original schema."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.files.source import changed_cells


def to_frame(table: Any) -> pd.DataFrame:
    import pyarrow

    def nullable(kind: object) -> object:
        """With gaps, NumPy would turn integers into floats and booleans into objects."""
        exact = pyarrow.types.is_integer(kind) or pyarrow.types.is_boolean(kind)
        return pd.ArrowDtype(kind) if exact else None

    for position, field in enumerate(table.schema):
        if pyarrow.types.is_dictionary(field.type):  # pandas takes no unsigned codes
            signed = pyarrow.dictionary(pyarrow.int32(), field.type.value_type, field.type.ordered)
            table = table.set_column(position, field.name, table.column(position).cast(signed))
    return table.to_pandas(ignore_metadata=True, types_mapper=nullable)


def with_null_rows(table: Any, added: Array) -> Any:
    """The table with a row of nulls wherever `added` is true, and its own rows between."""
    import pyarrow

    return table.take(pyarrow.array(np.cumsum(~added) - 1, mask=added))


def with_types_of(table: Any, frame: pd.DataFrame) -> Any:
    """A frame of any length as an Arrow table, with the types of `table` where its values fit."""
    import pyarrow

    columns = []
    for field, (_, column) in zip(table.schema, frame.items(), strict=True):
        values = pyarrow.array(column, from_pandas=True)
        with suppress(pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError):
            values = values.cast(field.type)
        columns.append(values)
    return pyarrow.table(columns, names=table.column_names)


def with_changes(table: Any, before: pd.DataFrame, after: pd.DataFrame) -> Any:
    """The table that gave `before`, with the columns whose gaps differ in `after` replaced."""
    import pyarrow

    for position, _, _ in changed_cells(before, after):
        field = table.field(position).with_nullable(True)
        values = pyarrow.array(after.iloc[:, position], from_pandas=True)
        # Keep the type, unless the column was empty or fills from another table do not fit it.
        if table.column(position).null_count < len(table):
            with suppress(pyarrow.ArrowInvalid, pyarrow.ArrowNotImplementedError):
                values = values.cast(field.type)
        field = field.with_type(values.type)
        table = table.set_column(position, field, values)
    return table
