"""Chained equations with trees."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from imputeval.core.options import Count, NonNegative
from imputeval.core.protocols import Array
from imputeval.imputers.chained import Chain, ChainedImputer, mean_or_mode
from imputeval.tables.matrix import centre_and_spread

# Targets are rounded to this many steps a standard deviation. Sums are then exact, so splits
# that tie do so in any unit and in any order of summing.
_STEPS = 2.0**24
# Draws pick their trees from a pool this many times one forest, in place of refitting each time.
_POOL = 5


class _Fit:
    """One column's training rows and gaps, as the tree learner takes them."""

    def __init__(self, chain: Chain, column: int) -> None:
        self.values = chain.target(column)
        self.classes = int(chain.matrix.levels[column])
        self.centre, spread = (0.0, _STEPS) if self.classes else centre_and_spread(self.values)
        self.step = spread / _STEPS
        target = response = np.round((self.values - self.centre) / self.step)
        if self.classes > 2 and not chain.matrix.ordered[column]:
            response = target == np.bincount(target.astype(np.intp)).argmax()
        others = np.delete(np.arange(len(chain.matrix.names)), column)
        rows = np.concatenate([chain.observed[column], chain.missing[column]])
        self.data = (*chain.bins.select(others, rows, response), target)
        self.root_of_width = max(math.isqrt(len(others)), 1)


@dataclass(frozen=True)
class MiceCart(ChainedImputer):
    """Fill each gap with a random observed value from its leaf of a decision tree.

    Leaves hold at least `min_leaf` rows, nodes under three times that are not split, and a split
    must remove the share `cp` of the root's error.
    """

    sweeps: Count = 5
    min_leaf: Count = 5
    cp: NonNegative = 1e-4

    def conditional(self, chain: Chain, column: int, n: int, rng: np.random.Generator) -> Array:
        from imputeval.trees.forest import Forest

        fit = _Fit(chain, column)
        tree = Forest(
            trees=1,
            classes=fit.classes,
            min_split=3 * self.min_leaf,
            min_leaf=self.min_leaf,
            complexity=self.cp,
            bootstrap=False,
        )
        return np.asarray(fit.values[tree.donors(*fit.data, np.zeros((n, 1), np.int64), rng)])


@dataclass(frozen=True)
class MiceRf(ChainedImputer):
    """Fill each gap with a random observed value from its leaves in a random forest.

    Nodes of `min_node_size` rows or fewer are not split. Every observed row is a donor.
    """

    sweeps: Count = 5
    trees: Count = 10
    min_node_size: Count = 5

    def conditional(self, chain: Chain, column: int, n: int, rng: np.random.Generator) -> Array:
        from imputeval.trees.forest import Forest

        fit = _Fit(chain, column)
        forest = Forest(
            trees=self.trees * (_POOL if n > 1 else 1),
            classes=fit.classes,
            candidates=fit.root_of_width,
            min_split=self.min_node_size + 1,
        )
        teams = rng.random((n, forest.trees)).argsort(axis=1)[:, : self.trees]
        return np.asarray(fit.values[forest.donors(*fit.data, teams, rng)])


@dataclass(frozen=True)
class MissForest(ChainedImputer):
    """Fill each gap with the mean or vote of a random forest (Stekhoven and Bühlmann, 2012).

    It starts from column means, and sweeps until the change grows or `sweeps` are done.
    """

    sweeps: Count = 10
    trees: Count = 100

    def start(self, chain: Chain, column: int, rng: np.random.Generator) -> Array:
        return mean_or_mode(chain, column, 1)

    def conditional(self, chain: Chain, column: int, n: int, rng: np.random.Generator) -> Array:
        from imputeval.trees.forest import Forest, vote

        fit = _Fit(chain, column)
        forest = Forest(
            trees=self.trees,
            classes=fit.classes,
            candidates=fit.root_of_width,
            min_split=2 if fit.classes else 6,
        )
        predictions = forest.predictions(*fit.data, rng)
        # Resampling the trees gives the small spread that refitting would.
        equal = np.full(self.trees, 1 / self.trees)
        weights = rng.multinomial(self.trees, equal, n) if n > 1 else np.ones((1, self.trees))
        if fit.classes:
            return vote(predictions, weights, fit.classes)
        return np.asarray(fit.centre + np.round(predictions.T @ weights.T / self.trees) * fit.step)

    def stopping_rule(self, chain: Chain) -> Callable[[], bool]:
        """Stop when neither numbers nor levels changed less than in the sweep before.

        The sweep before is then kept. Changes are in standard deviations, so units do not matter.
        """
        spreads = {c: centre_and_spread(chain.target(c))[1] for c in chain.incomplete}
        previous = {column: chain.filling(column) for column in chain.incomplete}
        last_change = np.full(2, np.inf)

        def should_stop() -> bool:
            change = np.zeros(2)
            for column, before in previous.items():
                moved = chain.filling(column) - before
                if chain.matrix.levels[column]:
                    change[0] += np.count_nonzero(moved)
                else:
                    change[1] += np.square(moved / spreads[column]).sum()
            if not (change < last_change).any():
                for column, before in previous.items():
                    chain.fill(column, before)
                return True
            previous.update({column: chain.filling(column) for column in previous})
            last_change[:] = change
            return False

        return should_stop
