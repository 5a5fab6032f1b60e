"""The chained-equations loop, and the base of every imputer that works column by column."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.imputers.design import Design
from imputeval.tables.matrix import Matrix

if TYPE_CHECKING:
    from imputeval.trees.bins import Bins


class Chain:
    """A table on its way to being complete, with the encodings that models ask for kept current."""

    def __init__(self, table: pd.DataFrame) -> None:
        self.matrix = Matrix.of(table)
        gaps = self.matrix.gaps()
        self.incomplete = [int(column) for column in np.flatnonzero(gaps.any(axis=0))]
        self.missing = {column: np.flatnonzero(gaps[:, column]) for column in self.incomplete}
        self.observed = {column: np.flatnonzero(~gaps[:, column]) for column in self.incomplete}

    @cached_property
    def design(self) -> Design:
        return Design(self.matrix)

    @cached_property
    def bins(self) -> Bins:
        from imputeval.trees.bins import Bins

        return Bins(self.matrix)

    def target(self, column: int) -> Array:
        return self.matrix.values[:, column][self.observed[column]]

    def filling(self, column: int) -> Array:
        return self.matrix.values[:, column][self.missing[column]]

    def fill(self, column: int, values: Array) -> None:
        self.matrix.values[self.missing[column], column] = values
        for name in ("design", "bins"):
            if name in vars(self):
                vars(self)[name].refresh(column, self.missing[column])


def random_observed(chain: Chain, column: int, n: int, rng: np.random.Generator) -> Array:
    return rng.choice(chain.target(column), (len(chain.missing[column]), n))


def mean_or_mode(chain: Chain, column: int, n: int) -> Array:
    target = chain.target(column)
    if chain.matrix.levels[column]:
        typical = np.bincount(target.astype(np.intp)).argmax()
    else:
        typical = target.mean()
    return np.full((len(chain.missing[column]), n), typical, dtype=float)


class ChainedImputer:
    """Start every gap somewhere, then refill the incomplete columns from left to right."""

    sweeps: int = 1

    def conditional(self, chain: Chain, column: int, n: int, rng: np.random.Generator) -> Array:
        """Draw the column's gaps given all other columns, as gaps × n independent imputations."""
        raise NotImplementedError

    def start(self, chain: Chain, column: int, rng: np.random.Generator) -> Array:
        return random_observed(chain, column, 1, rng)

    def stopping_rule(self, chain: Chain) -> Callable[[], bool]:
        """A function that is asked after each sweep whether to stop."""
        return lambda: False

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        chain = self._started(table, rng)
        should_stop = self.stopping_rule(chain)
        # With one incomplete column the predictors never change, so one sweep is exact.
        for _ in range(self.sweeps if len(chain.incomplete) > 1 else 1):
            for column in chain.incomplete:
                chain.fill(column, self.conditional(chain, column, 1, rng)[:, 0])
            if should_stop():
                break
        return chain.matrix.frame()

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Array:
        chain = self._started(table, rng)
        position = chain.matrix.names.index(column)
        return chain.matrix.decode(position, self.conditional(chain, position, n, rng))

    def _started(self, table: pd.DataFrame, rng: np.random.Generator) -> Chain:
        chain = Chain(table)
        for column in chain.incomplete:
            chain.fill(column, self.start(chain, column, rng)[:, 0])
        return chain
