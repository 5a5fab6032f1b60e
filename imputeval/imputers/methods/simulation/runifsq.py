"""The imputer `runifsq`."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.methods.simulation.independent import IndependentImputer
from imputeval.imputers.models.randomness import RandomDraws


@dataclass(frozen=True)
class RunifSq(IndependentImputer):
    """Fill each gap with a draw of density 2x on [0, 1], as x1 has in `uniform`'s complete rows."""

    def sample(self, n: int, random: RandomDraws) -> Array:
        return np.sqrt(random.uniform(n))
