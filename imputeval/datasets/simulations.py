"""The simulations of Näf, Grzesiak and Scornet, each with its complete table and its own gaps."""

from dataclasses import dataclass
from typing import Annotated, TypeAlias

import numpy as np
import pandas as pd

from imputeval.core.options import Bounds
from imputeval.core.protocols import Array, Data

Rows: TypeAlias = Annotated[int, Bounds(ge=3, le=5_000_000)]
_NO_GAP = -1


def _data(values: Array, missing_column: Array) -> Data:
    """Six columns, of which each row loses the one that `missing_column` gives, if any."""
    names = [f"x{number}" for number in range(1, 7)]
    with_gaps = np.where(missing_column[:, None] == np.arange(6), np.nan, values)
    return Data(pd.DataFrame(with_gaps, columns=names), pd.DataFrame(values, columns=names))


def _toeplitz_normal(rows: int, width: int, correlation: float, rng: np.random.Generator) -> Array:
    lags = np.abs(np.subtract.outer(np.arange(width), np.arange(width)))
    return np.asarray(rng.standard_normal((rows, width)) @ np.linalg.cholesky(correlation**lags).T)


@dataclass(frozen=True)
class Uniform:
    """Six independent uniform columns; x1 decides when x2 is missing. MAR, but not EMAR."""

    n: Rows = 2000

    def values(self, rng: np.random.Generator) -> Array:
        return rng.random((self.n, 6))

    def load(self, rng: np.random.Generator) -> Data:
        values, chance = self.values(rng), rng.random(self.n)
        # No gap with probability x1/3, x2 with 2/3 − x1/3, and x1 with 1/3.
        return _data(
            values, np.select([chance < values[:, 0] / 3, chance < 2 / 3], [_NO_GAP, 1], 0)
        )


@dataclass(frozen=True)
class DependentUniform(Uniform):
    """As `uniform`, with a Gaussian copula of correlation 0.7^|i−j| over all six columns."""

    def values(self, rng: np.random.Generator) -> Array:
        from scipy.special import ndtr

        return np.asarray(ndtr(_toeplitz_normal(self.n, 6, 0.7, rng)))


@dataclass(frozen=True)
class GaussianMixture:
    """Three patterns whose observed columns lie far apart; x1 to x3 are linear in x4 to x6."""

    n: Rows = 1500

    def means(self, drivers: Array) -> Array:
        # As in the paper's figures; its text gives the transpose.
        return np.outer(drivers.sum(axis=1), [0.5, 1.0, 1.5])

    def load(self, rng: np.random.Generator) -> Data:
        pattern = np.arange(self.n) * 3 // self.n
        drivers = _toeplitz_normal(self.n, 3, 0.5, rng) + 5.0 * (1 - pattern[:, None])
        targets = self.means(drivers) + rng.normal(0, 2, (self.n, 3))
        return _data(np.hstack([targets, drivers]), pattern)


@dataclass(frozen=True)
class NonlinearMixture(GaussianMixture):
    """As `gaussian_mixture`, with x1 to x3 nonlinear in x4 to x6, so that no method is ideal."""

    def means(self, drivers: Array) -> Array:
        a, b, c = drivers.T
        return np.column_stack([c * np.sin(a * b), b * (b > 0), np.arctan(a) * np.arctan(b)])


@dataclass(frozen=True)
class CorrelatedPair:
    """Six standard normal columns; only x1 and x2 are related (0.7), and only they have gaps."""

    n: Rows = 2000

    def load(self, rng: np.random.Generator) -> Data:
        values = np.hstack(
            [_toeplitz_normal(self.n, 2, 0.7, rng), rng.standard_normal((self.n, 4))]
        )
        return _data(values, rng.choice([0, 1, _NO_GAP], self.n))
