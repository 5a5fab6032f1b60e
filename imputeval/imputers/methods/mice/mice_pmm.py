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

    In each of `sweeps` sweeps, for each incomplete column:

    1. Regress it on the other columns, and predict the observed rows by least squares.
    2. Draw coefficients from their posterior, and predict the gaps with them.
    3. For each gap, find the `donors` observed rows whose predictions are nearest to its own.
    4. Take the observed value of one of them, at random.

    Levels are drawn as in `mice_norm`.

    Reference: Little (1988), Journal of Business & Economic Statistics 6(3).
    """

    donors: Count = 5
    poolable = True

    def matcher(self, regression: LeastSquares, x: Array, y: Array) -> NearestMatcher:
        return NearestMatcher(regression.intercept + x @ regression.slopes, y, self.donors)
