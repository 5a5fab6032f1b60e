"""An increasing transformation that makes a column normal, and extends beyond its values."""

from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from imputeval.core.protocols import Array

# Knots are about this far apart, in normal scores. Nearer ones would follow the sample's noise.
_KNOT_SPACING = 0.7
# Further knots lie this far beyond each end. No draw reaches the last.
_TAIL_SCORES = np.array([0.7, 1.4, 2.1, 50.0])
# Their slopes follow those of this many outer pieces, and the logarithm grows by at most this much
# a piece, as in a lognormal distribution whose logarithm has a standard deviation of 1.
_OUTER_PIECES, _MAX_GROWTH = 4, 0.7


@dataclass(frozen=True)
class NormalScores:
    """Piecewise linear through some quantiles of the column and their normal scores."""

    quantiles: Array
    scores: Array

    @classmethod
    def of(cls, values: Array) -> "NormalScores":
        """`values` must not be all alike."""
        ranks, scores = _knots(len(values))
        quantiles, ties = np.unique(np.sort(values)[ranks], return_inverse=True)
        scores = np.bincount(ties, scores) / np.bincount(ties)
        slopes = np.diff(quantiles) / np.diff(scores)
        below, above = quantiles[0] - _tail(slopes[::-1]), quantiles[-1] + _tail(slopes)
        return cls(
            np.concatenate([below[::-1], quantiles, above]),
            np.concatenate([scores[0] - _TAIL_SCORES[::-1], scores, scores[-1] + _TAIL_SCORES]),
        )

    @property
    def knots(self) -> int:
        return len(self.scores) - 2 * len(_TAIL_SCORES)

    def forward(self, values: Array) -> Array:
        return np.asarray(np.interp(values, self.quantiles, self.scores))

    def inverse(self, scores: Array) -> Array:
        return np.asarray(np.interp(scores, self.scores, self.quantiles))

    def log_jacobian(self, values: Array) -> float:
        slopes = np.diff(self.scores) / np.diff(self.quantiles)
        return float(np.log(slopes)[self.quantiles[1:-1].searchsorted(values)].sum())


def _tail(slopes: Array) -> Array:
    """How far the further knots lie beyond the last. Slopes that have been growing go on so."""
    outer = np.log(slopes[-_OUTER_PIECES:])
    growth = np.clip((outer[-1] - outer[0]) / max(len(outer) - 1, 1), 0.0, _MAX_GROWTH)
    last = max(outer[-1], outer.mean() + growth * (len(outer) - 1) / 2)
    further = np.exp(last + growth * np.arange(1, len(_TAIL_SCORES) + 1))
    return np.asarray((further * np.diff(_TAIL_SCORES, prepend=0.0)).cumsum())


@lru_cache(maxsize=256)
def _knots(rows: int) -> tuple[Array, Array]:
    """Ranks from the least to the greatest, and their expected normal scores (Blom, 1958)."""
    normal = NormalDist()
    extreme = normal.inv_cdf((rows - 0.375) / (rows + 0.25))
    evenly = np.linspace(-extreme, extreme, max(round(2 * extreme / _KNOT_SPACING), 1) + 1)
    ranks = sorted({round(normal.cdf(score) * (rows + 0.25) - 0.625) for score in evenly})
    return np.array(ranks), np.array([normal.inv_cdf((r + 0.625) / (rows + 0.25)) for r in ranks])
