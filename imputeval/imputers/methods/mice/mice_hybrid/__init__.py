"""Chained equations with a curved trend, a tree for what it misses, and donors."""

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

# A column is zero-inflated if this share of its rows have its least value.
_INFLATED = 0.2


@dataclass(frozen=True)
class MiceHybrid(ChainedImputer):
    """Fill each gap from a curved trend and a similar donor, both redrawn, so that intervals hold.

    The trend has the squares and products that BIC selects, and a tree splits the rows wherever
    its level, slope or spread is wrong. A gap takes a donor of like trend from its leaf,
    moved along the leaf's line; ordered levels, short scales and heaped values are not moved. Two
    values, and the zeros of a zero-inflated column, follow a logistic trend with a tree. Other
    levels come from a tree on a bootstrap sample, which may split on their trends.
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
    key = (column, predictors.tobytes())
    if key not in chain.cache:
        chain.cache[key] = _suited(chain, column, predictors)
    learner: Learner = chain.cache[key]
    return learner


def _suited(chain: Chain, column: int, predictors: Array) -> Learner:
    rows, observed = chain.observed_rows[column], chain.observed_values(column)
    least = observed == observed.min()
    if least.all():
        return _ConstantLearner(predictors, rows, observed)
    if (least | (observed == observed.max())).all():
        return BinaryLearner(predictors, rows, observed)
    if chain.matrix.levels[column]:
        if chain.matrix.ordered[column]:
            return NumericLearner(predictors, rows, observed, movable=False)
        return NominalLearner(predictors, rows, observed)
    movable = not is_short_scale(observed)
    if movable and least.sum() >= max(_INFLATED * len(rows), 5):
        return ZeroInflatedLearner(predictors, rows, observed)
    return NumericLearner(predictors, rows, observed, movable=movable)


class _ConstantLearner(Learner):
    def learn(self, chain: Chain, rng: np.random.Generator) -> Model:
        return Marginal(self.observed[:1])
