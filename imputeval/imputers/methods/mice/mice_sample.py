"""The imputer `mice_sample`."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.base import Marginal


@dataclass(frozen=True)
class MiceSample(ChainedImputer):
    """Fill each gap with a random observed value of its column."""

    uses_predictors = False

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Marginal:
        return Marginal(chain.observed_values(column))
