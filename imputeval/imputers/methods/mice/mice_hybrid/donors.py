"""Steps 4 and 5 of `mice_hybrid`: picking a donor for each gap, and shifting its value."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.matrix import centre_and_spread

# A gap chooses among at least this many donors, as in `mice_pmm`.
_MIN_DONORS = 5
# A column with no more distinct values than this may be a rating scale or a small count.
_SHORT_SCALE = 20
# A value that this share of the rows have is a heap, such as 40 hours a week, and is not shifted.
_HEAP = 0.05
# A leaf's slope on the trend has a normal prior with mean 1 and this standard deviation.
_SLOPE_PRIOR_SD = 0.5
# Trends are rounded to this many steps for sorting, so that equal rows tie in any unit.
_STEPS = 2**16 - 1
# Added before rounding down, so that evenly spaced trends do not fall on the edges of steps.
_STEP_OFFSET = 0.382


def is_short_scale(observed: Array) -> bool:
    """Whether the column has so few values, so often repeated, that no others are likely."""
    return len(np.unique(observed)) <= min(_SHORT_SCALE, len(observed) // 4)


class ObservedValues:
    """A column's observed values, and the range that a shifted value must stay in."""

    def __init__(self, observed: Array, shiftable: bool, floor: float) -> None:
        centre, self.spread = centre_and_spread(observed)
        self.observed, self.shiftable = observed, shiftable
        self.standard = (observed - centre) / self.spread
        ordered, heap_size = np.sort(observed), max(int(_HEAP * len(observed)), 2)
        heaps = ordered[heap_size:][ordered[heap_size:] == ordered[:-heap_size]]
        self.heaped = np.isin(observed, heaps)
        self.low, self.high = max(self._limit(ordered), floor), self._limit(ordered[::-1])

    def _limit(self, ordered: Array) -> float:
        """The limit beyond `ordered[0]`, which is the least or the greatest value.

        If the outermost ten values crowd together, that end is taken for a bound. If not, the limit
        lies six times their range farther out, but by no more than the column's range.
        """
        tail, extent = ordered[[min(10, len(ordered) - 1), -1]] - ordered[0]
        crowded = abs(tail) < 0.25 * self.spread
        return float(ordered[0] if crowded else ordered[0] - min(6 * tail, extent, key=abs))


class LeafRows:
    """Where each leaf's rows stand, once the observed rows are sorted by leaf.

    `leverage_corrections` is what each row's residual lacks because the row was in the fit.
    """

    def __init__(
        self, of_rows: Array, nodes: int, leverage_corrections: Array, rng: np.random.Generator
    ) -> None:
        self.of_rows, self.leverage_corrections = of_rows, leverage_corrections
        self.sizes = np.bincount(of_rows, minlength=nodes)
        self.starts = self.sizes.cumsum() - self.sizes
        # A gap chooses among the √n nearest of the n rows in its leaf.
        self.windows = np.minimum(np.sqrt(self.sizes).astype(int).clip(_MIN_DONORS), self.sizes)
        self.tie_order = rng.permutation(len(of_rows))


class Donors:
    """The observed rows, sorted by leaf and trend, under one draw of the trend and the weights."""

    def __init__(
        self, values: ObservedValues, leaves: LeafRows, trend: Array, weights: Array
    ) -> None:
        self._values, self._leaves, rows = values, leaves, len(trend)
        self._least = trend.min()
        self._steps = _STEPS / max(trend.max() - self._least, 1e-3)
        # The position in `tie_order` is the last digit of the key, so one fast sort breaks ties.
        keys = self._keys_of(trend, leaves.of_rows)[leaves.tie_order] * rows + np.arange(rows)
        self._keys, places = np.divmod(np.sort(keys), rows)
        self._order = leaves.tie_order[places]
        self._trend, weights = trend[self._order], weights[self._order]
        self._cumulative = np.concatenate([[0.0], weights.cumsum()])
        if values.shiftable:
            self._slopes = _slopes(self._trend, values.standard[self._order], weights, leaves)

    def draw(self, trend: Array, nodes: Array, n: int, random: RandomDraws) -> Array:
        values, donors = self._values, self._places(trend, nodes, random.uniform(n))
        rows = self._order[donors]
        donated: Array = values.observed[rows]
        if not values.shiftable:
            return donated
        shifts = trend[:, None] - self._trend[donors] + self._leaves.leverage_corrections[rows]
        shifted = donated + shifts * self._slopes[nodes, None] * values.spread
        unshifted = (shifted < values.low) | (shifted > values.high) | values.heaped[rows]
        return np.where(unshifted, donated, shifted)

    def _places(self, trend: Array, nodes: Array, uniform: Array) -> Array:
        """Pick donors by weight from a window around each trend, widened to hold all tied rows."""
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
        """Whole numbers that sort by leaf, and within a leaf by trend."""
        steps = ((trend - self._least) * self._steps + _STEP_OFFSET).clip(0, _STEPS)
        return np.asarray(nodes.astype(np.int64) * (_STEPS + 1) + steps.astype(np.int64))


def _slopes(trend: Array, y: Array, weights: Array, leaves: LeafRows) -> Array:
    """Each leaf's weighted slope of `y` on the trend, shrunk towards 1 by its prior."""
    from imputeval.trees.moments import line_moments

    slopes, filled = np.zeros(len(leaves.sizes)), leaves.sizes > 0
    sums = np.add.reduceat(line_moments(trend, y).T * weights, leaves.starts[filled], axis=1)
    n, t, tt, y, ty, yy = sums  # weighted sums of 1, the trend t, t², y, ty and y²
    tt, ty, yy = tt - t * t / n + 1e-6 * n, ty - t * y / n, yy - y * y / n
    prior = (yy - ty * ty / tt) / n / _SLOPE_PRIOR_SD**2
    slopes[filled] = np.maximum((ty + prior) / (tt + prior), 0)
    return slopes
