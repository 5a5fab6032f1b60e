"""Gaps like those of a real table."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from imputeval.core.errors import KeyedInputError, quoted
from imputeval.core.protocols import Array, Data
from imputeval.files.names import unique_names
from imputeval.tables.matrix import Matrix, centre_and_spread, is_categorical
from imputeval.tables.normal import normalise

# These bound the time to learn: a factor's levels, a model's terms, and the rows of `like`.
_MAX_LEVELS, _MAX_TERMS, _MAX_ROWS = 20, 25, 20_000
# Values are clipped at so many standard deviations, so that an outlier cannot decide a slope.
_MAX_DEVIATIONS = 4.0
# Beyond these log odds, a row's earlier gaps determine whether it has this one.
_CERTAIN = 10.0
# Ridge penalties. That on earlier gaps is tiny, so that cells which always go missing together
# in `like` always do so here.
_PENALTY_ON_VALUES, _PENALTY_ON_GAPS = 0.1, 1e-8
# A Newton step moves no row's log odds by more than this, or it diverges under separation.
_MAX_STEP = 4
_NEWTON_STEPS, _TOLERANCE = 40, 1e-6
# A term that repeats those in the model has no variance left, and must not enter by 0 / 0.
_MIN_VARIANCE = 1e-3
# A rough linear prediction of missing drivers will do. The ridge allows collinear columns.
_PREDICTION_STEPS, _PREDICTION_RIDGE = 20, 0.01


@dataclass(frozen=True)
class Imitate:
    """Make gaps like those of `like`, an incomplete table with the same columns.

    1. Order the columns of `like` by their gaps, fewest first.
    2. For each, fit a logistic model of a gap on the row's other values and on its gaps in the
       earlier columns. Terms enter one by one while they improve the BIC.
    3. In the same order, draw the table's gaps from those models, with intercepts set so that
       each column loses the share that it lacks in `like`.
    """

    like: Path | pd.DataFrame
    _mechanisms: dict[Any, "_Mechanism"] = field(default_factory=dict, init=False, repr=False)

    def ampute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        matrix = Matrix.of(table)
        if (key := (*matrix.names, *matrix.dtypes)) not in self._mechanisms:
            self._mechanisms[key] = _Mechanism(self._example(table))
        removed = self._mechanisms[key].gaps(table, rng)
        return matrix.with_values(np.where(removed, np.nan, matrix.values)).frame()

    def _example(self, table: pd.DataFrame) -> pd.DataFrame:
        """`like` in the normal form, with the table's columns and their types."""
        from imputeval.files.formats import read_table
        from imputeval.files.source import ReadOptions

        like = self.like
        frame = like if isinstance(like, pd.DataFrame) else read_table(like, ReadOptions()).frame
        frame = frame.set_axis(unique_names(frame.columns), axis=1)
        if absent := [name for name in table if name not in frame]:
            raise KeyedInputError(
                f"`like` has no column {quoted(absent)}. Give it the table's columns.", "like"
            )
        frame = frame[list(table)]
        if not frame.isna().to_numpy().any():
            raise KeyedInputError(
                "`like` has no gaps in the table's columns. Give an incomplete table.", "like"
            )
        frame = frame.dropna(how="all").iloc[:: 1 + len(frame) // _MAX_ROWS].reset_index(drop=True)
        categorical = [name for name in table if is_categorical(table[name])]
        numeric = [name for name in table if name not in categorical]
        usable = normalise(Data(frame, numeric=numeric, categorical=categorical)).table
        return pd.DataFrame(
            {n: usable[n] if n in usable else np.where(frame[n].isna(), np.nan, 0) for n in table}
        )


@dataclass(frozen=True)
class _ColumnModel:
    """`share` is the column's share of gaps, among rows whose earlier gaps leave it uncertain."""

    column: int
    terms: list[int]
    coefficients: Array
    share: float


class _Mechanism:
    """The logistic models of an example table's gaps, one for each incomplete column."""

    def __init__(self, example: pd.DataFrame) -> None:
        gaps = example.isna().to_numpy()
        self._levels = {
            name: column.value_counts().index[:_MAX_LEVELS].tolist()
            for name, column in example.items()
            if is_categorical(column)
        }
        values, column_of = self._values(example)
        self._scales = np.array([centre_and_spread(v[~np.isnan(v)]) for v in values.T]).T
        # A term |x| lets gaps gather in both tails. Only complete numeric columns get one, as a
        # predicted value lies too near the mean.
        whole = ~gaps.any(axis=0) & ~example.columns.isin(self._levels)
        self._has_absolute_term = whole[column_of]
        design = self._design(_predicted(self._standardised(values)), gaps)
        column_of = np.r_[column_of, column_of[self._has_absolute_term]]
        self._models: list[_ColumnModel] = []
        earlier = np.zeros(gaps.shape[1], bool)
        for column in np.argsort(gaps.sum(axis=0), kind="stable").tolist():
            if gaps[:, column].any():
                candidates = np.r_[False, earlier, column_of != column]
                self._models.append(
                    _fit_column(column, design, gaps[:, column], candidates, len(earlier))
                )
                earlier[column] = True

    def gaps(self, table: pd.DataFrame, rng: np.random.Generator) -> Array:
        removed = np.zeros(table.shape, bool)
        design = self._design(np.nan_to_num(self._standardised(self._values(table)[0])), removed)
        observed = table.notna().to_numpy()
        for model in self._models:
            log_odds = design[:, model.terms] @ model.coefficients
            if (uncertain := np.abs(log_odds) < _CERTAIN).any():
                log_odds[uncertain] += _intercept_shift(log_odds[uncertain], model.share)
            has_more = (observed & ~removed).sum(axis=1) > 1
            removed[:, model.column] = (rng.logistic(size=len(log_odds)) < log_odds) & has_more
            design[:, 1 + model.column] = removed[:, model.column]
        return removed

    def _values(self, table: pd.DataFrame) -> tuple[Array, Array]:
        """Numbers and indicators of levels, with the position of the column behind each."""
        parts = []
        for name, column in table.items():
            if name in self._levels:
                cells = np.asarray(column, dtype=object)[:, None]
                indicators = cells == np.array(self._levels[name], dtype=object)
                parts.append(np.where(pd.isna(cells), np.nan, indicators))
            else:
                own = np.zeros(len(column)) if is_categorical(column) else column.to_numpy()
                parts.append(own[:, None])
        return np.hstack(parts), np.repeat(range(len(parts)), [part.shape[1] for part in parts])

    def _standardised(self, values: Array) -> Array:
        centres, spreads = self._scales
        return np.asarray(((values - centres) / spreads).clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS))

    def _design(self, values: Array, gaps: Array) -> Array:
        """The candidate terms: intercept, gap indicators, values and absolute values."""
        absolute = np.abs(values[:, self._has_absolute_term])
        return np.column_stack([np.ones(len(gaps)), gaps, values, absolute])


def _predicted(values: Array) -> Array:
    """Fill gaps by linear prediction. A constant fill would let a model detect the gaps."""
    gaps, filled = np.isnan(values), np.nan_to_num(values)
    ridge = _PREDICTION_RIDGE * len(values) * np.eye(values.shape[1])
    for _ in range(_PREDICTION_STEPS):
        centred = filled - filled.mean(axis=0)
        precision = np.linalg.inv(centred.T @ centred + ridge)
        filled = filled - 0.5 * gaps * (centred @ precision) / np.diag(precision)
    return np.asarray(filled)


def _fit_column(
    column: int, design: Array, gaps: Array, candidates: Array, width: int
) -> _ColumnModel:
    """Forward selection by the score test, for as long as a term improves the BIC."""
    from scipy.special import expit

    penalty = np.where(np.arange(design.shape[1]) <= width, _PENALTY_ON_GAPS, _PENALTY_ON_VALUES)
    terms = [0]
    while True:
        x, coefficients = design[:, terms], np.zeros(len(terms))
        for _ in range(_NEWTON_STEPS):
            chance = expit(x @ coefficients)
            weighted = x * (chance * (1 - chance))[:, None]
            information = weighted.T @ x + np.diag(penalty[terms])
            gradient = x.T @ (gaps - chance) - penalty[terms] * coefficients
            step = np.linalg.solve(information, gradient)
            coefficients += step / max(1, np.abs(x @ step).max() / _MAX_STEP)
            if np.abs(step).max() < _TOLERANCE:
                break
        # Each candidate's score statistic, given the terms already in the model.
        covariance = weighted.T @ design
        variance = (chance * (1 - chance)) @ design**2
        variance -= (covariance * np.linalg.solve(information, covariance)).sum(axis=0)
        variance = np.abs(variance) + penalty + _MIN_VARIANCE
        chi_squares = ((gaps - chance) @ design) ** 2 / variance * candidates
        chi_squares[terms] = 0
        if chi_squares.max() < np.log(len(gaps)) or len(terms) > _MAX_TERMS:
            uncertain = np.abs(x @ coefficients) < _CERTAIN
            share = chance[uncertain].mean() if uncertain.any() else 0.5
            return _ColumnModel(column, terms, coefficients, share)
        terms.append(int(chi_squares.argmax()))


def _intercept_shift(log_odds: Array, share: float) -> float:
    """What to add to log odds within ±_CERTAIN for their chances to average `share`."""
    from scipy.optimize import brentq
    from scipy.special import expit

    return float(brentq(lambda b: expit(log_odds + b).mean() - share, -3 * _CERTAIN, 3 * _CERTAIN))
