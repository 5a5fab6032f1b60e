"""The part that each column plays in an autoregression."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.context import Context
from imputeval.core.protocols import Array
from imputeval.dependent_rows.group_columns import group_columns
from imputeval.tables.matrix import Matrix, centre_and_spread, standardised
from imputeval.tables.rows.timeline import Timeline

# One autoregression fills at most this many columns, with as many more as predictors.
_TOGETHER = 12
# The commonest levels of a column get an indicator, and the first columns of levels get any.
_INDICATORS, _MOST_KNOWN = 10, 60


@dataclass(frozen=True)
class Roles:
    """`numbers` follow the autoregression and `levels` a Markov chain. `fixed` only predict.

    The time, a constant, and a column that the time decides in a panel are in none of them.
    """

    numbers: list[int]
    levels: list[int]
    fixed: list[int]

    @classmethod
    def of(cls, matrix: Matrix, context: Context) -> "Roles":
        of_group = [] if context.groups is None else group_columns(matrix, context.groups)
        times = Timeline.of(context).times
        by_time = np.argsort(times, kind="stable")
        same_time = np.diff(times[by_time]) == 0
        roles = cls([], [], [])
        for column, (name, values) in enumerate(zip(matrix.names, matrix.values.T, strict=True)):
            observed = values[~np.isnan(values)]
            at_ends = (observed == observed.min()) | (observed == observed.max())
            agrees = np.diff(values[by_time])[same_time] == 0
            set_by_time = same_time.sum() > len(times) / 2 and agrees.all()
            if name == context.time or observed.min() == observed.max():
                continue
            if set_by_time and len(observed) == len(values):
                continue
            if column in of_group:
                roles.fixed.append(column)
            elif matrix.levels[column] or (at_ends.all() and len(observed) > 4):
                roles.levels.append(column)
            else:
                roles.numbers.append(column)
        return roles


@dataclass(frozen=True)
class Predictors:
    """Complete columns as standardised numbers, or as centred indicators of their `levels`."""

    columns: Array
    levels: Array
    centres: Array
    spreads: Array

    @classmethod
    def of(cls, matrix: Matrix, columns: list[int]) -> "Predictors":
        features: list[tuple[float, ...]] = []
        for column in columns:
            values = matrix.values[:, column]
            if not matrix.levels[column]:
                features.append((column, np.nan, *centre_and_spread(values)))
                continue
            levels, counts = np.unique(values, return_counts=True)
            for place in np.argsort(-counts, kind="stable")[1 : _INDICATORS + 1]:
                features.append((column, levels[place], counts[place] / len(values), 0.5))
        sources, *rest = np.array(features[:_MOST_KNOWN]).reshape(-1, 4).T
        return cls(sources.astype(np.intp), *rest)

    def values(self, matrix: Matrix) -> Array:
        values = matrix.values[:, self.columns]
        coded = np.where(np.isnan(self.levels), values, values == self.levels)
        return np.asarray((coded - self.centres) / self.spreads)


def related_sets(
    start: Matrix, numbers: list[int], wanted: list[int], timeline: Timeline
) -> list[tuple[list[int], list[int]]]:
    """The columns of each autoregression, and those of them that it fills.

    The cost of one autoregression grows with the cube of its columns. So the `wanted` columns of a
    wide table are divided into sets whose changes are correlated, each with its best predictors.
    """
    if len(numbers) <= 2 * _TOGETHER:
        return [(numbers, wanted)] if wanted else []
    changes = np.diff(standardised(start.values[:, numbers]), axis=0)[~timeline.is_first[1:]]
    changes = standardised(changes)
    likeness = np.abs(changes.T @ changes)
    left, sets = np.flatnonzero(np.isin(numbers, wanted)), []
    while len(left):
        filled = left[np.argsort(-likeness[left[0], left], kind="stable")[:_TOGETHER]]
        use = likeness[filled].max(axis=0)
        use[filled] = np.inf
        members = np.argsort(-use, kind="stable")[: len(filled) + _TOGETHER]
        sets.append(([numbers[m] for m in members], [numbers[f] for f in filled]))
        left = np.setdiff1d(left, filled)
    return sets
