"""Detecting an imputer that looks hidden cells up in a finished table.

Scores hide observed cells and ask for them back, so such an imputer would win every ranking.
Returning them exactly is no proof, as rows may repeat or a rule may fix a cell. So:

1. A column is suspected if far more of its hidden cells came back exactly than chance allows.
2. The imputer is asked again, with that column emptied but for one cell. Nothing can be learnt
   from one cell, so an imputer that still returns the values has them from elsewhere.
3. That is allowed if it computes them from the row's other cells, by a formula or a recoding.
"""

import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from imputeval.contracts import traces
from imputeval.contracts.checked import CheckedImputer
from imputeval.core.context import Context
from imputeval.core.errors import ContractError
from imputeval.core.protocols import Array, Trial
from imputeval.tables.matrix import Matrix, centre_and_spread

REMEDY = (
    "To rank a method of another program, let it impute anew, with the imputer `command`. "
    "To judge a finished table, use the imputer `filled`."
)
# A number counts as returned if it is this close, in standard deviations.
_EXACT = 1e-3
# The agreement beyond chance (Cohen's kappa) that counts. It is lower where chance agreement is
# rare, as a lookup by the other cells may find only some rows.
_KAPPA, _KAPPA_MANY_VALUES, _RARE_CHANCE = 0.8, 0.25, 0.05
# The probability of so many exact returns by chance, for a suspicion and for a finding.
_SUSPICION, _FINDING = 1e-3, 1e-6
# Noise on the other cells, and how far a formula's result may then move, in standard deviations.
# The second pair is for formulas that round their result.
_NOISE_AND_RESPONSE = ((1e-4, 0.01), (0.05, 0.25))
# A column is no longer watched once so many of its cells were hidden.
_ENOUGH_CELLS = 100
_COLUMNS_AFTER_FAILURE = 3


class LookupDetectedError(ContractError):
    """The imputer returned hidden cells that the table it was given did not reveal."""


@dataclass(frozen=True)
class _Call:
    """A table that a score had filled, and the true values of its cells, where known."""

    filled: Matrix
    truth: Array
    context: Context


class LookupGuard:
    """A context that gives the trial for a score, and raises LookupDetectedError at its end.

    It records the score's calls of the imputer, and changes neither their input nor their result.
    `new_imputer` gives the imputer with a random stream that nothing else uses.
    """

    def __init__(self, trial: Trial, new_imputer: Callable[[], CheckedImputer]) -> None:
        self._trial, self._new_imputer = trial, new_imputer
        self._known = Matrix.of(trial.incomplete)
        for name, applies in trial.applies.items():
            self._known.values[~applies, self._known.names.index(name)] = np.nan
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

        return replace(self._trial, impute=impute, draw=draw)

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if error is None:
            self._check_calls()
        elif isinstance(error, ContractError):
            self._check_after_failure()

    def _check_calls(self) -> None:
        for name, parts in self._cells.items():
            fills, truth, alone = map(np.concatenate, zip(*parts, strict=True))
            tolerance = _tolerance(self._known, self._known.names.index(name))
            if any(
                _beyond_chance(fills[cells], truth[cells], tolerance, _SUSPICION)
                for cells in (slice(None), alone)
            ):
                self._probe(self._first_call[name], [name])

    def _check_after_failure(self) -> None:
        """A lookup often breaks its contract on a score's table. If so, name the real cause."""
        given = Matrix.of(self._trial.incomplete)
        if (filled := _answer(self._new_imputer(), given, self._trial.context)) is not None:
            call = _Call(filled, self._known.values, self._trial.context)
            incomplete = np.flatnonzero(given.gaps().any(axis=0))[:_COLUMNS_AFTER_FAILURE]
            self._probe(call, [given.names[column] for column in incomplete])

    def _probe(self, call: _Call, names: Iterable[str]) -> None:
        for name in names:
            truth = call.truth[:, call.filled.names.index(name)]
            require_no_lookup(self._new_imputer(), call.filled, name, truth, call.context)

    def _rows(self, table: pd.DataFrame) -> Array | None:
        """Which of the trial's rows these are, if that is known and they stand in order."""
        if table.index.name == "row":
            return table.index.to_numpy() if table.index.is_monotonic_increasing else None
        return np.arange(len(table)) if len(table) == len(self._known.values) else None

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


def require_no_lookup(
    imputer: CheckedImputer, filled: Matrix, name: str, truth: Array, context: Context
) -> None:
    """Steps 2 and 3 for one column of a filled table. `truth` has its values, where known."""
    column, known = filled.names.index(name), np.flatnonzero(~np.isnan(truth))
    if len(known) < 2:
        return
    kept, asked = known[0], known[1:]
    emptied = filled.with_values(filled.values.copy(order="F"))
    emptied.values[:, column] = truth
    tolerance = _tolerance(emptied, column)
    emptied.values[np.arange(len(truth)) != kept, column] = np.nan
    if (answer := _answer(imputer, emptied, context)) is None:
        return
    fills = answer.values[asked, column]
    if not _beyond_chance(fills, truth[asked], tolerance, _FINDING):
        return
    returned = asked[np.abs(fills - truth[asked]) <= tolerance]
    others = np.delete(filled.values[known], column, axis=1)
    if _follows_other_cells(imputer, emptied, answer, column, returned, context):
        return
    if _is_recoding(others, truth[known]):
        return
    raise LookupDetectedError(
        f"It looks up hidden cells outside the table that it is given: with column {name!r} "
        f"emptied but for one cell, it returned {len(returned):,} of the other {len(asked):,} "
        "values exactly."
    )


def _with_first_draw(given: Matrix, column: str, draws: Array) -> Array:
    values, position = given.values.copy(order="F"), given.names.index(column)
    values[np.isnan(values[:, position]), position] = draws[:, 0]
    return values


def _answer(imputer: CheckedImputer, table: Matrix, context: Context) -> Matrix | None:
    """None if the imputer fails, as a sound one may on so odd a table."""
    try:
        with warnings.catch_warnings(), traces.unrecorded():
            warnings.simplefilter("ignore")
            return imputer.complete(table, context)
    except (Exception, SystemExit):
        return None


def _spread(values: Array) -> float:
    return centre_and_spread(values[~np.isnan(values)])[1]


def _tolerance(table: Matrix, column: int) -> float:
    """Outliers must not widen it, so it goes by the distinct values' interquartile range too."""
    values = table.values[:, column]
    if table.levels[column] or np.isnan(values).all():
        return 0.0
    distinct = np.unique(values[~np.isnan(values)])
    quartile_range = distinct[3 * len(distinct) // 4] - distinct[len(distinct) // 4]
    return _EXACT * float(min(_spread(values), quartile_range))


def _agreement(fills: Array, truth: Array, tolerance: float) -> tuple[int, float, float]:
    """The exact returns, their expected share if fills were paired at random, and kappa."""
    ordered = np.sort(truth)
    above = np.searchsorted(ordered, fills + tolerance, side="right")
    chance = float(np.mean(above - np.searchsorted(ordered, fills - tolerance))) / len(truth)
    returned = int((np.abs(fills - truth) <= tolerance).sum())
    kappa = (returned / len(truth) - chance) / (1 - chance) if chance < 1 else 0.0
    return returned, chance, kappa


def _beyond_chance(fills: Array, truth: Array, tolerance: float, level: float) -> bool:
    if not len(truth):
        return False
    returned, chance, kappa = _agreement(fills, truth, tolerance)
    if kappa < (_KAPPA_MANY_VALUES if chance < _RARE_CHANCE else _KAPPA):
        return False
    from scipy.special import bdtrc

    return bool(bdtrc(returned - 1, len(truth), chance) < level)


def _follows_other_cells(
    imputer: CheckedImputer,
    emptied: Matrix,
    answer: Matrix,
    column: int,
    rows: Array,
    context: Context,
) -> bool:
    """Whether the fills move a little when the other numbers do, as those of a formula would.

    A lookup returns the same values, or loses its rows and returns quite different ones.
    """
    if emptied.levels[column]:
        return False
    before = answer.values[rows, column]
    spreads = np.array([_spread(values) for values in emptied.values.T])
    spreads[(emptied.levels > 0) | (np.arange(len(spreads)) == column)] = 0
    noise = np.random.default_rng(0).uniform(-1, 1, emptied.values.shape) * spreads
    # A column without negative values gets none, as the formula may take its root.
    noise = np.where(np.nanmin(emptied.values, axis=0) >= 0, np.abs(noise), noise)
    for size, response in _NOISE_AND_RESPONSE:
        moved = _answer(imputer, emptied.with_values(emptied.values + size * noise), context)
        if moved is None:
            return False
        changes = np.abs(moved.values[rows, column] - before) / _spread(before)
        if (changed := changes > 1e-9).mean() >= 0.25:
            return bool(np.median(changes[changed]) < response)
    return False


def _is_recoding(others: Array, values: Array) -> bool:
    """Whether the table shows the values to follow from other cells, as age groups from age."""
    from sklearn.model_selection import KFold, cross_val_predict
    from sklearn.tree import DecisionTreeClassifier

    codes = np.unique(values, return_inverse=True)[1]
    if not others.shape[1] or codes.max() >= len(codes) // 2:
        return False
    distinct = np.unique(np.column_stack([others, codes]), axis=0)
    for source in distinct.T[:-1]:
        order = np.argsort(source, kind="stable")
        tied, changes = np.diff(source[order]) == 0, np.diff(distinct[order, -1]) != 0
        if not (tied & changes).any() and (tied.mean() >= 0.5 or changes.sum() == codes.max()):
            return True
    ranks = pd.DataFrame(others).rank(method="dense").fillna(0).to_numpy()
    # Leaves of three rows keep the tree from learning repeated rows by heart.
    tree = DecisionTreeClassifier(min_samples_leaf=3, random_state=0)
    predicted = cross_val_predict(tree, ranks, codes, cv=KFold(5, shuffle=True, random_state=0))
    return _agreement(predicted, codes, 0.0)[2] >= _KAPPA
