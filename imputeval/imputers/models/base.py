"""What every model of one column can do, and the simplest such model."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.models.randomness import RandomDraws


class Model(Protocol):
    """A fitted model of one column. It can be pickled, and holds no chain."""

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        """Draw `n` values, or level codes, for each row, as rows × n.

        `values` is filled rows × all the table's columns. A row's result depends only on that row
        and on `random`.
        """


@dataclass(frozen=True)
class Marginal:
    """A model without predictors: it draws one of `candidates` at random."""

    candidates: Array

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        return np.asarray(self.candidates[random.below(len(self.candidates), n)])


def draws_per_fit(n: int, fits: int) -> list[int]:
    """Divide `n` draws as evenly as possible among at most this many fits."""
    return [len(range(fit, n, fits)) for fit in range(min(n, fits))]
