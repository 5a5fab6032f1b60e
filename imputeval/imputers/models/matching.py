"""Predictive mean matching: a gap takes the observed value of a donor with a similar prediction."""

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.matrix import centre_and_spread


class NearestMatcher:
    """Picks at random among the `donors` rows whose fitted values are nearest."""

    def __init__(self, fitted: Array, observed: Array, donors: int) -> None:
        self._centre, self._spread = centre_and_spread(fitted)
        # Rounding makes rows with equal predictors tie exactly, in any order of summing.
        keys = np.round((fitted - self._centre) / self._spread, 9)
        order = np.argsort(keys, kind="stable")
        keys, self._observed, self._donors = keys[order], observed[order], min(donors, len(keys))
        # The nearest donors are a window of the sorted values. It moves up by one place whenever
        # the prediction passes the midpoint of the value that it loses and the one that it gains.
        self._midpoints = (keys[: -self._donors] + keys[self._donors :]) / 2
        starts_run = np.r_[True, keys[1:] > keys[:-1]]
        self._ties = None
        if not starts_run.all():  # rows that tie are equally near, so any may be the donor
            starts, run = np.flatnonzero(starts_run), starts_run.cumsum() - 1
            self._ties = starts[run], np.diff(starts, append=len(keys))[run]

    def draw(self, predicted: Array, n: int, random: RandomDraws) -> Array:
        """Rows × n values for predictions that are rows × n, or rows × 1."""
        places = np.searchsorted(self._midpoints, (predicted - self._centre) / self._spread)
        places = places + random.below(self._donors, n)
        if self._ties:
            starts, lengths = self._ties
            places = starts[places] + random.below(lengths[places], n)
        return np.asarray(self._observed[places])


class TricubeMatcher:
    """Picks a donor with probability ∝ (1 − (distance / radius)³)³.

    A gap's radius is `bandwidth` times its mean distance from all donors' `fitted` values, which
    must be standardised.
    """

    def __init__(self, fitted: Array, observed: Array, bandwidth: float) -> None:
        # Rounding makes rows with equal predictors tie exactly, in any order of summing.
        keys = fitted.round(7)
        order = np.argsort(keys, kind="stable")
        self._keys, self._observed, self._bandwidth = keys[order], observed[order], bandwidth
        self._sums = np.concatenate([[0.0], self._keys.cumsum()])

    def draw(self, predicted: Array, random: RandomDraws) -> Array:
        """A value for each of rows × n predictions."""
        from imputeval.trees.tricube import pick

        seeds = random.below(2**53, predicted.shape[1]).astype(np.uint64)
        places = np.empty(predicted.size, np.int64)
        arguments = self._keys, self._sums, float(self._bandwidth)
        pick(*arguments, predicted.round(7).ravel(), seeds.reshape(-1, 1), places)
        return np.asarray(self._observed[places].reshape(predicted.shape))
