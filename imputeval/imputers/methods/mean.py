"""The imputer `mean`."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.base import Marginal


@dataclass(frozen=True)
class Mean(ChainedImputer):
    """Fill each gap with its column's mean, its commonest level or, if ordered, its median level.

    It is a baseline: it shrinks variances and correlations.

    Reference: van Buuren (2018), Flexible Imputation of Missing Data, 2nd edition, section 1.3.3.
    """

    deterministic = True
    uses_predictors = False

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Marginal:
        return Marginal(np.array([chain.mean_or_mode(column)]))
