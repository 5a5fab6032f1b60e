"""Chained equations with gradient-boosted trees."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from imputeval.core.options import Bounds, Count
from imputeval.core.protocols import Array
from imputeval.core.seeds import integer_seed
from imputeval.imputers.chained import Chain, ChainedImputer, random_observed
from imputeval.imputers.matching import match
from imputeval.tables.matrix import centre_and_spread

# Draws share this many fits: subsampling makes each fit differ a little from the next.
_POOL = 5
# Boosting grows a tree for every class in every round, so rarer classes are modelled as one.
_MAX_CLASSES = 20


@dataclass(frozen=True)
class MiceXgboost(ChainedImputer):
    """Fill each gap by predictive mean matching on subsampled boosted trees.

    Levels are drawn from the predicted probabilities.
    """

    sweeps: Count = 5
    rounds: Count = 30
    max_depth: Count = 3
    eta: Annotated[float, Bounds(gt=0, le=1)] = 0.3
    subsample: Annotated[float, Bounds(gt=0, le=1)] = 0.7
    donors: Count = 5
    packages = ("xgboost",)

    def conditional(self, chain: Chain, column: int, n: int, rng: np.random.Generator) -> Array:
        x, gaps = chain.design.predictors(column, chain.observed[column], chain.missing[column])
        y = chain.target(column)
        if not x.shape[1] or y.min() == y.max():
            return random_observed(chain, column, n, rng)
        draw = self._levels if chain.matrix.levels[column] else self._numbers
        shares = np.array_split(np.arange(n), min(n, _POOL))
        return np.hstack([draw(x, y, gaps, len(share), rng) for share in shares])

    def _numbers(self, x: Array, y: Array, gaps: Array, n: int, rng: np.random.Generator) -> Array:
        centre, spread = centre_and_spread(y)  # xgboost works in single precision
        model = self._fit(x, (y - centre) / spread, rng, objective="reg:squarederror")
        fitted, predicted = (model.inplace_predict(rows).astype(float) for rows in (x, gaps))
        repeated = np.repeat(predicted[:, None], n, axis=1)
        return np.asarray(y[match(fitted, repeated, self.donors, rng)])

    def _levels(self, x: Array, y: Array, gaps: Array, n: int, rng: np.random.Generator) -> Array:
        _, inverse, counts = np.unique(y, return_inverse=True, return_counts=True)
        classes = min(len(counts), _MAX_CLASSES)
        labels = np.minimum(np.argsort(-counts, kind="stable").argsort()[inverse], classes - 1)
        model = self._fit(x, labels, rng, objective="multi:softprob", num_class=classes)
        cumulative = model.inplace_predict(gaps).reshape(len(gaps), classes).cumsum(axis=1)
        chosen = (rng.random((len(gaps), n, 1)) > cumulative[:, None, :-1]).sum(axis=2)
        drawn = np.empty(chosen.shape)
        for label in range(classes):
            drawn[chosen == label] = rng.choice(y[labels == label], (chosen == label).sum())
        return drawn

    def _fit(self, x: Array, y: Array, rng: np.random.Generator, **objective: Any) -> Any:
        import xgboost

        settings = {
            "max_depth": self.max_depth,
            "eta": self.eta,
            "subsample": self.subsample,
            "seed": integer_seed(rng),
            "nthread": 1,
        }
        return xgboost.train(settings | objective, xgboost.DMatrix(x, y, nthread=1), self.rounds)
