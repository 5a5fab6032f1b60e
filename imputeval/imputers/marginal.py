"""Baselines that look at one column at a time."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chained import Chain, ChainedImputer, mean_or_mode, random_observed


@dataclass(frozen=True)
class Mean(ChainedImputer):
    """Fill each gap with its column's mean, or commonest level."""

    deterministic = True

    def conditional(self, chain: Chain, column: int, n: int, rng: np.random.Generator) -> Array:
        return mean_or_mode(chain, column, n)


@dataclass(frozen=True)
class MiceSample(ChainedImputer):
    """Fill each gap with a random observed value of its column."""

    def conditional(self, chain: Chain, column: int, n: int, rng: np.random.Generator) -> Array:
        return random_observed(chain, column, n, rng)
