"""What the imputers share that draw from a fixed distribution, whatever the table holds."""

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
        """Rows × n draws from the distribution."""
        raise NotImplementedError

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Model:
        return _FixedDistribution(self)


@dataclass(frozen=True)
class _FixedDistribution:
    source: IndependentImputer

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        return self.source.sample(n, random)
