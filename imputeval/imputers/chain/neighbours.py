"""Chained equations for rows in time: the previous and the next row are predictors too.

1. Start each gap from linear interpolation within its group.
2. In each sweep, fit a model of each incomplete column on the row's other columns and on the
   values before and after it.
3. Redraw the gaps in every second row, and then those in the rows between. Redrawn at once, two
   adjacent gaps would each follow the other's former value, and lose their correlation.

Reference: van Buuren (2018), Flexible Imputation of Missing Data, 2nd edition, section 4.5.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from imputeval.contracts import traces
from imputeval.core.protocols import Array
from imputeval.files.names import unique_names
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.matrix import Matrix, centre_and_spread
from imputeval.tables.rows.timeline import Timeline

if TYPE_CHECKING:
    from imputeval.core.context import Context
    from imputeval.imputers.chain.imputer import ChainedImputer

# A change moves one row along a run at each redraw, so each fit is drawn from several times.
_REDRAWS = 3
# With more columns that change over time than this, a model sees only its own column's neighbours.
_MOST_SHARED = 8


def impute_in_time(
    imputer: ChainedImputer, matrix: Matrix, context: Context, rng: np.random.Generator
) -> Matrix:
    timeline, width = Timeline.of(context), len(matrix.names)
    start = [_start(matrix, column, timeline, rng, imputer) for column in range(width)]
    neighbours = _Neighbours(matrix, start, timeline, context.time)
    chain = Chain(neighbours.extended.frame())
    for column in chain.incomplete:
        chain.fill(column, start[column][chain.missing_rows[column]])
    early = imputer.for_early_sweeps(chain)
    for sweep in range(imputer.sweeps):
        method = imputer if sweep == imputer.sweeps - 1 else early
        for column, gaps in chain.missing_rows.items():
            model = method.learn(chain, column, neighbours.predictors(column), rng)
            halves = [rows for half in (0, 1) if len(rows := gaps[gaps % 2 == half])]
            for rows in halves * (_REDRAWS if (np.diff(gaps) == 1).any() else 1):
                drawn = model.draw(chain.matrix.values[rows], 1, RandomDraws(rng, len(rows)))
                chain.fill(column, drawn[:, 0], rows)
                neighbours.refresh(chain, column, rows)
            traces.record(matrix.names[column], chain.imputed_values(column))
    return matrix.with_values(chain.matrix.values[:, :width])


def _start(
    matrix: Matrix,
    column: int,
    timeline: Timeline,
    rng: np.random.Generator,
    imputer: ChainedImputer,
) -> Array:
    """The column interpolated. A group without any value starts from observed ones."""
    values = matrix.values[:, column]
    start = timeline.interpolated(values, levels=bool(matrix.levels[column]))
    observed, empty = np.sort(values[~np.isnan(values)]), np.isnan(start)
    start[empty] = (
        rng.choice(observed, empty.sum())
        if imputer.starts_at_random
        else observed[len(observed) // 2]
    )
    return start


class _Neighbours:
    """The further columns that hold previous and next values. `extended` is the table with them."""

    def __init__(
        self, matrix: Matrix, start: list[Array], timeline: Timeline, time: str | None
    ) -> None:
        self._timeline, self._table = timeline, Chain(matrix.frame())
        self._is_numeric = matrix.levels == 0
        follows = ~timeline.is_first[1:]
        intervals = np.diff(timeline.times)[follows]
        self._uneven = bool(len(intervals)) and intervals.max() > 1.5 * intervals.min()
        changing = [
            column
            for column, name in enumerate(matrix.names)
            if name != time and (np.diff(start[column])[follows] != 0).any()
        ]
        self._shared = len(changing) <= _MOST_SHARED
        incomplete = np.flatnonzero(matrix.gaps().any(axis=0)).tolist()
        self._positions: dict[int, range] = {}
        self._persistence: dict[int, tuple[float, float]] = {}
        values, names, dtypes = [*matrix.values.T], [*matrix.names], [*matrix.dtypes]
        for column in sorted({*incomplete, *(changing if self._shared else ())}):
            self._persistence[column] = _mean_and_correlation(matrix.values[:, column], follows)
            added = self._values(column, start[column], np.arange(len(timeline.times)))
            self._positions[column] = range(len(values), len(values) + len(added))
            values += added
            names += [f"{matrix.names[column]} nearby"] * len(added)
            dtypes += [matrix.dtypes[column]] * len(added)
        self.extended = Matrix(np.array(values).T, unique_names(names), dtypes)

    def predictors(self, column: int) -> Array:
        others = self._table.others(column).tolist()
        sources = self._positions if self._shared else [column]
        return np.array(others + [p for source in sources for p in self._positions[source]])

    def refresh(self, chain: Chain, column: int, redrawn: Array) -> None:
        """Pass a column's new values on to the rows beside them."""
        rows = np.union1d(redrawn - 1, redrawn + 1).clip(0, len(self._timeline.times) - 1)
        added = self._values(column, chain.matrix.values[:, column], rows)
        for position, values in zip(self._positions[column], added, strict=True):
            chain.fill(position, values, rows)

    def _values(self, column: int, values: Array, rows: Array) -> list[Array]:
        """The previous and the next value of these rows and, if steps are uneven, the line between.

        A group's first row has no previous value, and gets what its next value predicts for it.
        Likewise its last row. A row that is alone gets the same value as any other such row.
        """
        first, last = self._timeline.is_first[rows], self._timeline.is_last[rows]
        alone = first & last
        before = np.where(alone, rows, np.where(first, rows + 1, rows - 1))
        after = np.where(alone, rows, np.where(last, rows - 1, rows + 1))
        previous, following = values[before], values[after]
        mean, correlation = self._persistence[column]
        if not self._is_numeric[column]:
            return [np.where(alone, round(mean), side) for side in (previous, following)]
        for side, absent in ((previous, first), (following, last)):
            side[absent] = mean + correlation**2 * (side[absent] - mean)  # two steps apart
            side[alone] = mean
        if not self._uneven:
            return [previous, following]
        times = self._timeline.times
        span = np.where(before == after, np.inf, times[after] - times[before])
        share = np.where(before == after, 0.5, (times[rows] - times[before]) / span)
        return [previous, following, previous + share * (following - previous)]


def _mean_and_correlation(values: Array, follows: Array) -> tuple[float, float]:
    """A column's mean, and the correlation of its adjacent observed values."""
    mean, spread = centre_and_spread(values[~np.isnan(values)])
    changes = np.diff((values - mean) / spread)[follows]
    changes = changes[~np.isnan(changes)]
    return mean, max(1 - float(np.square(changes).mean()) / 2, 0.0) if len(changes) else 0.0
