"""Donors: observed rows of a gap's leaf and of like trend, moved to the gap's own trend."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.matrix import centre_and_spread

_MIN_DONORS = 5
_SHORT_SCALE = 20
# A value that this share of the rows have is a heap, and is given as it is.
_HEAP = 0.05
# A leaf's slope along the trend has a prior of 1, with this standard deviation.
_SLOPE_DOUBT = 0.5
# Trends are sorted as whole numbers up to this, so that equal rows tie in any unit.
_STEPS = 2**16 - 1


def is_short_scale(observed: Array) -> bool:
    """Whether the values are so few, and so often repeated, that no other is to be expected."""
    return len(np.unique(observed)) <= min(_SHORT_SCALE, len(observed) // 4)


class Scale:
    """A column's observed values, and how far they may be moved."""

    def __init__(self, observed: Array, movable: bool, floor: float) -> None:
        centre, self.spread = centre_and_spread(observed)
        self.observed, self.movable = observed, movable
        self.standard = (observed - centre) / self.spread
        ordered, reach = np.sort(observed), max(int(_HEAP * len(observed)), 2)
        self.heaped = np.isin(observed, ordered[reach:][ordered[reach:] == ordered[:-reach]])
        self.low, self.high = max(self._limit(ordered), floor), self._limit(ordered[::-1])

    def _limit(self, ordered: Array) -> float:
        """Values that crowd at an end suggest a bound there. A thin tail may be passed."""
        tail, extent = ordered[[min(10, len(ordered) - 1), -1]] - ordered[0]
        crowded = abs(tail) < 0.25 * self.spread
        return float(ordered[0] if crowded else ordered[0] - min(6 * tail, extent, key=abs))


class Leaves:
    """Where each of a tree's nodes has its rows, once they are sorted by leaf."""

    def __init__(
        self, of_rows: Array, nodes: int, restored: Array, rng: np.random.Generator
    ) -> None:
        self.of_rows, self.restored = of_rows, restored
        self.sizes = np.bincount(of_rows, minlength=nodes)
        self.starts = self.sizes.cumsum() - self.sizes
        # A gap chooses among the square root of its leaf's rows.
        self.windows = np.minimum(np.sqrt(self.sizes).astype(int).clip(_MIN_DONORS), self.sizes)
        self.tie_order = rng.permutation(len(of_rows))


class Donors:
    """The observed rows under one draw of the trend and of their weights."""

    def __init__(self, scale: Scale, leaves: Leaves, trend: Array, weights: Array) -> None:
        self._scale, self._leaves, rows = scale, leaves, len(trend)
        self._least = trend.min()
        self._steps = _STEPS / max(trend.max() - self._least, 1e-3)
        keys = self._keys_of(trend, leaves.of_rows)[leaves.tie_order] * rows + np.arange(rows)
        self._keys, places = np.divmod(np.sort(keys), rows)
        self._order = leaves.tie_order[places]
        self._trend, weights = trend[self._order], weights[self._order]
        self._cumulative = np.concatenate([[0.0], weights.cumsum()])
        if scale.movable:
            self._slopes = _slopes(self._trend, scale.standard[self._order], weights, leaves)

    def draw(self, trend: Array, nodes: Array, n: int, random: RandomDraws) -> Array:
        scale, donors = self._scale, self._places(trend, nodes, random.uniform(n))
        rows = self._order[donors]
        given: Array = scale.observed[rows]
        if not scale.movable:
            return given
        shifts = trend[:, None] - self._trend[donors] + self._leaves.restored[rows]
        moved = given + shifts * self._slopes[nodes, None] * scale.spread
        stays = (moved < scale.low) | (moved > scale.high) | scale.heaped[rows]
        return np.where(stays, given, moved)

    def _places(self, trend: Array, nodes: Array, uniform: Array) -> Array:
        """Picks by weight from a window around each trend, which holds all the rows that tie."""
        keys, starts = self._keys_of(trend, nodes), self._leaves.starts[nodes]
        below, above = self._keys.searchsorted(keys), self._keys.searchsorted(keys, "right")
        width = np.maximum(self._leaves.windows[nodes], above - below)
        last = starts + self._leaves.sizes[nodes] - width
        first = np.minimum(np.maximum((below + above - width + 1) // 2, starts), last)
        low, high = self._cumulative[first, None], self._cumulative[first + width, None]
        return np.asarray(
            self._cumulative[1:-1].searchsorted(low + uniform * (high - low), "right")
        )

    def _keys_of(self, trend: Array, nodes: Array) -> Array:
        steps = np.minimum(np.maximum((trend - self._least) * self._steps + 0.382, 0), _STEPS)
        return np.asarray(nodes.astype(np.int64) * (_STEPS + 1) + steps.astype(np.int64))


def _slopes(trend: Array, y: Array, weights: Array, leaves: Leaves) -> Array:
    """Each leaf's slope of `y` on the trend, drawn towards 1 as far as its rows leave it open."""
    from imputeval.trees.moments import line_moments

    slopes, filled = np.zeros(len(leaves.sizes)), leaves.sizes > 0
    sums = np.add.reduceat(line_moments(trend, y).T * weights, leaves.starts[filled], axis=1)
    n, t, tt, y, ty, yy = sums
    tt, ty, yy = tt - t * t / n + 1e-6 * n, ty - t * y / n, yy - y * y / n
    prior = (yy - ty * ty / tt) / n / _SLOPE_DOUBT**2
    slopes[filled] = np.maximum((ty + prior) / (tt + prior), 0)
    return slopes
