"""One column's observed rows, in the form that trees are grown from."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.chain.state import Chain
from imputeval.tables.matrix import centre_and_spread

if TYPE_CHECKING:
    from imputeval.trees.fitted import FittedTrees
    from imputeval.trees.forest import Forest


# The target is rounded to this many steps per standard deviation. Its sums are then exact, so
# equally good splits stay equally good in any unit and in any order of summing.
_STEPS = 2.0**24
# Above this many rows, a node's scattered rows no longer fit the processor's cache. Similar rows
# are then put next to each other, by a rough tree on a sample of `_SAMPLED_ROWS`.
_LONG, _SAMPLED_ROWS = 2**17, 20_000


class TreeData:
    """The target column in its observed rows, and the binned predictors."""

    def __init__(self, chain: Chain, column: int, predictors: Array) -> None:
        self._bins, self._predictors, self._rows = (
            chain.bins,
            predictors,
            chain.observed_rows[column],
        )
        self._rows = chain.cache.get(("rows", column), self._rows)
        self.values = chain.matrix.values[:, column][self._rows]
        self.classes = int(chain.matrix.levels[column])
        # Trees that give donors split ordered levels as numbers, so that a leaf has near levels.
        self.unordered_classes = 0 if chain.matrix.is_scale(column) else self.classes
        self.centre, spread = (0.0, _STEPS) if self.classes else centre_and_spread(self.values)
        self.step = spread / _STEPS
        # The trees predict `_target`. `_response` only orders the levels of unordered predictors.
        self._target = self._response = np.round((self.values - self.centre) / self.step)
        if self.classes > 2 and not chain.matrix.ordered[column]:
            self._response = self._target == np.bincount(self._target.astype(np.intp)).argmax()
        # A narrow table's columns are counted, not the predictors: a block's models have fewer of
        # those, and should not also try fewer at each split.
        available = len(predictors) if chain.related else len(chain.matrix.names) - 1
        self.split_candidates = max(math.isqrt(available), 1)
        if len(self._rows) > _LONG and ("rows", column) not in chain.cache:
            order = self._order_by_leaf(chain.matrix.values)
            self._rows = chain.cache["rows", column] = self._rows[order]
            self.values, self._target = self.values[order], self._target[order]
            self._response = self._response[order]

    def _order_by_leaf(self, values: Array) -> Array:
        """The training rows in the order of their leaves in a rough tree, grown on a sample."""
        from imputeval.trees.fitted import grow
        from imputeval.trees.forest import Forest

        some = slice(None, None, len(self._rows) // _SAMPLED_ROWS)
        data = self._bins, self._predictors, self._rows[some], self._response[some] * 1.0
        rough = Forest(trees=1, min_leaf=20, bootstrap=False)
        leaves = grow(rough, *data, np.random.default_rng(0), donors=False).leaves(values)[0]
        return np.argsort(leaves[self._rows].astype(np.uint16), kind="stable")

    def with_queries(self, queries: Array) -> tuple[Array, Array, Array]:
        """The arguments of a `Forest` that is to fill the rows `queries` and then be discarded."""
        rows = np.concatenate([self._rows, queries])
        return (*self._bins.select(self._predictors, rows, self._response), self._target)

    def grow(self, forest: Forest, rng: np.random.Generator, *, donors: bool = True) -> FittedTrees:
        """Trees that can be kept and applied to new rows."""
        from imputeval.trees.fitted import grow

        data = self._bins, self._predictors, self._rows, self._target
        return grow(forest, *data, rng, response=self._response, donors=donors)
