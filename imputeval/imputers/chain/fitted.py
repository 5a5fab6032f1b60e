"""Filling new rows with the models that a chain has kept."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array
from imputeval.imputers.chain.blocks import Block, LinkedColumns, Step
from imputeval.imputers.chain.copula import Copula
from imputeval.imputers.models.base import Model
from imputeval.imputers.models.randomness import RowwiseDraws, random_key, row_keys
from imputeval.tables.matrix import Matrix


@dataclass(frozen=True)
class FittedChain:
    """Fills new rows by sweeping with kept models, each row on its own."""

    linked_sets: list[LinkedColumns]
    models: dict[Block, Model]
    copula: Copula | None
    sweeps: int
    starts_at_random: bool

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        matrix, key = Matrix.of(table), random_key(rng)
        gaps, values = matrix.gaps(), np.array(matrix.values, order="C")
        counts, who = gaps.sum(axis=1), row_keys(matrix.values)
        if self.copula and len(shared := np.flatnonzero(counts > 1)):
            lacking = values.take(shared, axis=0)
            own, columns = np.divmod(np.flatnonzero(np.isnan(lacking)), gaps.shape[1])
            cells = who[shared[own]] + columns.astype(np.uint64)
            noise = RowwiseDraws(key, cells).normal(1)[:, 0] * self.starts_at_random
            values[shared[own], columns] = self.copula.draw(lacking, noise)
        np.putmask(values, np.isnan(values), 0.0)  # no model reads these before they are drawn
        numbers = {block: number for number, block in enumerate(self.models, 1)}
        steps = [step for linked in self.linked_sets for step in linked.steps(gaps)]
        again = _needs_sweeps(steps, counts)
        for sweep in range(self.sweeps):
            for block, rows in steps:
                random = RowwiseDraws(key + numbers[block], who[rows], sweep)
                drawn = self.models[block].draw(values.take(rows, axis=0), 1, random)
                values[rows, block[0]] = drawn[:, 0]
            if sweep == 0:
                steps = [Step(b, rows[again[rows]]) for b, rows in steps if again[rows].any()]
        return matrix.with_values(values).frame()


def _needs_sweeps(steps: list[Step], counts: Array) -> Array:
    """Which new rows have a gap that is drawn given another's start. The rest are done in one."""
    unfilled, again = counts.copy(), np.zeros(len(counts), bool)
    for block, rows in steps:
        again[rows] |= unfilled[rows] > len(block)
        unfilled[rows] -= 1
    return again
