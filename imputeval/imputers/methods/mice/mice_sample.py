"""The imputer `mice_sample`."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.base import Marginal


@dataclass(frozen=True)
class MiceSample(ChainedImputer):
    """Fill each gap with a random observed value of its column.

    It is a baseline: it keeps each column's distribution and weakens its relations to the others.

    Reference: the method `sample` of van Buuren and Groothuis-Oudshoorn (2011), Journal of
    Statistical Software 45(3).
    """

    uses_predictors = False

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Marginal:
        return Marginal(chain.observed_values(column))
