"""The imputer `mice_pmm`."""

from dataclasses import dataclass

from imputeval.core.options import Count
from imputeval.core.protocols import Array
from imputeval.imputers.methods.mice.linear import LinearImputer
from imputeval.imputers.models.least_squares import LeastSquares
from imputeval.imputers.models.matching import NearestMatcher


@dataclass(frozen=True)
class MicePmm(LinearImputer):
    """Fill each gap with an observed value whose linear prediction is near the gap's.

    The value comes from one of the `donors` nearest rows, under drawn parameters.
    """

    donors: Count = 5
    poolable = True

    def matcher(self, line: LeastSquares, x: Array, y: Array) -> NearestMatcher:
        return NearestMatcher(line.intercept + x @ line.slopes, y, self.donors)
