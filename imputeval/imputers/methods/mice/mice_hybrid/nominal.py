"""The model of a column with three or more unordered levels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.methods.mice.mice_hybrid.learner import MIN_LEAF, Learner
from imputeval.imputers.methods.mice.mice_hybrid.terms import Terms, coefficients
from imputeval.imputers.models.base import Model
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.onehot import Encoder, levels_by_frequency

if TYPE_CHECKING:
    from imputeval.trees.fitted import FittedTrees


# Only the commonest levels get a trend, as each is one more predictor for the tree to try.
_MAX_TRENDS = 4


@dataclass(frozen=True)
class _NominalModel:
    encoder: Encoder
    terms: Terms
    slopes: Array
    tree: FittedTrees
    observed: Array

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        trends = _trends(self.slopes, self.terms.evaluate(self.encoder.encode(values).T)[:-1])
        return np.asarray(self.observed[self.tree.donors(values, random.uniform(n), trends)])


class NominalLearner(Learner):
    """A classification tree on a bootstrap sample; a gap takes the level of a donor from its leaf.

    The tree may also split on trends: the linear predictions of the commonest levels' indicators.
    """

    def learn(self, chain: Chain, rng: np.random.Generator) -> Model:
        from imputeval.trees.fitted import grow
        from imputeval.trees.forest import Forest

        counts, rows = np.bincount(self.observed.astype(np.intp)), len(self.rows)
        common = levels_by_frequency(self.observed)[:_MAX_TRENDS]
        y = (self.observed == common[:, None]) - counts[common, None] / rows
        picks = np.sort(rng.integers(rows, size=rows))
        terms = self.update_terms(chain, y, curved=False)[0][:-1].take(picks, axis=1)
        slopes, codes = coefficients(terms, y[:, picks]), self.observed[picks]
        forest = Forest(
            trees=1, classes=len(counts), min_split=3 * MIN_LEAF, min_leaf=MIN_LEAF, bootstrap=False
        )
        data = chain.bins, self.predictors, self.rows[picks], codes
        tree = grow(forest, *data, rng, extra=_trends(slopes, terms), response=codes == common[0])
        return _NominalModel(self.encoder, self.terms, slopes, tree, codes)


def _trends(slopes: Array, terms: Array) -> Array:
    """Rows × trends. Rounding makes equal rows tie in any unit, and leaves fewer splits to try."""
    return np.asarray((slopes @ terms).T.round(2))
