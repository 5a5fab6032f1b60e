"""A table in the normal form as one float array, for code that must not pay for DataFrames."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.files.names import unique_names

_FLOAT = np.dtype(float)
# A table with more columns than this is wide: no column is then modelled on all the others.
WIDE_COLUMNS = 100


def is_categorical(column: pd.Series) -> bool:
    return isinstance(column.dtype, pd.CategoricalDtype)


def as_floats(column: pd.Series) -> Array:
    """A column's values, or its level codes, with NaN for gaps."""
    if is_categorical(column):
        codes = column.array.codes
        return np.where(codes < 0, np.nan, codes)
    return np.asarray(column, dtype=np.float64)


def centre_and_spread(values: Array) -> tuple[float, float]:
    """The mean and standard deviation of gap-free values; the spread of a constant is 1."""
    low, high = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if low == high:
        return low, 1.0
    centre = float(values.sum()) / len(values)
    reach = max(high - centre, centre - low)  # squares of extreme units would overflow
    return centre, reach * math.sqrt(np.square((values - centre) / reach).sum() / len(values))


def standardised(values: Array) -> Array:
    """Columns with mean 0 and spread 1 over their observed cells; gaps stay gaps."""
    result = np.empty_like(values)
    for column, source in zip(result.T, values.T, strict=True):
        centre, spread = centre_and_spread(source[~np.isnan(source)])
        column[:] = (source - centre) / spread
    return result


@dataclass(frozen=True)
class Matrix:
    """`values` is rows × columns, with level codes for categories and NaN for gaps."""

    values: Array
    names: list[str]
    dtypes: list[Any]

    @classmethod
    def of(cls, table: pd.DataFrame) -> "Matrix":
        names, dtypes = table.columns.tolist(), table.dtypes.tolist()
        if all(dtype == _FLOAT for dtype in dtypes):  # in one step: pandas is slow by column
            return cls(np.array(table.to_numpy(), float, order="F"), names, dtypes)
        values = np.empty(table.shape, order="F")
        for position, (_, column) in enumerate(table.items()):
            values[:, position] = as_floats(column)
        return cls(values, names, dtypes)

    @cached_property
    def levels(self) -> Array:
        """Each column's number of levels; 0 if it is numeric."""
        return np.array([len(getattr(dtype, "categories", ())) for dtype in self.dtypes], int)

    @cached_property
    def ordered(self) -> Array:
        return np.array([bool(getattr(dtype, "ordered", False)) for dtype in self.dtypes], bool)

    def is_scale(self, column: int) -> bool:
        """Whether the column has levels in an order. Of two levels, the order tells nothing."""
        return bool(self.ordered[column] and self.levels[column] > 2)

    def gaps(self) -> Array:
        return np.isnan(self.values)

    def with_values(self, values: Array) -> "Matrix":
        return Matrix(values, self.names, self.dtypes)

    def only_where(self, applies: Mapping[str, Array]) -> "Matrix":
        """A copy in which each named column is empty outside the rows that it `applies` to."""
        values = self.values.copy(order="F")
        for name, rows in applies.items():
            values[~rows, self.names.index(name)] = np.nan
        return self.with_values(values)

    def with_columns(self, numeric: dict[str, Array]) -> "Matrix":
        """The table with further numeric columns, renamed if their names are taken."""
        values = np.asfortranarray(np.column_stack([self.values, *numeric.values()]))
        names = unique_names([*self.names, *numeric])
        return Matrix(values, names, [*self.dtypes, *[_FLOAT] * len(numeric)])

    def select(self, columns: Array | list[int]) -> "Matrix":
        """A copy of some columns."""
        names, dtypes = [self.names[c] for c in columns], [self.dtypes[c] for c in columns]
        return Matrix(np.asfortranarray(self.values[:, columns]), names, dtypes)

    def decode(self, column: int, values: Array) -> Array:
        """Gap-free values of one column as its users know them: levels in place of codes."""
        if not self.levels[column]:
            return values
        return np.asarray(np.asarray(self.dtypes[column].categories)[values.astype(np.intp)])

    def frame(self) -> pd.DataFrame:
        if not self.levels.any():
            return pd.DataFrame(self.values.copy(order="F"), columns=self.names, copy=False)
        columns = {}
        for name, dtype, values in zip(self.names, self.dtypes, self.values.T, strict=True):
            if isinstance(dtype, pd.CategoricalDtype):
                codes = np.where(np.isnan(values), -1, values).astype(np.int32)
                columns[name] = pd.Categorical.from_codes(codes, dtype=dtype, validate=False)
            else:
                columns[name] = values.copy()
        return pd.DataFrame(columns, index=pd.RangeIndex(len(self.values)), copy=False)
