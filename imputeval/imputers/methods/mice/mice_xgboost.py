"""The imputer `mice_xgboost`."""

import math
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from imputeval.core.options import Bounds, Count
from imputeval.core.protocols import Array
from imputeval.core.seeds import integer_seed
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.base import Marginal, Model
from imputeval.imputers.models.logistic import Classes
from imputeval.imputers.models.matching import NearestMatcher
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.matrix import centre_and_spread
from imputeval.tables.onehot import Encoder

# Many draws share this many fits, which differ by their subsamples. A fit for each would be slow.
_FITS = 5
# Boosting grows a tree for every class in every round, so rarer classes are modelled as one.
_MAX_CLASSES = 20
# Shallow trees gain nothing from xgboost's 256 bins, which take twice the time on a wide table.
_BINS = 64


@dataclass(frozen=True)
class _BoostedRegression:
    encoder: Encoder
    booster: Any
    matcher: NearestMatcher

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        predicted = self.booster.inplace_predict(self.encoder.encode(values)).astype(float)
        return self.matcher.draw(predicted[:, None], n, random)


@dataclass(frozen=True)
class _BoostedClassifier:
    encoder: Encoder
    booster: Any
    classes: Classes

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        probabilities = (
            self.booster.inplace_predict(self.encoder.encode(values)).reshape(len(values), -1).T
        )
        if len(probabilities) == 1:
            probabilities = np.vstack([1 - probabilities, probabilities])
        return self.classes.sample(probabilities, n, random)


@dataclass(frozen=True)
class MiceXgboost(ChainedImputer):
    """Fill each gap by predictive mean matching on subsampled boosted trees.

    In each of `sweeps` sweeps, for each incomplete column:

    1. Boost `rounds` trees of depth `max_depth` at the learning rate `eta`, each on the share
       `subsample` of the observed rows.
    2. Predict the observed rows and the gaps.
    3. Give each gap the value of one of the `donors` rows whose predictions are nearest. Unordered
       levels are instead drawn from the predicted probabilities.

    In a large table, all sweeps but the last use a third of the rounds, at twice the rate.

    Reference: Deng and Lumley (2024), Journal of Computational and Graphical Statistics 33(2).
    """

    sweeps: Count = 5
    rounds: Count = 30
    max_depth: Count = 3
    eta: Annotated[float, Bounds(gt=0, le=1)] = 0.3
    subsample: Annotated[float, Bounds(gt=0, le=1)] = 0.7
    donors: Count = 5
    packages = ("xgboost",)

    def fit_count(self, chain: Chain, column: int) -> int:
        return _FITS

    def for_early_sweeps(self, chain: Chain) -> ChainedImputer:
        if not chain.is_costly:
            return self
        return replace(self, rounds=math.ceil(self.rounds / 3), eta=min(2 * self.eta, 1.0))

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Model:
        x, encoder = chain.design.training(predictors, chain.observed_rows[column])
        y = chain.observed_values(column)
        if not x.shape[1] or y.min() == y.max():
            return Marginal(y)
        if chain.matrix.levels[column] and not chain.matrix.is_scale(column):
            classes = Classes(y, _MAX_CLASSES)
            objective: dict[str, Any] = {"objective": "binary:logistic"}
            if classes.count > 2:
                objective = {"objective": "multi:softprob", "num_class": classes.count}
            return _BoostedClassifier(
                encoder, self._fit(x, classes.labels(y), rng, **objective), classes
            )
        centre, spread = centre_and_spread(y)  # xgboost works in single precision
        booster = self._fit(x, (y - centre) / spread, rng, objective="reg:squarederror")
        fitted = booster.inplace_predict(x).astype(float)
        return _BoostedRegression(encoder, booster, NearestMatcher(fitted, y, self.donors))

    def _fit(self, x: Array, y: Array, rng: np.random.Generator, **objective: Any) -> Any:
        import xgboost

        settings = {
            "max_depth": self.max_depth,
            "max_bin": _BINS,
            "eta": self.eta,
            "subsample": self.subsample,
            "seed": integer_seed(rng),
            "nthread": 1,
        }
        # `xgboost.train` gives the same model, but takes an eighth longer.
        data = xgboost.DMatrix(x, y, nthread=1)
        booster = xgboost.Booster(settings | objective, [data])
        for number in range(self.rounds):
            booster.update(data, number)
        return booster
