"""How much other rows say about a column, beyond what the row's own cells say."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.tables.matrix import Matrix, standardised

# These bound the cost: the columns that are read, those that are tested, and the rows of a test.
_MAX_COLUMNS, _MAX_TARGETS, _MAX_ROWS = 60, 12, 2000
# A test has at most so many predictors, and at least so many rows for each.
_MAX_PREDICTORS, _ROWS_A_PREDICTOR = 10, 10
_MIN_ROWS = 15
# A smooth curve has so many knots.
_KNOTS = 10
# Values are clipped at so many standard deviations, so that two outliers cannot make a gain.
_MAX_DEVIATIONS = 4.0
# A column of which the others leave less than this share of the variance needs no other rows.
_LEAST_UNEXPLAINED = 1e-4
# Where a fitted curve leaves less than this, what remains may be the curve's own misfit.
_LEAST_BEYOND_GIVEN = 0.03

# From a column's values to a prediction of each from other rows, or NaN where there is none.
FromOtherRows = Callable[[Array], Array]


@dataclass(frozen=True)
class Gain:
    """The `share` of a column's remaining squared error that other rows remove, and its z-score."""

    column: str
    share: float
    z: float


class StandardisedColumns:
    """A table's columns as standardised numbers, those with the most gaps first.

    A category counts as the indicator of its commonest level.
    """

    def __init__(self, table: pd.DataFrame) -> None:
        gaps = table.isna().to_numpy().sum(axis=0)
        chosen = np.argsort(-gaps, kind="stable")[:_MAX_COLUMNS]
        matrix = Matrix.of(table.iloc[:, chosen])
        for values in (matrix.values[:, c] for c in np.flatnonzero(matrix.levels > 2)):
            known = ~np.isnan(values)
            values[known] = (
                values[known] == np.bincount(values[known].astype(int), minlength=1).argmax()
            )
        self.names, self.values = matrix.names, standardised(matrix.values)
        self.incomplete = [
            name for name, count in zip(self.names, gaps[chosen], strict=True) if count
        ]

    def of(self, name: str) -> Array:
        return self.values[:, self.names.index(name)]

    def gains(
        self, targets: Sequence[str], source: FromOtherRows, given: FromOtherRows | None = None
    ) -> list[Gain]:
        """What `source` adds to a regression of each target on other columns, and on `given`."""
        found = (self._gain(name, source, given) for name in targets[:_MAX_TARGETS])
        return [gain for gain in found if gain]

    def _gain(self, name: str, source: FromOtherRows, given: FromOtherRows | None) -> Gain | None:
        values = self.of(name).clip(-_MAX_DEVIATIONS, _MAX_DEVIATIONS)
        pair = np.column_stack([values, source(values)])
        rows = np.flatnonzero(~np.isnan(pair).any(axis=1))
        if len(rows) < _MIN_ROWS:
            return None
        if len(rows) > _MAX_ROWS:
            rows = np.random.default_rng(0).choice(rows, _MAX_ROWS, replace=False)
        others = np.nan_to_num(np.delete(self.values[rows], self.names.index(name), axis=1))
        count = min(_MAX_PREDICTORS, len(rows) // _ROWS_A_PREDICTOR)
        strongest = np.argsort(-np.abs(values[rows] @ others))[:count]
        design = np.column_stack([np.ones(len(rows)), others[:, strongest]])
        if given is not None:
            design = np.column_stack([design, np.nan_to_num(given(values)[rows])])
        products = design.T @ design + 1e-9 * np.eye(design.shape[1])
        residuals = pair[rows] - design @ np.linalg.solve(products, design.T @ pair[rows])
        (own, shared), (_, theirs) = residuals.T @ residuals / len(rows)
        if min(own, theirs) < _LEAST_UNEXPLAINED or shared <= 0:
            return None
        if given is not None and own < _LEAST_BEYOND_GIVEN:
            return None
        share = min(shared**2 / (own * theirs), 1 - 1e-9)
        # Fisher's z. Each pair of rows counts twice, once from either side.
        z = np.arctanh(np.sqrt(share)) * np.sqrt((len(rows) - design.shape[1] - 2) / 2)
        return Gain(name, float(share), float(z))


def neighbours(times: Array, groups: Array) -> FromOtherRows:
    """The mean of the observed values just before and after, within the group."""
    order = np.lexsort((times, groups))

    def predict(values: Array) -> Array:
        rows = order[~np.isnan(values[order])]
        adjacent = groups[rows[1:]] == groups[rows[:-1]]
        earlier, later = rows[:-1][adjacent], rows[1:][adjacent]
        sums, counts = np.zeros((2, len(values)))
        for own, other in ((earlier, later), (later, earlier)):
            sums[own] += values[other]
            counts[own] += 1
        return sums / np.where(counts > 0, counts, np.nan)

    return predict


def smooth_in(measurement: Array) -> FromOtherRows:
    """The fit of a broken line in the measurement, with knots at its quantiles."""
    knots = np.quantile(measurement, np.linspace(0, 1, _KNOTS))
    basis = np.column_stack([np.interp(measurement, knots, hat) for hat in np.eye(_KNOTS)])

    def predict(values: Array) -> Array:
        known = ~np.isnan(values)
        return np.asarray(basis @ np.linalg.lstsq(basis[known], values[known], rcond=None)[0])

    return predict


def rest_of_group(groups: Array) -> FromOtherRows:
    """The mean of the group's other observed values."""

    def predict(values: Array) -> Array:
        own, observed = np.nan_to_num(values), ~np.isnan(values)
        counts = np.bincount(groups, observed)[groups] - observed
        sums = np.bincount(groups, own)[groups] - own
        return np.asarray(sums / np.where(counts > 0, counts, np.nan))

    return predict
