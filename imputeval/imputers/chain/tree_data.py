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


# Targets are rounded to this many steps a standard deviation. Sums are then exact, so splits
# that tie do so in any unit and in any order of summing.
_STEPS = 2.0**24
# Past this many rows, the scattered rows of a node no longer fit the processor's cache.
_LONG, _SCOUTED_ROWS = 2**17, 20_000


class TreeData:
    """One column's training rows, as the tree learner takes them."""

    def __init__(self, chain: Chain, column: int, predictors: Array) -> None:
        self._bins, self._predictors, self._rows = (
            chain.bins,
            predictors,
            chain.observed_rows[column],
        )
        self._rows = chain.cache.get(("rows", column), self._rows)
        self.values = chain.matrix.values[:, column][self._rows]
        self.classes = int(chain.matrix.levels[column])
        self.centre, spread = (0.0, _STEPS) if self.classes else centre_and_spread(self.values)
        self.step = spread / _STEPS
        self._target = self._response = np.round((self.values - self.centre) / self.step)
        if self.classes > 2 and not chain.matrix.ordered[column]:
            self._response = self._target == np.bincount(self._target.astype(np.intp)).argmax()
        # Of the table, so that leaving out a block's later gaps does not weaken a forest further.
        self.root_of_width = max(math.isqrt(len(chain.matrix.names) - 1), 1)
        if len(self._rows) > _LONG and ("rows", column) not in chain.cache:
            order = self._alike_together(chain.matrix.values)
            self._rows = chain.cache["rows", column] = self._rows[order]
            self.values, self._target = self.values[order], self._target[order]
            self._response = self._response[order]

    def _alike_together(self, values: Array) -> Array:
        """The training rows in the order of their leaves in a rough tree, grown on a sample."""
        from imputeval.trees.fitted import grow
        from imputeval.trees.forest import Forest

        some = slice(None, None, len(self._rows) // _SCOUTED_ROWS)
        data = self._bins, self._predictors, self._rows[some], self._response[some] * 1.0
        rough = Forest(trees=1, min_leaf=20, bootstrap=False)
        leaves = grow(rough, *data, np.random.default_rng(0), donors=False).leaves(values)[0]
        return np.argsort(leaves[self._rows].astype(np.uint16), kind="stable")

    def with_queries(self, queries: Array) -> tuple[Array, Array, Array]:
        rows = np.concatenate([self._rows, queries])
        return (*self._bins.select(self._predictors, rows, self._response), self._target)

    def keep(self, forest: Forest, rng: np.random.Generator, *, donors: bool = True) -> FittedTrees:
        from imputeval.trees.fitted import grow

        data = self._bins, self._predictors, self._rows, self._target
        return grow(forest, *data, rng, response=self._response, donors=donors)
