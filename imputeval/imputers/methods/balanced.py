"""One completed table with most of the luck taken out."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
import pandas as pd

from imputeval.contracts.checked import CheckedImputer
from imputeval.core.options import Bounds
from imputeval.core.protocols import Array
from imputeval.core.specs import ImputerSpec
from imputeval.imputers.encoding import Encoding
from imputeval.tables.matrix import Matrix

_PASSES = 3
# Rows are balanced this many at a time, so that time and memory grow only linearly with them.
_BLOCK = 500
# The weight of means and variances. The energy distance alone would shrink variances a little.
_MOMENTS = 0.15


@dataclass(frozen=True)
class Balanced:
    """Impute `candidates` times by `imputer`, and take each row from one of those tables so that
    the result as a whole is nearest the average of them all, in energy distance.

    It is for a single completed table. Never pool it: its tables hardly differ. New rows must not
    affect one another, so they are filled by `imputer` alone.
    """

    imputer: ImputerSpec = "mice_cart"
    candidates: Annotated[int, Bounds(ge=1, le=100)] = 10

    @property
    def deterministic(self) -> bool:
        return bool(getattr(self.imputer, "deterministic", False))

    @property
    def numeric_only(self) -> bool:
        return bool(getattr(self.imputer, "numeric_only", False))

    @property
    def fit(self) -> Callable[..., Any] | None:
        return getattr(self.imputer, "fit", None)

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        inner, matrix = CheckedImputer(self.imputer, rng), Matrix.of(table)
        gaps = matrix.gaps()
        fills = np.empty((np.count_nonzero(gaps), 1 if self.deterministic else self.candidates))
        for fill in fills.T:
            fill[:] = Matrix.of(inner.impute(table)).values[gaps]
        matrix.values[gaps] = _balance(matrix, Encoding(matrix, every_level=True), fills, rng)
        return matrix.frame()

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Array:
        matrix = Matrix.of(table)
        encoding = Encoding(matrix, every_level=True)
        fills = CheckedImputer(self.imputer, rng).draw(table, column, n * self.candidates)
        # An imputer's neighbouring draws may share a fit, which repeated calls would not.
        shares = rng.permutation(fills.shape[1]).reshape(n, -1)
        draws = [_balance(matrix, encoding, fills[:, share], rng) for share in shares]
        return matrix.decode(matrix.names.index(column), np.column_stack(draws))


def _balance(matrix: Matrix, encoding: Encoding, fills: Array, rng: np.random.Generator) -> Array:
    """One value a gap, from `fills`: gaps, row by row, × candidates."""
    candidates, counts = fills.shape[1], matrix.gaps().sum(axis=1)
    if candidates == 1 or not encoding.width or not len(fills):
        return fills[:, 0]
    rows, ends = np.flatnonzero(counts), counts.cumsum()
    numeric = (matrix.levels == 0).repeat([block.stop - block.start for block in encoding.blocks])
    chosen, excess = np.empty(len(fills)), np.zeros(2 * numeric.sum())
    for block in np.array_split(rows, -(-len(rows) // _BLOCK)):
        cells = np.arange(ends[block[0]] - counts[block[0]], ends[block[-1]])
        versions = np.repeat(matrix.values[block][None], candidates, axis=0)
        versions[np.isnan(versions)] = fills[cells].T.ravel()
        points = encoding.encode(versions.swapaxes(0, 1).reshape(-1, len(matrix.names)))
        points = points.reshape(len(block), candidates, -1)
        moments = np.dstack([points[..., numeric], points[..., numeric] ** 2])
        choices = _choose(points, moments * np.sqrt(_MOMENTS / encoding.width), excess, rng)
        chosen[cells] = fills[cells, np.repeat(choices, counts[block])]
    return chosen


def _choose(points: Array, moments: Array, excess: Array, rng: np.random.Generator) -> Array:
    """A candidate for each row, from `points` and `moments` that are rows × candidates × features.

    Each row in turn takes the one that leaves the least energy distance between the chosen points
    and all of them, plus the square of `excess`: how far the chosen moments' sum is from its mean.
    """
    rows, candidates = points.shape[:2]
    distances = _Distances(points.reshape(rows * candidates, -1))
    choices, firsts = rng.integers(candidates, size=rows), np.arange(rows) * candidates
    weights = np.full(rows * candidates, 1 / candidates)
    weights[firsts + choices] -= 1
    # How much farther each point is from the average table than from the chosen one.
    remoteness = distances.weighted_sums(weights)
    within = np.dstack([np.linalg.norm(points - points[:, [c]], axis=2) for c in range(candidates)])
    moments = moments - moments.mean(axis=1, keepdims=True)
    halves = np.square(moments).sum(axis=2) / 2
    excess += moments[np.arange(rows), choices].sum(axis=0)
    for _ in range(_PASSES):
        for row, first in enumerate(firsts.tolist()):
            old, own = choices[row], moments[row]
            costs = remoteness[first : first + candidates] + within[row, old]
            new = (costs + own.dot(excess - own[old]) + halves[row]).argmin()
            if within[row, old, new] > 0:
                remoteness += distances.to(first + old) - distances.to(first + new)
                excess += own[new] - own[old]
                choices[row] = new
    return np.asarray(choices)


class _Distances:
    """Euclidean distances among points, each row of them from one matrix product."""

    def __init__(self, points: Array) -> None:
        squares, ones = np.square(points).sum(axis=1), np.ones(len(points))
        self._left = np.column_stack([points, squares, ones]).astype(np.float32)
        # The small addition outweighs rounding, which would otherwise decide between equal points.
        self._right = np.vstack([-2 * points.T, ones, squares + 1e-3]).astype(np.float32)

    def to(self, points: int | slice) -> Array:
        squares = self._left[points] @ self._right
        return np.asarray(np.sqrt(np.abs(squares, out=squares), out=squares))

    def weighted_sums(self, weights: Array) -> Array:
        weights = weights.astype(np.float32)
        parts = [self.to(slice(i, i + 64)) @ weights for i in range(0, len(weights), 64)]
        return np.concatenate(parts)
