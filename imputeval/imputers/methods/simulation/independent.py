"""Imputers that know, or nearly know, the truth of the paper's simulations."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.base import Model
from imputeval.imputers.models.randomness import RandomDraws


class IndependentImputer(ChainedImputer):
    numeric_only = True
    uses_predictors = False

    def sample(self, n: int, random: RandomDraws) -> Array:
        raise NotImplementedError

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Model:
        return _Known(self)


@dataclass(frozen=True)
class _Known:
    source: IndependentImputer

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        return self.source.sample(n, random)
