"""What every model of one column can do, and the simplest such model."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from imputeval.core.protocols import Array
from imputeval.imputers.models.randomness import RandomDraws


class Model(Protocol):
    """What was learnt of one column. It can be pickled, and holds no chain."""

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        """Rows × n values, or level codes, for `values`: filled rows × all the table's columns.

        A row's result depends on that row and on `random` alone.
        """


@dataclass(frozen=True)
class Marginal:
    """The model that ignores the row: one of `contents` at random."""

    contents: Array

    def draw(self, values: Array, n: int, random: RandomDraws) -> Array:
        return np.asarray(self.contents[random.below(len(self.contents), n)])
