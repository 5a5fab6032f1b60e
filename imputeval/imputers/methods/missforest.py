"""The imputer `missforest`."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from imputeval.core.options import Count
from imputeval.core.protocols import Array
from imputeval.imputers.chain.imputer import ChainedImputer
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.chain.tree_data import TreeData
from imputeval.imputers.models.base import Model
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.matrix import centre_and_spread

if TYPE_CHECKING:
    from imputeval.trees.fitted import FittedTrees
    from imputeval.trees.forest import Forest

# Early sweeps only prepare the predictors of the last, so above these sizes they use fewer trees.
_MANY_CELLS, _MANY_TREES = 10_000, 50


@dataclass(frozen=True)
class _ForestPrediction:
    trees: FittedTrees
    centre: float
    step: float

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        return (self.centre + self.trees.mean_or_vote(values) * self.step)[:, None].repeat(
            n, axis=1
        )


@dataclass(frozen=True)
class MissForest(ChainedImputer):
    """Fill each gap with the mean or vote of a random forest.

    1. Start each gap at its expected value.
    2. For each incomplete column, grow `trees` trees on its observed rows and predict its gaps.
    3. Repeat, at most `sweeps` times, until the imputed values change more than they did in the
       sweep before. Keep the values of that earlier sweep.

    With 50 trees or more and over 10,000 cells in incomplete columns, those sweeps use a fifth of
    the trees, or a tenth if over 12 columns are incomplete. A last sweep uses them all.

    Reference: Stekhoven and Bühlmann (2012), Bioinformatics 28(1).
    """

    sweeps: Count = 10
    trees: Count = 100
    starts_at_random = False

    def for_early_sweeps(self, chain: Chain) -> ChainedImputer:
        if len(chain.gaps) * len(chain.incomplete) <= _MANY_CELLS or self.trees < _MANY_TREES:
            return self
        return replace(self, trees=self.trees // (10 if chain.is_costly else 5))

    def _forest(self, data: TreeData) -> Forest:
        from imputeval.trees.forest import Forest

        return Forest(
            trees=self.trees,
            classes=data.classes,
            candidates=data.split_candidates,
            min_split=2 if data.classes else 6,  # R's randomForest has node sizes 1 and 5
        )

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Model:
        data = TreeData(chain, column, predictors)
        return _ForestPrediction(
            data.grow(self._forest(data), rng, donors=False), data.centre, data.step
        )

    def draw_column(
        self,
        chain: Chain,
        column: int,
        predictors: Array,
        rows: Array,
        n: int,
        rng: np.random.Generator,
    ) -> Array:
        from imputeval.trees.forest import vote

        data = TreeData(chain, column, predictors)
        predictions = self._forest(data).predictions(*data.with_queries(rows), rng)
        # Resampling the trees gives the small spread that refitting would.
        equal = np.full(self.trees, 1 / self.trees)
        weights = rng.multinomial(self.trees, equal, n) if n > 1 else np.ones((1, self.trees))
        if data.classes:
            return vote(predictions, weights, data.classes)
        return np.asarray(
            data.centre + np.round(predictions.T @ weights.T / self.trees) * data.step
        )

    def stopping_rule(self, chain: Chain) -> Callable[[], bool]:
        """Stop when neither numbers nor levels changed less than in the sweep before.

        The sweep before is then kept. Changes are in standard deviations, so units do not matter.
        """
        spreads = {c: centre_and_spread(chain.observed_values(c))[1] for c in chain.incomplete}
        previous = {column: chain.imputed_values(column) for column in chain.incomplete}
        last_change = np.full(2, np.inf)  # of levels, and of numbers

        def should_stop() -> bool:
            change = np.zeros(2)
            for column, before in previous.items():
                moved = chain.imputed_values(column) - before
                if chain.matrix.levels[column]:
                    change[0] += np.count_nonzero(moved)
                else:
                    change[1] += np.square(moved / spreads[column]).sum()
            if not (change < last_change).any():
                for column, before in previous.items():
                    chain.fill(column, before)
                return True
            previous.update({column: chain.imputed_values(column) for column in previous})
            last_change[:] = change
            return False

        return should_stop
