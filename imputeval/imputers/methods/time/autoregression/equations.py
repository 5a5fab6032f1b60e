"""The equations of a vector autoregression, and draws of their parameters from complete series.

Column j's equation has its own lags, the other columns' first lags, the known terms, and the
innovations of the columns before j in the same step. Together the equations turn a row's features
into independent standard normal innovations, by one matrix of weights.

A row near the start of its group lacks some lags. Rows fall into classes by the lags that they
have, and each class has its own equations.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.methods.time.autoregression.selection import Choice
from imputeval.imputers.methods.time.autoregression.terms import Prior, waves
from imputeval.tables.rows.timeline import Timeline

# Columns predict one another through this many lags.
_SHARED_LAGS = 2
# Features are made for about this many cells at a time, which bounds memory.
_CELLS_AT_ONCE = 50_000
# A class learns from its own rows alone if it has this many for each column, and 30 more.
_ROWS_A_COLUMN, _ROWS_A_CLASS = 10, 30
# Ridge penalties by `Prior`. Those from `FAR_LAG` on are only where the search starts.
_FIRST_RIDGES = (1e-6, 0.25, 10.0, 30.0, 3.0, 3.0, 1.0)
# Imputed values confirm whatever relation they were drawn under, so the other columns' lags and
# innovations are shrunk by these times the likeliest penalty. Chosen on short economic series.
_OTHER_COLUMNS_FACTORS = 2.0, 1.5


@dataclass(frozen=True)
class Layout:
    """A row's features: the value of `columns[k]` `lags[k]` steps ago, the terms, and the waves.

    The first features are the row's own values. `priors` is equations × features, with -1 for a
    feature that is not in the equation. Class c has at least `depths[c]` earlier rows.
    """

    lags: Array
    columns: Array
    frequencies: Array
    priors: Array
    depths: Array

    @classmethod
    def of(cls, choices: list[Choice], term_priors: Array, *, short_panel: bool) -> "Layout":
        width = len(choices)
        longest = max(choice.lags[-1] for choice in choices)
        shared = range(min(_SHARED_LAGS, longest) + 1)
        cells = {(lag, column) for lag in shared for column in range(width)}
        cells |= {(lag, column) for column, choice in enumerate(choices) for lag in choice.lags}
        lags, columns = np.array(sorted(cells)).T.copy()
        frequencies = np.unique([f for choice in choices for f in choice.frequencies])
        priors = []
        for column, choice in enumerate(choices):
            of_cells = np.where((lags > 0) & (lags <= _SHARED_LAGS), Prior.OTHER_LAG, -1)
            own = (columns == column) & np.isin(lags, choice.lags)
            of_cells[own] = np.where(short_panel & (lags[own] > 1), Prior.FAR_LAG, Prior.OWN_LAG)
            of_waves = np.where(np.isin(frequencies, choice.frequencies), Prior.FLAT, -1)
            priors.append(np.r_[of_cells, term_priors, of_waves.repeat(2)])
        distinct = np.unique(lags)
        # The few first rows of a long series need no class for every number of lags.
        kept = short_panel | (distinct <= 2) | (np.diff(distinct, append=-1) != 1)
        return cls(lags, columns, frequencies, np.array(priors), distinct[kept])

    @cached_property
    def feature_lags(self) -> Array:
        return np.pad(self.lags, (0, self.priors.shape[1] - len(self.lags)))


class Features:
    """Makes the features of any rows from the series as now filled. `values` is not copied."""

    def __init__(self, layout: Layout, values: Array, terms: Array, timeline: Timeline) -> None:
        self.layout, self.values = layout, values
        self.classes = np.searchsorted(layout.depths, timeline.earlier_rows, side="right") - 1
        self._terms = np.hstack([terms, waves(timeline.times, layout.frequencies)])
        self.rows_at_once = _CELLS_AT_ONCE // values.shape[1]

    def by_class(self, start: int, stop: int) -> Iterator[tuple[int, Array, Array]]:
        """For each class among these rows: its number, its rows and their features.

        A lag that the class lacks holds some other cell's value, and gets no weight.
        """
        layout, width, classes = self.layout, self.values.shape[1], self.classes[start:stop]
        for number in np.flatnonzero(np.bincount(classes)).tolist():
            rows = start + np.flatnonzero(classes == number)
            cells = rows[:, None] * width + (layout.columns - layout.lags * width)
            yield number, rows, np.hstack([self.values.take(cells, mode="clip"), self._terms[rows]])


class Equations:
    """Draws the weights, and carries the ridge penalties from one draw to the next."""

    def __init__(self, features: Features) -> None:
        self._features = features
        shape = (len(features.layout.depths), features.values.shape[1], 1)
        self._ridges = np.tile(_FIRST_RIDGES, shape)

    def draw(self, rng: np.random.Generator) -> Array:
        """Weights, as classes × equations × features."""
        features, layout = self._features, self._features.layout
        width, size = layout.priors.shape
        grams = np.zeros((len(layout.depths), size, size))
        for start in range(0, len(features.values), features.rows_at_once):
            for number, _, values in features.by_class(start, start + features.rows_at_once):
                grams[number] += values.T @ values
        counts = np.bincount(features.classes, minlength=len(grams))
        weights = np.zeros((len(grams), width, size))
        for number, depth in enumerate(layout.depths):
            alone = counts[number] >= _ROWS_A_CLASS + _ROWS_A_COLUMN * width
            used = slice(number, number + 1 if alone else None)
            gram, rows = grams[used].sum(axis=0), int(counts[used].sum())
            priors = np.where(layout.feature_lags <= depth, layout.priors, -1)
            for column in range(width):
                own = np.flatnonzero(priors[column] >= 0)
                # The predictors and then the column itself, as combinations of the features.
                basis = np.zeros((len(own) + column + 1, size))
                basis[np.arange(len(own)), own] = basis[-1, column] = 1.0
                basis[len(own) : -1] = weights[number, :column]
                kinds = np.append(priors[column, own], np.full(column, Prior.SAME_STEP))
                slopes, sigma = _draw_regression(
                    basis @ gram @ basis.T, rows, kinds, self._ridges[number, column], rng
                )
                weights[number, column] = (basis[-1] - slopes @ basis[:-1]) / sigma
        return weights


def _draw_regression(
    gram: Array, rows: int, kinds: Array, ridges: Array, rng: np.random.Generator
) -> tuple[Array, float]:
    """Draw the slopes and σ of a ridge regression, whose response comes last in `gram`.

    `ridges` moves one step towards the greatest marginal likelihood (MacKay, 1992), in place.
    """
    from scipy.linalg.lapack import dtrtri

    cross, moments = gram[:-1, :-1], gram[:-1, -1]
    # A wandering column has a large variance, and its lags predict any other such column by chance.
    variances = np.where(
        kinds == Prior.OTHER_LAG, np.maximum(cross.diagonal() / (rows or 1), 1e-3), 1.0
    )
    penalties = ridges[kinds] * variances + 1e-11 * np.abs(cross).sum(axis=1)  # above rounding
    root = dtrtri(np.linalg.cholesky(cross + np.diag(penalties)), lower=1)[0]
    slopes = root.T @ (root @ moments)
    spent = (1 - penalties * np.square(root).sum(axis=0)).clip(0)  # degrees of freedom
    squares = max(gram[-1, -1] - slopes @ (2 * moments - cross @ slopes), 0.0) + 1e-6 * rows
    freedom = rows - spent.sum()
    if freedom < 5:  # too few to estimate σ: the rest have a typical change as their residual
        squares, freedom = squares + 5 - freedom, 5
    used = np.bincount(kinds, spent, len(ridges))
    sizes = np.bincount(kinds, variances * np.square(slopes), len(ridges))
    least = 1.0 if rows < 2 * len(kinds) else 1e-4
    likeliest = squares / freedom * (used + 1e-9) / (sizes + 1e-12)
    likeliest[[Prior.OTHER_LAG, Prior.SAME_STEP]] *= _OTHER_COLUMNS_FACTORS
    ridges[Prior.FAR_LAG :] = likeliest[Prior.FAR_LAG :].clip(least, 10.0 * rows + 10)
    sigma = float(np.sqrt(squares / rng.chisquare(freedom)))
    return slopes + sigma * root.T @ rng.standard_normal(len(slopes)), sigma
