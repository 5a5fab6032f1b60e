"""The imputer `balanced`."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd

from imputeval.contracts.checked import CheckedImputer
from imputeval.core.context import NO_CONTEXT, Context
from imputeval.core.options import Bounds
from imputeval.core.protocols import Array
from imputeval.core.specs import ImputerSpec
from imputeval.core.traits import ImputerTraits
from imputeval.imputers.methods.time.base import in_time_order
from imputeval.tables.matrix import Matrix, centre_and_spread
from imputeval.tables.onehot import Encoder
from imputeval.tables.rows.timeline import Timeline

# A row's best version depends on the other rows' choices, so one pass is not enough.
_PASSES = 3
# Rows are balanced this many at a time, so that time and memory grow only linearly with them.
_BLOCK = 500
# The weight of means and variances. The energy distance alone would shrink variances a little.
_MOMENT_WEIGHT = 0.15
# In a series, averaging may cost a column this share of its variance. A lag correlation is then
# too high by at most about the same share.
_VARIANCE_LOST = 0.05
# In a column with this many observed values, interpolation has at most half the weight.
_SHORT_SERIES = 100


@dataclass(frozen=True)
class Balanced:
    """Impute `candidates` times by `imputer`, and take each row from one of those tables so that
    the result as a whole is nearest the average of them all, in energy distance.

    1. Impute the table `candidates` times, and choose a version of each row at random.
    2. For each row in turn, choose the version that brings the chosen rows nearest to all versions
       together: in energy distance, and in the means and variances of the numbers.
    3. Make three such passes.

    This removes most of the Monte Carlo error of a single completed table. Never pool it: its
    tables hardly differ. New rows must not affect one another, so `imputer` alone fills them.

    With a time, rows from different tables would not join up, so the steps are these:

    1. Average the tables. In a short series, move that mean towards linear interpolation, the
       less so the further apart they are, measured by the spread of the tables.
    2. Add as much of one table's own variation as keeps 95% of each column's variance. Under 200
       rows, half the variance's standard error may be lost. Where the neighbouring rows explain
       most of a column nothing is added, and its fills are smoother than the truth.

    References: the choice is a discrete form of Mak and Joseph's (2018) support points, Annals of
    Statistics 46(6A). On averaging forecasts, see Bates and Granger (1969), Operational Research
    Quarterly 20(4).
    """

    imputer: ImputerSpec = "mice_cart"
    candidates: Annotated[int, Bounds(ge=1, le=100)] = 10

    @property
    def deterministic(self) -> bool:
        return ImputerTraits.of(self.imputer).deterministic

    @property
    def numeric_only(self) -> bool:
        return ImputerTraits.of(self.imputer).numeric_only

    @property
    def long_form(self) -> bool | None:
        return ImputerTraits.of(self.imputer).long_form

    @property
    def uses_model(self) -> bool:
        return ImputerTraits.of(self.imputer).uses_model

    @property
    def notes(self) -> Sequence[str]:
        return ImputerTraits.of(self.imputer).notes

    @property
    def fit(self) -> Callable[..., Any] | None:
        return ImputerTraits.of(self.imputer).fit

    def impute(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
    ) -> pd.DataFrame:
        inner, matrix = CheckedImputer(self.imputer, rng), Matrix.of(table)
        gaps = matrix.gaps()
        fills = np.empty((np.count_nonzero(gaps), 1 if self.deterministic else self.candidates))
        for fill in fills.T:
            fill[:] = Matrix.of(inner.impute(table, context)).values[gaps]
        if context.times is not None or context.wide_form:
            lines = None if context.times is None else _interpolated(table, context)
            matrix.values[gaps] = _towards_mean(matrix, fills, lines)
        else:
            encoder = Encoder.standardising(matrix, every_level=True)
            matrix.values[gaps] = _balance(matrix, encoder, fills, rng)
        return matrix.frame()

    def draw(
        self,
        table: pd.DataFrame,
        column: str,
        n: int,
        rng: np.random.Generator,
        context: Context = NO_CONTEXT,
    ) -> Array:
        matrix = Matrix.of(table)
        encoder = Encoder.standardising(matrix, every_level=True)
        fills = CheckedImputer(self.imputer, rng).draw(table, column, n * self.candidates, context)
        # Shuffled, as neighbouring draws may come from one fit, which separate imputations do not.
        shares = rng.permutation(fills.shape[1]).reshape(n, -1)
        draws = [_balance(matrix, encoder, fills[:, share], rng) for share in shares]
        return matrix.decode(matrix.names.index(column), np.column_stack(draws))


def _interpolated(table: pd.DataFrame, context: Context) -> Array:
    """The table's values, linearly interpolated. A group without any value keeps its gaps."""
    matrix, context, restore = in_time_order(table, context)
    timeline = Timeline.of(context)
    return np.column_stack([timeline.interpolated(values) for values in matrix.values.T])[restore]


def _towards_line(fills: Array, line: Array, observed: int) -> Array:
    """The candidates' mean, moved towards the interpolated `line`.

    A model that was fitted to few values errs in ways that its own draws do not show.
    """
    means = fills.mean(axis=1)
    distances = np.nan_to_num(line - means)
    variance = fills.var(axis=1)[~np.isnan(line)].sum()
    agreement = variance / (variance + distances @ distances) if variance else 0.0
    return np.asarray(means + agreement * _SHORT_SERIES / (_SHORT_SERIES + observed) * distances)


def _towards_mean(matrix: Matrix, fills: Array, lines: Array | None) -> Array:
    """A value for each gap, between the first candidate's and the mean, or the commonest level."""
    result, columns = fills[:, 0].copy(), np.nonzero(matrix.gaps())[1]
    for column in np.unique(columns):
        cells, values = columns == column, matrix.values[:, column]
        own, observed = fills[cells], values[~np.isnan(values)]
        if matrix.levels[column]:
            agreeing = np.column_stack([(own == one[:, None]).mean(axis=1) for one in own.T])
            # A level's variance is the chance that two draws of it differ.
            shares = np.bincount(observed.astype(np.intp)) / len(observed)
            if (1 - agreeing.mean(axis=1)).sum() <= _VARIANCE_LOST * len(values) * (
                1 - shares @ shares
            ):
                result[cells] = own[np.arange(len(own)), agreeing.argmax(axis=1)]
            continue
        means = own.mean(axis=1)
        deviations = (own - means[:, None]) / centre_and_spread(observed)[1]
        lost = np.square(deviations).mean(axis=1).sum() / len(values)
        allowed, centres = _VARIANCE_LOST, means
        if lines is not None:
            # A variance of n normal values has a relative standard error of √(2/n).
            allowed = max(allowed, np.sqrt(2 / len(values)) / 2)
            centres = _towards_line(own, lines[np.isnan(values), column], len(observed))
        kept = np.sqrt(1 - allowed / max(lost, allowed))
        result[cells] = centres + kept * (own[:, 0] - means)
    return result


def _balance(matrix: Matrix, encoder: Encoder, fills: Array, rng: np.random.Generator) -> Array:
    """Choose a value for each gap. `fills` is gaps (listed row by row) × candidates."""
    candidates, counts = fills.shape[1], matrix.gaps().sum(axis=1)
    if candidates == 1 or not encoder.width or not len(fills):
        return fills[:, 0]
    rows, ends = np.flatnonzero(counts), counts.cumsum()
    numeric = matrix.levels[encoder.columns] == 0
    chosen, moment_excess = np.empty(len(fills)), np.zeros(2 * numeric.sum())
    for block in np.array_split(rows, -(-len(rows) // _BLOCK)):
        cells = np.arange(ends[block[0]] - counts[block[0]], ends[block[-1]])
        versions = np.repeat(matrix.values[block][None], candidates, axis=0)
        versions[np.isnan(versions)] = fills[cells].T.ravel()
        points = encoder.encode(versions.swapaxes(0, 1).reshape(-1, len(matrix.names)))
        points = points.reshape(len(block), candidates, -1)
        moments = np.dstack([points[..., numeric], points[..., numeric] ** 2])
        choices = _choose(
            points, moments * np.sqrt(_MOMENT_WEIGHT / encoder.width), moment_excess, rng
        )
        chosen[cells] = fills[cells, np.repeat(choices, counts[block])]
    return chosen


def _choose(points: Array, moments: Array, moment_excess: Array, rng: np.random.Generator) -> Array:
    """A candidate for each row. `points` and `moments` are rows × candidates × features.

    It minimises the energy distance plus the square of `moment_excess`: the sum of the chosen
    moments less its expectation. That is updated in place, so the next block can offset it.
    """
    rows, candidates = points.shape[:2]
    distances = _Distances(points.reshape(rows * candidates, -1))
    choices, firsts = rng.integers(candidates, size=rows), np.arange(rows) * candidates
    weights = np.full(rows * candidates, 1 / candidates)
    weights[firsts + choices] -= 1
    # Each point's summed distance to the average table, less that to the chosen rows.
    distance_excess = distances.weighted_sums(weights)
    within = np.dstack([np.linalg.norm(points - points[:, [c]], axis=2) for c in range(candidates)])
    moments = moments - moments.mean(axis=1, keepdims=True)
    half_squares = np.square(moments).sum(axis=2) / 2
    moment_excess += moments[np.arange(rows), choices].sum(axis=0)
    for _ in range(_PASSES):
        for row, first in enumerate(firsts.tolist()):
            old, own = choices[row], moments[row]
            costs = distance_excess[first : first + candidates] + within[row, old]
            new = (costs + own.dot(moment_excess - own[old]) + half_squares[row]).argmin()
            if within[row, old, new] > 0:
                distance_excess += distances.to(first + old) - distances.to(first + new)
                moment_excess += own[new] - own[old]
                choices[row] = new
    return np.asarray(choices)


class _Distances:
    """Euclidean distances among points, each row of them from one matrix product."""

    def __init__(self, points: Array) -> None:
        squares, ones = np.square(points).sum(axis=1), np.ones(len(points))
        self._left = np.column_stack([points, squares, ones]).astype(np.float32)
        # Adding 1e-3 keeps rounding errors from deciding between equal points.
        self._right = np.vstack([-2 * points.T, ones, squares + 1e-3]).astype(np.float32)

    def to(self, points: int | slice) -> Array:
        squares = self._left[points] @ self._right
        return np.asarray(np.sqrt(np.abs(squares, out=squares), out=squares))

    def weighted_sums(self, weights: Array) -> Array:
        weights = weights.astype(np.float32)
        parts = [self.to(slice(i, i + 64)) @ weights for i in range(0, len(weights), 64)]
        return np.concatenate(parts)
