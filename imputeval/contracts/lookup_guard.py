"""Watching a score's calls of the imputer for exact returns: step 1 of lookups.py."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from imputeval.contracts.checked import CheckedImputer
from imputeval.contracts.lookups import (
    SUSPICION,
    beyond_chance,
    exact_tolerance,
    require_no_lookup,
    try_imputing,
)
from imputeval.core.context import Context
from imputeval.core.errors import ContractError, ProgramError
from imputeval.core.protocols import Array, Fill, Trial
from imputeval.tables.matrix import Matrix
from imputeval.tables.positions import rows_in_trial

# A column is no longer watched once so many of its cells were hidden.
_ENOUGH_CELLS = 100
_COLUMNS_AFTER_FAILURE = 3
_SPOT_CHECK_ROWS = 200


@dataclass(frozen=True)
class _Call:
    """A table that a score had filled, and the true values of its cells, where known."""

    filled: Matrix
    truth: Array
    context: Context


class LookupGuard:
    """Gives a `with` block the trial for a score. Leaving it may raise LookupDetectedError.

    It records the score's calls of the imputer, and changes neither their input nor their result.
    `new_imputer` gives the imputer with a random stream that nothing else uses.
    """

    def __init__(self, trial: Trial, new_imputer: Callable[[], CheckedImputer]) -> None:
        self._trial, self._new_imputer = trial, new_imputer
        self._known = Matrix.of(trial.incomplete).only_where(trial.applies)
        self._gave_some_rows = self._gave_all_rows = False
        self._first_call: dict[str, _Call] = {}
        # By column: the fills, the true values, and whether the cell was its row's only gap.
        self._cells: dict[str, list[tuple[Array, Array, Array]]] = {}

    def __enter__(self) -> Trial:
        def impute(table: pd.DataFrame) -> pd.DataFrame:
            filled = self._trial.impute(table)
            if (rows := self._rows(table)) is not None:
                self._record(Matrix.of(table), rows, lambda: Matrix.of(filled).values)
            return filled

        def draw(table: pd.DataFrame, column: str, n: int) -> Array:
            draws = self._trial.draw(table, column, n)
            if (rows := self._rows(table)) is not None:
                given = Matrix.of(table)
                self._record(given, rows, lambda: _with_first_draw(given, column, draws))
            return draws

        def fit(table: pd.DataFrame) -> Fill:
            assert self._trial.fit is not None
            self._gave_some_rows = True
            return self._trial.fit(table)

        return replace(self._trial, impute=impute, draw=draw, fit=self._trial.fit and fit)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            self._check_calls()
            if self._gave_some_rows and not self._gave_all_rows:
                self._spot_check()
        elif isinstance(error, ContractError) and not isinstance(error, ProgramError):
            self._check_after_failure()

    def _check_calls(self) -> None:
        for name, parts in self._cells.items():
            fills, truth, alone = map(np.concatenate, zip(*parts, strict=True))
            tolerance = exact_tolerance(self._known, self._known.names.index(name))
            if any(
                beyond_chance(fills[cells], truth[cells], tolerance, SUSPICION)
                for cells in (slice(None), alone)
            ):
                self._probe(self._first_call[name], [name])

    def _spot_check(self) -> None:
        """Hide cells of the first rows, for a score whose own calls may show no lookup.

        On some of the rows, a lookup by position returns other rows' values. And a score that
        fits on folds hides no cell, though fills from a finished table may know the target.
        """
        self._cells.clear()
        self._first_call.clear()
        given = Matrix.of(self._trial.incomplete.iloc[:_SPOT_CHECK_ROWS])
        rows = np.arange(len(given.values))
        incomplete = np.flatnonzero(self._known.gaps().any(axis=0))
        given.values[rows[::2], np.resize(incomplete, len(rows[::2]))] = np.nan
        if filled := try_imputing(self._new_imputer(), given, self._trial.context.of_rows(rows)):
            self._record(given, rows, lambda: filled.values)
            self._check_calls()

    def _check_after_failure(self) -> None:
        """A lookup often breaks its contract on a score's table. If so, name the real cause."""
        given = Matrix.of(self._trial.incomplete)
        if (filled := try_imputing(self._new_imputer(), given, self._trial.context)) is not None:
            call = _Call(filled, self._known.values, self._trial.context)
            incomplete = np.flatnonzero(given.gaps().any(axis=0))[:_COLUMNS_AFTER_FAILURE]
            self._probe(call, [given.names[column] for column in incomplete])

    def _probe(self, call: _Call, names: Iterable[str]) -> None:
        for name in names:
            truth = call.truth[:, call.filled.names.index(name)]
            require_no_lookup(self._new_imputer(), call.filled, name, truth, call.context)

    def _rows(self, table: pd.DataFrame) -> Array | None:
        """Which of the trial's rows these are, if that is known and they stand in order."""
        self._gave_all_rows |= len(table) == len(self._known.values)
        self._gave_some_rows |= len(table) != len(self._known.values)
        rows = rows_in_trial(table, len(self._known.values))
        return rows if rows is not None and (np.diff(rows) >= 0).all() else None

    def _record(self, given: Matrix, rows: Array, result: Callable[[], Array]) -> None:
        known, gaps = self._known, given.gaps()
        truth = np.full(gaps.shape, np.nan, order="F")
        wanted = []
        for column in np.flatnonzero(gaps.any(axis=0)):
            name = given.names[column]
            seen = sum(len(fills) for fills, _, _ in self._cells.get(name, ()))
            if seen < _ENOUGH_CELLS and name in known.names:
                truth[:, column] = known.values[rows, known.names.index(name)]
                if (hidden := gaps[:, column] & ~np.isnan(truth[:, column])).any():
                    wanted.append((name, column, hidden))
        if not wanted:
            return
        filled, alone = given.with_values(result()), gaps.sum(axis=1) == 1
        call = _Call(filled, truth, self._trial.context.of_rows(rows))
        for name, column, hidden in wanted:
            self._first_call.setdefault(name, call)
            cells = filled.values[hidden, column], truth[hidden, column], alone[hidden]
            self._cells.setdefault(name, []).append(cells)


def _with_first_draw(given: Matrix, column: str, draws: Array) -> Array:
    values, position = given.values.copy(order="F"), given.names.index(column)
    values[np.isnan(values[:, position]), position] = draws[:, 0]
    return values
