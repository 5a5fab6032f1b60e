"""What the linear imputers share: least squares for numbers, logistic regression for levels."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.options import Count
from imputeval.core.protocols import Array
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.base import Marginal, Model
from imputeval.imputers.models.least_squares import LeastSquares
from imputeval.imputers.models.logistic import Logistic, fit_logistic
from imputeval.imputers.models.matching import NearestMatcher
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.onehot import Encoder

# Many draws of a categorical column share this many fits, as a fit for each would be slow.
_FITS = 5


@dataclass(frozen=True)
class _LinearModel:
    encoder: Encoder
    regression: LeastSquares
    noisy: bool
    posterior: bool
    matcher: NearestMatcher | None

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        x = self.encoder.encode(values)
        if self.posterior:
            means, sigmas = self.regression.posterior(x, n, random.rng)
        else:
            means, sigmas = self.regression.predict(x)[:, None], self.regression.sigma
        if self.matcher:
            return self.matcher.draw(means, n, random)
        return np.asarray(means + sigmas * random.normal(n) if self.noisy else means.repeat(n, 1))


@dataclass(frozen=True)
class _LogisticModel:
    """A logistic model of a column. It samples a level if `noisy`, else takes the likeliest."""

    encoder: Encoder
    logistic: Logistic
    noisy: bool = True

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        probabilities = self.logistic.probabilities(self.encoder.encode(values))
        if self.noisy:
            return self.logistic.classes.sample(probabilities, n, random)
        return self.logistic.classes.most_likely(probabilities)[:, None].repeat(n, axis=1)


@dataclass(frozen=True)
class LinearImputer(ChainedImputer):
    """`noisy` adds residual noise, `poolable` draws the parameters, and `matcher` picks donors."""

    sweeps: Count = 5
    noisy = True
    poolable = False

    def matcher(self, regression: LeastSquares, x: Array, y: Array) -> NearestMatcher | None:
        return None

    def fit_count(self, chain: Chain, column: int) -> int:
        return _FITS if self.poolable and chain.matrix.levels[column] else 1

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Model:
        y = chain.observed_values(column)
        if y.min() == y.max():
            return Marginal(y[:1])
        x, encoder = chain.design.training(predictors, chain.observed_rows[column])
        if not chain.matrix.levels[column]:
            regression = LeastSquares(x, y)
            return _LinearModel(
                encoder, regression, self.noisy, self.poolable, self.matcher(regression, x, y)
            )
        # The Bayesian bootstrap (Rubin, 1981) stands in for the posterior. A normal approximation
        # is far too wide wherever a level is rare or separated.
        weights = rng.standard_exponential(len(y)) if self.poolable else None
        key, ordered = (column, predictors.tobytes()), bool(chain.matrix.ordered[column])
        chain.cache[key] = fit_logistic(
            x, y, encoder, ordered=ordered, weights=weights, start=chain.cache.get(key)
        )
        return _LogisticModel(encoder, chain.cache[key], self.noisy)
