"""Choosing observed cells to hide, so that they are at least as hard to fill as the real gaps."""

from collections.abc import Iterator

import numpy as np

from imputeval.core.protocols import Array
from imputeval.scores.energy_i_wide.coordinates import Coordinates
from imputeval.tables.matrix import Matrix

# The average chance of losing cells stays below 1, so that some rows can still be favoured.
_MAX_CHANCE = 0.85
# Added to the diagonal of the correlation matrix, which a factor's indicators make singular.
_RIDGE = 0.1
# Slopes count only if their chi-square is so many standard deviations above its mean under MCAR.
_MIN_Z = 3.0
# Near-perfect separation would make the slopes infinite; this lets them double at most.
_MIN_WITHIN_VARIANCE = 0.5
# The observed rows end at this quantile, so that one outlier does not extend their range.
_EDGE_QUANTILE = 0.99
# A column needs extrapolation if this share of its gaps lies beyond that; under MCAR, 1% do.
_MIN_SHARE_BEYOND = 0.25


class PatternSampler:
    """Copies the real patterns of gaps to other rows, more often to rows like the incomplete ones.

    1. Each group draws a donor among the groups with gaps, and is offered its patterns row by row.
    2. It takes them with a chance that depends only on the columns that they leave visible, so
       the new gaps are MAR. Its own gaps play no part: under MAR they may depend on the values
       about to be hidden.
    3. Where real gaps lie beyond the observed rows, all groups at that edge take such patterns.
    4. No column is emptied, and no row unless its donor's is empty.

    `truth` and `gaps` are those of `HeldOutCells`, and `groups` numbers each row's group from 0.
    `share` is the share to hide of the column with the most gaps.
    """

    def __init__(
        self, truth: Matrix, gaps: Array, groups: Array, coordinates: Coordinates, share: float
    ) -> None:
        self._observed, self._groups, self._coordinates = ~truth.gaps(), groups, coordinates
        self._patterns = with_follow_ups(gaps, unasked=truth.gaps() & ~gaps)
        self._sizes = np.bincount(groups)
        self._rows_by_group = np.argsort(groups, kind="stable")
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._place_in_group = np.argsort(self._rows_by_group) - self._starts[groups]
        self._donors = np.unique(groups[gaps.any(axis=1)])
        self._group_level_columns = self._constant_within_groups(truth.values)
        highest_gap_share = gaps[np.isin(groups, self._donors)].mean(axis=0).max()
        chance = min(share / highest_gap_share, _MAX_CHANCE)
        self._intercept = np.log(chance / (1 - chance))
        self._slopes = gap_slopes(coordinates.observed, gaps)
        self._edges = list(self._find_edges(gaps, share))

    def sample(self, rng: np.random.Generator) -> Array:
        """A mask of the observed cells to hide."""
        groups, observed = self._groups, self._observed
        donors = rng.choice(self._donors, len(self._sizes))
        log_odds = self._intercept + self._group_means(self._log_odds(self._patterns_of(donors)))
        taken = rng.logistic(size=len(donors)) < log_odds
        for edge, beyond in self._edges:
            donors[edge], taken[edge] = rng.choice(beyond, len(edge)), True
        patterns = self._patterns_of(donors)
        hidden = patterns & observed & taken[groups, None]

        # Imputers need not cope with an empty row unless the real table has one.
        hidden[(hidden == observed).all(axis=1) & ~patterns.all(axis=1)] = False
        for column in self._group_level_columns:
            hidden[:, column] = observed[:, column] & np.isin(groups, groups[hidden[:, column]])
        for column in np.flatnonzero(hidden.any(axis=0) & (hidden == observed).all(axis=0)):
            hidden[groups == rng.choice(groups[observed[:, column]])] = False
        return np.asarray(hidden)

    def _patterns_of(self, donors: Array) -> Array:
        """Each row's pattern: that of the row at the same place in its group's donor."""
        donors = donors[self._groups]
        places = self._starts[donors] + self._place_in_group % self._sizes[donors]
        return np.asarray(self._patterns[self._rows_by_group[places]])

    def _group_means(self, values: Array) -> Array:
        return np.asarray(np.bincount(self._groups, values) / self._sizes)

    def _find_edges(self, gaps: Array, share: float) -> Iterator[tuple[Array, Array]]:
        """For each column that needs extrapolation: the outermost observed groups, and the groups
        with gaps beyond them. Hiding only part of that edge would let the imputer interpolate."""
        for column in np.flatnonzero(self._slopes.any(axis=0)):
            mostly_seen = (gaps[gaps[:, column]].mean(axis=0) < 0.5)[self._coordinates.column_of]
            slopes = self._slopes[:, column] * mostly_seen
            position = self._group_means(self._coordinates.observed @ slopes)
            lacking = np.unique(self._groups[gaps[:, column]])
            having = np.setdiff1d(self._groups[self._observed[:, column]], lacking)
            if len(having):
                beyond = lacking[position[lacking] > np.quantile(position[having], _EDGE_QUANTILE)]
                if (share_beyond := len(beyond) / len(lacking)) > _MIN_SHARE_BEYOND:
                    outermost = having[np.argsort(-position[having], kind="stable")]
                    yield outermost[: int(share_beyond * share * len(having))], beyond

    def _log_odds(self, patterns: Array) -> Array:
        """Each row's log odds of having its pattern, relative to the average row."""
        visible = self._coordinates.observed * ~patterns[:, self._coordinates.column_of]
        total = (visible @ self._slopes * patterns).sum(axis=1)
        # Columns that go missing together have much the same slopes: a plain sum would overcount.
        return np.asarray(total / np.sqrt(patterns.sum(axis=1).clip(1)))

    def _constant_within_groups(self, values: Array) -> Array:
        """Columns to hide in whole groups, as one visible row would reveal the others."""
        if self._sizes.max() == 1:
            return np.array([], np.intp)
        ordered = values[self._rows_by_group]
        low, high = np.fmin.reduceat(ordered, self._starts), np.fmax.reduceat(ordered, self._starts)
        return np.flatnonzero(~(low < high).any(axis=0))


def with_follow_ups(gaps: Array, unasked: Array) -> Array:
    """The real patterns, with a follow-up question hidden whenever its condition is.

    A visible follow-up would reveal the condition. A column counts as a condition if the
    follow-up is unasked wherever that column has a gap.
    """
    patterns = gaps.copy()
    for column in np.flatnonzero(unasked.any(axis=0)):
        conditions = ~gaps[~unasked[:, column]].any(axis=0)
        patterns[:, column] |= gaps[:, conditions].any(axis=1)
    return patterns


def gap_slopes(points: Array, gaps: Array) -> Array:
    """Coordinates × columns: how each column's log odds of a gap rise with each coordinate.

    These are Fisher's linear discriminants, or zero for a column whose gaps look MCAR.
    """
    (rows, width), shares = points.shape, gaps.mean(axis=0)
    information = rows * np.maximum(shares * (1 - shares), 1e-9)
    mean_differences = points.T @ (gaps - shares) / information
    slopes = np.linalg.solve(points.T @ points / rows + _RIDGE * np.eye(width), mean_differences)
    chi_square = (slopes * mean_differences).sum(axis=0) * information
    significant = chi_square > width + _MIN_Z * np.sqrt(2 * width)
    # The slopes above use the total covariance; a discriminant uses that within the two classes.
    within_variance = (1 - chi_square / rows).clip(_MIN_WITHIN_VARIANCE)
    return np.asarray(np.where(significant, slopes, 0.0) / within_variance)
