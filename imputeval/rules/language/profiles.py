"""What rules need to know of each column: the numbers that it stands for, and their precision."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix, centre_and_spread

# Columns by name, as in a Matrix: numbers or level codes, with NaN for gaps.
Cells: TypeAlias = dict[str, Array]

_SAMPLE = 2000
_EXAMPLES = 48
_MAX_DECIMALS = 8
# Many files were once held in single precision, or printed to six or seven digits.
RELATIVE_ERROR = 2e-6


@dataclass(frozen=True, eq=False)
class ColumnProfile:
    """A summary of one column's observed cells."""

    levels: tuple[Any, ...]  # empty for a numeric column
    numbers: tuple[float, ...] | None  # the levels, if all of them are numbers
    ordered: bool
    whole: bool  # whether fills are rounded to whole numbers
    unit: float  # the place of the last digit in the file, such as 0.01; 0 if not rounded
    spread: float
    examples: Array  # some distinct values, or all observed codes, from least to greatest
    shares: Array  # the relative frequency of each example

    @property
    def mode(self) -> float:
        return float(self.examples[self.shares.argmax()])

    @property
    def is_text(self) -> bool:
        return bool(self.levels) and self.numbers is None

    @property
    def is_dummy(self) -> bool:
        return not self.is_text and self.decode(self.examples).tolist() == [0, 1]

    @property
    def is_discrete(self) -> bool:
        return self.whole or bool(self.levels)

    @property
    def is_non_negative(self) -> bool:
        return bool(self.decode(self.examples).min() >= 0)

    def decode(self, cells: Array) -> Array:
        return decoded(cells, self.numbers)

    def snap(self, cells: Array) -> Array:
        """The values, rounded if the column holds whole numbers."""
        return np.round(cells) + 0.0 if self.whole else cells  # adding zero turns -0 into 0


def decoded(cells: Array, numbers: tuple[float, ...] | None) -> Array:
    """The numbers that level codes stand for."""
    if numbers is None:
        return cells
    return np.asarray(np.take([*numbers, np.nan], np.nan_to_num(cells, nan=-1).astype(np.intp)))


def encoded(values: Array, numbers: tuple[float, ...] | None) -> Array:
    """The code of the level nearest to each number."""
    if numbers is None:
        return values
    nearest = np.abs(np.nan_to_num(values)[..., None] - np.array(numbers)).argmin(axis=-1)
    return np.where(np.isfinite(values), nearest, np.nan)


def cells_of(matrix: Matrix) -> Cells:
    """Views of a matrix's columns."""
    return dict(zip(matrix.names, matrix.values.T, strict=True))


def rows_of(cells: Cells, rows: Array) -> Cells:
    return {name: values[rows] for name, values in cells.items()}


def profiles_of(matrix: Matrix, whole: Collection[str]) -> dict[str, ColumnProfile]:
    return {
        name: _profile_of(values[~np.isnan(values)], dtype, name in whole)
        for name, values, dtype in zip(matrix.names, matrix.values.T, matrix.dtypes, strict=True)
    }


def _profile_of(observed: Array, dtype: Any, whole: bool) -> ColumnProfile:
    levels = tuple(dtype.categories.tolist()) if hasattr(dtype, "categories") else ()
    numeric = levels and all(isinstance(level, int | float | np.number) for level in levels)
    distinct, counts = np.unique(observed if len(observed) else [0.0], return_counts=True)
    count = len(distinct) if levels else min(len(distinct), _EXAMPLES)
    kept = np.linspace(0, len(distinct) - 1, count).round().astype(np.intp)
    numbers = tuple(map(float, levels)) if numeric else None
    return ColumnProfile(
        levels=levels,
        numbers=numbers,
        ordered=bool(getattr(dtype, "ordered", False)),
        whole=whole,
        unit=0.0 if levels else _last_digit(distinct[:: len(distinct) // _SAMPLE + 1]),
        spread=centre_and_spread(decoded(observed, numbers))[1],
        examples=distinct[kept],
        shares=counts[kept] / counts.sum(),
    )


def _last_digit(values: Array) -> float:
    """The largest of 1, 0.1, 0.01, ... of which all values are multiples, or else 0."""
    small = values[np.abs(values) < 1e15]
    for decimals in range(_MAX_DECIMALS + 1):
        if (np.abs(np.round(small, decimals) - small) <= 1e-7 * np.abs(small)).all():
            return float(10.0**-decimals)
    return 0.0
