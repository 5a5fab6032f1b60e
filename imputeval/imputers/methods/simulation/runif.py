"""The imputer `runif`."""

from dataclasses import dataclass

from imputeval.core.protocols import Array
from imputeval.imputers.methods.simulation.independent import IndependentImputer
from imputeval.imputers.models.randomness import RandomDraws


@dataclass(frozen=True)
class Runif(IndependentImputer):
    """Fill each gap with a uniform draw on [0, 1]: the truth of `uniform`."""

    def sample(self, n: int, random: RandomDraws) -> Array:
        return random.uniform(n)
