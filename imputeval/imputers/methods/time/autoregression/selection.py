"""Choosing a column's own lags and seasons by BIC."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.methods.time.autoregression.terms import waves
from imputeval.tables.rows.timeline import Timeline

_MOST_LAGS, _ROWS_A_LAG = 13, 12
# With fewer rows, one of the seasonal lags that are tried too often fits by chance.
_ROWS_FOR_A_SEASON = 48
# The choice is clear long before this many rows.
_MOST_ROWS = 20_000


@dataclass(frozen=True)
class Choice:
    lags: tuple[int, ...]
    frequencies: tuple[float, ...] = ()


def choose(
    values: Array, observed: Array, timeline: Timeline, frequencies: Array, seasonal: list[int]
) -> Choice:
    """`values` is the column as now filled. Only its `observed` rows are predicted.

    1. Given two lags and a trend, add the best of the `frequencies` while BIC falls.
    2. Choose the number of lags.
    3. Add the best of the `seasonal` lags, with the one after it, if BIC falls.
    """
    earlier = timeline.earlier_rows
    order = int(min(_MOST_LAGS, observed.sum() // _ROWS_A_LAG, np.median(earlier) // 2))
    rows = _thinned(np.flatnonzero(observed & (earlier >= order)))
    if order < 2 or len(rows) < _ROWS_A_LAG:
        return Choice((1,))
    times = timeline.times[rows]
    trend = np.column_stack([np.ones(len(rows)), (times - times.mean()) / (times.std() or 1)])
    lagged = values[rows[:, None] - np.arange(1, order + 1)]
    candidates = waves(times, frequencies)
    chosen = frequencies[_best_pairs(np.hstack([trend, lagged[:, :2]]), candidates, values[rows])]
    base = np.hstack([trend, waves(times, chosen)])
    lags = list(range(1, _best_order(base, lagged, values[rows]) + 1))

    seasonal = [lag for lag in seasonal if lags[-1] < lag <= np.median(earlier[rows])]
    deep = earlier[rows] > max(seasonal, default=0)
    if seasonal and deep.sum() >= _ROWS_FOR_A_SEASON:
        pairs = np.array([[lag, lag + 1] for lag in seasonal])
        given, rows = np.hstack([base, lagged[:, : len(lags)]])[deep], rows[deep]
        best = _best_pairs(given, values[rows[:, None] - pairs.ravel()], values[rows])
        lags += pairs[best[:1]].ravel().tolist()
    return Choice(tuple(lags), tuple(chosen.tolist()))


def _thinned(rows: Array) -> Array:
    """Rows spread over the series at no fixed interval, which might match a season."""
    if len(rows) <= _MOST_ROWS:
        return rows
    golden_ratio = (1 + 5**0.5) / 2
    return np.asarray(rows[np.arange(len(rows)) * golden_ratio % 1 < _MOST_ROWS / len(rows)])


def _given(gram: Array, columns: slice) -> Array:
    """The cross-products of residuals, after regressing everything on these columns."""
    own = gram[columns, columns]
    ridge = np.diag(1e-12 * own.diagonal() + 1e-6)
    return np.asarray(gram - gram[:, columns] @ np.linalg.solve(own + ridge, gram[columns]))


def _residual_gram(base: Array, candidates: Array, target: Array) -> Array:
    features, count = np.column_stack([base, candidates, target]), base.shape[1]
    return _given(features.T @ features, slice(count))[count:, count:]


def _bic(squares: float, coefficients: int, rows: int) -> float:
    """With Hurvich and Tsai's correction, as plain BIC overfits a few dozen rows."""
    penalty = coefficients * np.log(rows) * rows / max(rows - coefficients - 2, 1e-9)
    return float(rows * np.log(max(squares, 0.0) + 1e-6 * rows) + penalty)


def _best_order(base: Array, lagged: Array, target: Array) -> int:
    gram, criteria = _residual_gram(base, lagged, target), []
    for lag in range(lagged.shape[1]):
        gram = _given(gram, slice(lag, lag + 1))
        criteria.append(_bic(gram[-1, -1], base.shape[1] + lag + 1, len(target)))
    return int(np.argmin(criteria)) + 1


def _best_pairs(base: Array, candidates: Array, target: Array) -> list[int]:
    """Forward selection among candidates that stand in pairs."""
    gram, chosen = _residual_gram(base, candidates, target), list[int]()
    pairs, rows = np.arange(candidates.shape[1]).reshape(-1, 2), len(target)
    while len(chosen) < len(pairs):
        own = gram[pairs[:, :, None], pairs[:, None, :]] + 1e-4 * rows * np.eye(2)
        moments = gram[pairs, -1][..., None]
        gains = (moments * np.linalg.solve(own, moments)).sum(axis=(1, 2))
        best, count = int(gains.argmax()), base.shape[1] + 2 * len(chosen)
        fall = _bic(gram[-1, -1], count, rows) - _bic(gram[-1, -1] - gains[best], count + 2, rows)
        if fall <= 2 * np.log(len(pairs)):  # the best of many looks good by chance
            break
        chosen.append(best)
        gram = _given(gram, slice(2 * best, 2 * best + 2))
    return chosen
