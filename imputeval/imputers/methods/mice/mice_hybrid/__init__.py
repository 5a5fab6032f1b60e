"""The imputer `mice_hybrid`."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.options import Count
from imputeval.core.protocols import Array
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.methods.mice.mice_hybrid.binary import BinaryLearner
from imputeval.imputers.methods.mice.mice_hybrid.donors import is_short_scale
from imputeval.imputers.methods.mice.mice_hybrid.inflated import ZeroInflatedLearner
from imputeval.imputers.methods.mice.mice_hybrid.learner import Learner
from imputeval.imputers.methods.mice.mice_hybrid.nominal import NominalLearner
from imputeval.imputers.methods.mice.mice_hybrid.numeric import NumericLearner
from imputeval.imputers.models.base import Marginal, Model

# A column is zero-inflated if this share of its rows, and this many, have its least value.
_INFLATED_SHARE, _INFLATED_ROWS = 0.2, 5


@dataclass(frozen=True)
class MiceHybrid(ChainedImputer):
    """Fill each gap with a similar row's value, adjusted by a bootstrapped nonlinear regression.

    In each of `sweeps` sweeps, for each incomplete column of numbers or ordered levels:

    1. Fit a trend: a regression on the other columns, with squares and products chosen by BIC.
    2. Grow a tree that splits the rows wherever the trend's level, slope or spread is wrong.
    3. Redraw the coefficients and the donors' weights by one Bayesian bootstrap.
    4. For each gap, pick a donor with a similar trend from its leaf.
    5. Shift the donor's value by their difference in trend, times the leaf's slope. Ordered levels,
       short scales and heaped values are not shifted.

    A column with two values follows a logistic trend, with an offset for each leaf of a tree. So
    does whether a zero-inflated column is zero. Unordered levels come from a classification tree
    on a bootstrap sample, which may also split on the levels' linear trends.

    References: the method is imputeval's own. It builds on the local residual draws of Schenker
    and Taylor (1996), Computational Statistics & Data Analysis 22(4), and the Bayesian bootstrap of
    Rubin (1981), Annals of Statistics 9(1).
    """

    sweeps: Count = 4
    poolable = True

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Model:
        return _learner(chain, column, predictors).learn(chain, rng)

    def draw_column(
        self,
        chain: Chain,
        column: int,
        predictors: Array,
        rows: Array,
        n: int,
        rng: np.random.Generator,
    ) -> Array:
        return _learner(chain, column, predictors).draws(chain, chain.matrix.values[rows], n, rng)


def _learner(chain: Chain, column: int, predictors: Array) -> Learner:
    """The column's learner, which is kept from sweep to sweep."""
    key = (column, predictors.tobytes())
    if key not in chain.cache:
        chain.cache[key] = _new_learner(chain, column, predictors)
    learner: Learner = chain.cache[key]
    return learner


def _new_learner(chain: Chain, column: int, predictors: Array) -> Learner:
    rows, observed = chain.observed_rows[column], chain.observed_values(column)
    least = observed == observed.min()
    if least.all():
        return _ConstantLearner(predictors, rows, observed)
    if (least | (observed == observed.max())).all():
        return BinaryLearner(predictors, rows, observed)
    if chain.matrix.levels[column]:
        if chain.matrix.ordered[column]:
            return NumericLearner(predictors, rows, observed, shiftable=False)
        return NominalLearner(predictors, rows, observed)
    shiftable = not is_short_scale(observed)
    if shiftable and least.sum() >= max(_INFLATED_SHARE * len(rows), _INFLATED_ROWS):
        return ZeroInflatedLearner(predictors, rows, observed)
    return NumericLearner(predictors, rows, observed, shiftable=shiftable)


class _ConstantLearner(Learner):
    def learn(self, chain: Chain, rng: np.random.Generator) -> Model:
        return Marginal(self.observed[:1])
