"""Filling new rows with the models that a chain has kept."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.core.seeds import row_keys
from imputeval.imputers.chain.blocks import Block, LinkedColumns, Step
from imputeval.imputers.chain.clusters import ClusteredCopula
from imputeval.imputers.chain.copula import Copula
from imputeval.imputers.models.base import Model
from imputeval.imputers.models.randomness import RowwiseDraws, random_key
from imputeval.tables.matrix import Matrix


@dataclass(frozen=True)
class FittedChain:
    """Fills new rows without refitting. No row's result depends on another row.

    1. Start rows with several gaps from the copula.
    2. Draw each gap from its kept model, in the order of a sweep.
    3. Repeat for the rows in which some gap was drawn given the starting value of another.
    """

    linked_sets: list[LinkedColumns]
    models: dict[Block, Model]
    copula: Copula | ClusteredCopula | None
    sweeps: int
    starts_at_random: bool

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        matrix, key = Matrix.of(table), random_key(rng)
        gaps, values = matrix.gaps(), np.array(matrix.values, order="C")
        counts, keys = gaps.sum(axis=1), row_keys(matrix.values)
        if self.copula and len(several := np.flatnonzero(counts > 1)):
            incomplete = values.take(several, axis=0)
            owners, columns = np.divmod(np.flatnonzero(np.isnan(incomplete)), gaps.shape[1])
            cells = keys[several[owners]] + columns.astype(np.uint64)
            noise = RowwiseDraws(key, cells).normal(1)[:, 0]
            if not self.starts_at_random:
                noise[:] = 0.0
            values[several[owners], columns] = self.copula.draw(incomplete, noise)
        np.putmask(values, np.isnan(values), 0.0)  # no model reads these before they are drawn
        model_numbers = {block: number for number, block in enumerate(self.models, 1)}
        steps = [step for linked in self.linked_sets for step in linked.steps(gaps)]
        repeated = _needs_sweeps(steps, counts)
        for sweep in range(self.sweeps):
            for block, rows in steps:
                random = RowwiseDraws(key + model_numbers[block], keys[rows], sweep)
                drawn = self.models[block].draw(values.take(rows, axis=0), 1, random)
                values[rows, block[0]] = drawn[:, 0]
            if sweep == 0:
                steps = [Step(b, rows[repeated[rows]]) for b, rows in steps if repeated[rows].any()]
        return matrix.with_values(values).frame()


def _needs_sweeps(steps: list[Step], counts: Array) -> Array:
    """For each row, whether some gap is drawn given a gap that still has its starting value."""
    unfilled, repeated = counts.copy(), np.zeros(len(counts), bool)
    for block, rows in steps:
        repeated[rows] |= unfilled[rows] > len(block)
        unfilled[rows] -= 1
    return repeated
