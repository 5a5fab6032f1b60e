"""The two-part model of a zero-inflated column (Duan et al., 1983)."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.methods.mice.mice_hybrid.binary import BinaryLearner
from imputeval.imputers.methods.mice.mice_hybrid.learner import Learner
from imputeval.imputers.methods.mice.mice_hybrid.numeric import NumericLearner
from imputeval.imputers.models.base import Model
from imputeval.imputers.models.randomness import RandomDraws


@dataclass(frozen=True)
class _TwoPartModel:
    least: float
    whether: Model
    how_much: Model

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        above = self.whether.draw(values, n, random)
        return np.where(above, self.how_much.draw(values, n, random), self.least)


class ZeroInflatedLearner(Learner):
    """One model for whether a value is above the column's least, and one for its size if so."""

    def __init__(self, predictors: Array, rows: Array, observed: Array) -> None:
        self._least = float(observed.min())
        above = observed > self._least
        self._whether = BinaryLearner(predictors, rows, above * 1.0)
        self._how_much = NumericLearner(predictors, rows[above], observed[above], floor=self._least)

    def learn(self, chain: Chain, rng: np.random.Generator) -> Model:
        parts = self._whether.learn(chain, rng), self._how_much.learn(chain, rng)
        return _TwoPartModel(self._least, *parts)

    def draws(self, chain: Chain, values: Array, n: int, rng: np.random.Generator) -> Array:
        above = self._whether.draws(chain, values, n, rng)
        return np.where(above, self._how_much.draws(chain, values, n, rng), self._least)
