"""The host's side of each protocol: hand a component a private copy, and check what comes back."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.context import NO_CONTEXT, Context, call
from imputeval.core.errors import ContractError, InputError, plural, quoted
from imputeval.core.protocols import Array
from imputeval.core.traits import ImputerTraits
from imputeval.tables.matrix import Matrix, as_floats
from imputeval.tables.onehot import NumericForm

# Imputers that work in single precision, or pass through text, return observed cells this close.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class CheckedImputer:
    """Any imputer with its random stream. Whatever its methods return is checked.

    After `fit`, it fills new rows, and `original` has the traits of the imputer that was fitted.
    One without a `fit` of its own keeps the `training` rows, and imputes new rows under them.
    """

    imputer: Any
    rng: np.random.Generator
    original: ImputerTraits | None = None
    training: pd.DataFrame | None = None

    @cached_property
    def traits(self) -> ImputerTraits:
        return self.original or ImputerTraits.of(self.imputer)

    def impute(self, table: pd.DataFrame, context: Context = NO_CONTEXT) -> pd.DataFrame:
        return self.complete(Matrix.of(table), context).frame()

    def complete(self, matrix: Matrix, context: Context = NO_CONTEXT) -> Matrix:
        """As `impute`, on a matrix."""
        gaps = matrix.gaps()
        if not gaps.any():
            return matrix
        empty = [matrix.names[column] for column in np.flatnonzero(gaps.all(axis=0))]
        if empty and self.original is None:
            raise InputError(
                f"No value is left to learn from in {quoted(empty)}. "
                "Exclude it, or make fewer gaps."
            )
        encoding = self._encoding(matrix)
        given = encoding.matrix if encoding else matrix
        values = _returned_values(self._own_result(given.frame(), context), given, "impute")
        for column, name in enumerate(given.names):
            _require_filled(values[:, column], name, "impute", bool(given.levels[column]))
        _require_unchanged(values, given, "impute")
        values = encoding.decode(values).values if encoding else values
        return matrix.with_values(np.where(gaps, values, matrix.values))

    def draw(
        self, table: pd.DataFrame, column: str, n: int, context: Context = NO_CONTEXT
    ) -> Array:
        """Gaps × n imputations of the only incomplete column; levels come as their codes."""
        matrix = Matrix.of(table)
        position, calls = matrix.names.index(column), 1 if self.traits.deterministic else n
        draws = self._own_draws(matrix, position, calls, context)
        if draws is None:
            draws = self.draw_by_imputing(matrix, position, calls, context)
        return np.broadcast_to(draws, (len(draws), n))

    def draw_by_imputing(
        self, matrix: Matrix, column: int, n: int, context: Context = NO_CONTEXT
    ) -> Array:
        gaps = np.isnan(matrix.values[:, column])
        return np.column_stack(
            [self.complete(matrix, context).values[gaps, column] for _ in range(n)]
        )

    def fit(self, matrix: Matrix, context: Context = NO_CONTEXT) -> "CheckedImputer":
        """The imputer for new rows that has learnt from this table."""
        fitted = replace(self, original=replace(self.traits, draw=None, fit=None))
        encoding = fitted._encoding(matrix)
        table = (encoding.matrix if encoding else matrix).frame()
        if self.traits.fit is None:
            return replace(fitted, training=table)
        learnt = call(self.traits.fit, table, self.rng, context=context)
        if not callable(getattr(learnt, "impute", None)):
            raise ContractError(f"fit returned {learnt!r:.60}; expected an object with `impute`.")
        return replace(fitted, imputer=learnt)

    def _encoding(self, matrix: Matrix) -> NumericForm | None:
        if not (self.traits.numeric_only and matrix.levels.any()):
            return None
        # New rows may lack any level, and still need the indicators that were learnt.
        return NumericForm(matrix, absent_levels=self.original is not None)

    def _own_result(self, table: pd.DataFrame, context: Context) -> Any:
        if self.training is None:
            return call(self.imputer.impute, table, self.rng, context=context)
        stacked = pd.concat([self.training, table], ignore_index=True)
        filled = call(self.imputer.impute, stacked, self.rng, context=context)
        return filled.iloc[len(self.training) :] if isinstance(filled, pd.DataFrame) else filled

    def _own_draws(self, matrix: Matrix, column: int, n: int, context: Context) -> Array | None:
        """The result of the imputer's own `draw`, if it has one that applies."""
        if self.traits.draw is None:
            return None
        encoding = self._encoding(matrix)
        block = encoding.block(column) if encoding else slice(column, column + 1)
        if block.stop - block.start > 1:  # several indicators are incomplete at once
            return None
        given = encoding.matrix if encoding else matrix
        name, dtype = given.names[block.start], given.dtypes[block.start]
        draws = np.asarray(
            call(self.traits.draw, given.frame(), name, n, self.rng, context=context)
        )
        expected = (int(np.isnan(matrix.values[:, column]).sum()), n)
        if draws.shape != expected:
            raise ContractError(
                f"draw returned shape {draws.shape}; expected {expected}: "
                "one row a gap, one column a draw."
            )
        values = _as_codes(draws.ravel(), dtype, name, "draw").reshape(expected)
        _require_filled(values, name, "draw", categorical=False)
        return encoding.decode_column(column, values[..., None]) if encoding else values


def checked_ampute(
    generator: Any, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
) -> pd.DataFrame:
    matrix = Matrix.of(table)
    result = call(generator.ampute, matrix.frame(), rng, context=context)
    values = _returned_values(result, matrix, "ampute")
    _require_unchanged(values, matrix, "ampute")
    # A row without its time would have no place in the series, so the time loses no cell.
    removed = np.isnan(values) & [name != context.time for name in matrix.names]
    return matrix.with_values(np.where(removed, np.nan, matrix.values)).frame()


def _returned_values(result: Any, given: Matrix, method: str) -> Array:
    if not isinstance(result, pd.DataFrame):
        raise ContractError(
            f"{method} returned {type(result).__name__}; "
            "expected a DataFrame with the table's columns."
        )
    if result.shape != given.values.shape:
        raise ContractError(
            f"{method} returned shape {result.shape}; expected {given.values.shape}. "
            "Keep every row and column."
        )
    if lost := [name for name in given.names if name not in result.columns]:
        raise ContractError(f"{method} returned no column {quoted(lost)}. Keep the column names.")
    is_alike = result.columns.tolist() == given.names and result.dtypes.tolist() == given.dtypes
    if is_alike and not given.levels.any():  # in one step: pandas is slow by column
        return Matrix.of(result).values
    values = np.empty(result.shape, order="F")
    for position, (name, dtype) in enumerate(zip(given.names, given.dtypes, strict=True)):
        column = result[name]
        # Unordered dtypes compare equal even when their levels, and so their codes, are permuted.
        same = column.dtype == dtype and (
            not given.levels[position] or column.dtype.categories.equals(dtype.categories)
        )
        values[:, position] = (
            as_floats(column) if same else _as_codes(column.to_numpy(), dtype, name, method)
        )
    return values


def _as_codes(values: Array, dtype: Any, name: str, method: str) -> Array:
    """Returned values as floats, or as codes of the column's levels."""
    if not isinstance(dtype, pd.CategoricalDtype):
        try:
            return np.asarray(np.where(pd.isna(values), np.nan, values), dtype=float)
        except (TypeError, ValueError):
            raise ContractError(
                f"{method} returned text in the numeric column {name!r}. Return numbers."
            ) from None
    places, distinct = pd.factorize(values)
    code_of = {level: float(code) for code, level in enumerate(dtype.categories)}
    if strange := [value for value in distinct.tolist() if value not in code_of]:
        raise ContractError(
            f"{method} returned {quoted(strange, 3)} in column {name!r}, whose levels are "
            f"{quoted(code_of, 5)}. Return levels, or declare `numeric_only = True`."
        )
    return np.asarray(np.take([*(code_of[value] for value in distinct.tolist()), np.nan], places))


def _require_filled(values: Array, name: str, method: str, categorical: bool) -> None:
    if np.isfinite(values).all():
        return
    if gaps := int(np.isnan(values).sum()):
        remedy = (
            ", or declare `numeric_only = True` to get categories as numbers" if categorical else ""
        )
        raise ContractError(
            f"{method} left {plural(gaps, 'gap')} in column {name!r}. Fill every gap{remedy}."
        )
    raise ContractError(
        f"{method} returned infinite values in column {name!r}. Return finite ones."
    )


def _require_unchanged(values: Array, given: Matrix, method: str) -> None:
    size = np.where(given.levels > 0, 0.0, np.fmax.reduce(np.abs(given.values), axis=0))
    changed = np.abs(values - given.values) > _ROUNDING * size
    if changed.any():
        row, column = np.argwhere(changed)[0]
        raise ContractError(
            f"{method} changed an observed cell of column {given.names[column]!r}, row {row}. "
            "Keep the observed cells and the order of the rows."
        )
