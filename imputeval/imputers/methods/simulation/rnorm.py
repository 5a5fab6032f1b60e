"""The imputer `rnorm`."""

from dataclasses import dataclass

from imputeval.core.protocols import Array
from imputeval.imputers.methods.simulation.independent import IndependentImputer
from imputeval.imputers.models.randomness import RandomDraws


@dataclass(frozen=True)
class Rnorm(IndependentImputer):
    """Fill each gap with a standard normal draw: the right margins for `correlated_pair`."""

    def sample(self, n: int, random: RandomDraws) -> Array:
        return random.normal(n)
