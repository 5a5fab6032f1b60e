"""Chained equations with linear models; categorical columns get multinomial logistic ones."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.options import Count
from imputeval.core.protocols import Array
from imputeval.imputers.chained import Chain, ChainedImputer
from imputeval.imputers.matching import match
from imputeval.imputers.regression import LeastSquares, Multinomial


@dataclass(frozen=True)
class _Linear(ChainedImputer):
    sweeps: Count = 5

    def numbers(
        self, model: LeastSquares, x: Array, y: Array, n: int, rng: np.random.Generator
    ) -> Array:
        raise NotImplementedError

    def levels(self, model: Multinomial, x: Array, n: int, rng: np.random.Generator) -> Array:
        return model.sample(x, n, rng, posterior=True)

    def conditional(self, chain: Chain, column: int, n: int, rng: np.random.Generator) -> Array:
        known, x = chain.design.predictors(column, chain.observed[column], chain.missing[column])
        y = chain.target(column)
        if y.min() == y.max():
            return np.full((len(x), n), y[0])
        if chain.matrix.levels[column]:
            return self.levels(Multinomial(known, y), x, n, rng)
        return self.numbers(LeastSquares(known, y), x, y, n, rng)


@dataclass(frozen=True)
class MiceNormPredict(_Linear):
    """Fill each gap with its least-squares prediction, or its most likely level."""

    def numbers(
        self, model: LeastSquares, x: Array, y: Array, n: int, rng: np.random.Generator
    ) -> Array:
        return np.repeat(model.predict(x)[:, None], n, axis=1)

    def levels(self, model: Multinomial, x: Array, n: int, rng: np.random.Generator) -> Array:
        return np.repeat(model.most_likely(x)[:, None], n, axis=1)


@dataclass(frozen=True)
class MiceNormNob(_Linear):
    """Fill each gap with its least-squares prediction plus normal noise."""

    def numbers(
        self, model: LeastSquares, x: Array, y: Array, n: int, rng: np.random.Generator
    ) -> Array:
        return rng.normal(model.predict(x)[:, None], model.sigma, (len(x), n))

    def levels(self, model: Multinomial, x: Array, n: int, rng: np.random.Generator) -> Array:
        return model.sample(x, n, rng, posterior=False)


@dataclass(frozen=True)
class MiceNorm(_Linear):
    """Fill each gap from a Bayesian linear model: drawn parameters plus normal noise."""

    def numbers(
        self, model: LeastSquares, x: Array, y: Array, n: int, rng: np.random.Generator
    ) -> Array:
        means, sigmas = model.posterior(x, n, rng)
        return np.asarray(means + sigmas * rng.standard_normal(means.shape))


@dataclass(frozen=True)
class MicePmm(_Linear):
    """Fill each gap with an observed value whose linear prediction is near the gap's.

    The value comes from one of the `donors` nearest rows, under drawn parameters.
    """

    donors: Count = 5

    def numbers(
        self, model: LeastSquares, x: Array, y: Array, n: int, rng: np.random.Generator
    ) -> Array:
        means, _ = model.posterior(x, n, rng)
        return np.asarray(y[match(model.fitted, means, self.donors, rng)])
