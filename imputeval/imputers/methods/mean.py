"""Baselines that look at one column at a time."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.base import Marginal


@dataclass(frozen=True)
class Mean(ChainedImputer):
    """Fill each gap with its column's mean, or commonest level."""

    deterministic = True
    uses_predictors = False

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Marginal:
        return Marginal(np.array([chain.mean_or_mode(column)]))
