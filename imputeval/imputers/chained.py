"""The chained-equations loop, and the base of every imputer that works column by column."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from imputeval.contracts import traces
from imputeval.core.protocols import Array
from imputeval.imputers.blocks import Block, Group, Step, find_groups
from imputeval.imputers.chain import Chain, Model, Urn, mean_or_mode
from imputeval.imputers.luck import Luck, RowLuck, identities, random_key
from imputeval.imputers.relations import Copula, Relations
from imputeval.imputers.settling import Watch
from imputeval.tables.matrix import Matrix


class ChainedImputer:
    """Start every gap somewhere, then refill the incomplete columns in turn.

    A method gives `learn`; `impute`, `draw` and `fit` follow from it.
    """

    sweeps: int = 1
    # False for a method that ignores the rest of the row, and so needs no chain.
    uses_predictors = True
    # False for a method that starts its gaps at their expected values.
    starts_at_random = True

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Model:
        """Model a column, on the rows that have it, from some other columns, or from none."""
        raise NotImplementedError

    def fits(self, chain: Chain, column: int, n: int) -> int:
        """How many models `n` draws are shared among: several, if learning itself is random."""
        return 1

    def conditional(
        self,
        chain: Chain,
        column: int,
        predictors: Array,
        rows: Array,
        n: int,
        rng: np.random.Generator,
    ) -> Array:
        """Draw the column in `rows`, as rows × n. Override it where keeping no model is faster."""
        values, luck = chain.matrix.values[rows], Luck(rng, len(rows))
        shares = np.array_split(np.arange(n), min(n, self.fits(chain, column, n)))
        return np.hstack(
            [self.learn(chain, column, predictors, rng).draw(values, len(s), luck) for s in shares]
        )

    def draft(self, chain: Chain) -> "ChainedImputer":
        """The method for all sweeps but the last, if a cheaper one brings the gaps near enough."""
        return self

    def stopping_rule(self, chain: Chain) -> Callable[[], bool]:
        """A function that is asked after each sweep whether to stop."""
        return lambda: False

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        chain = Chain(table)
        shared = self.uses_predictors and (chain.gaps.sum(axis=1) > 1).any()
        self._run(chain, Relations(chain.matrix) if shared else None, rng)
        return chain.matrix.frame()

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Array:
        chain = Chain(table)
        self._start_apart(chain, rng)
        position = chain.matrix.names.index(column)
        rows, predictors = np.flatnonzero(chain.gaps[:, position]), chain.others(position)
        drawn = self.conditional(chain, position, predictors, rows, n, rng)
        return chain.matrix.decode(position, drawn)

    def fit(self, table: pd.DataFrame, rng: np.random.Generator) -> "FittedChain":
        """Complete the table, and keep a model of every column and of every likely block."""
        chain = Chain(table)
        relations = Relations(chain.matrix) if self.uses_predictors else None
        self._run(chain, relations, rng)
        groups = _groups(chain, relations, for_new_rows=True)
        models = {
            block: self.learn(chain, block[0], chain.others(*block), rng)
            for group in groups
            for block in group.models()
        }
        copula = relations.copula if relations else None
        # New rows settle sooner, as the models have settled already.
        return FittedChain(groups, models, copula, (self.sweeps + 1) // 2, self.starts_at_random)

    def _run(self, chain: Chain, relations: Relations | None, rng: np.random.Generator) -> None:
        groups = _groups(chain, relations)
        steps = [step for group in groups for step in group.steps(chain.gaps)]
        watch = Watch(chain, self._start(chain, groups, relations, rng))
        should_stop, stopped = self.stopping_rule(chain), False
        sweeps = 1 if _one_sweep_is_exact(steps) else self.sweeps
        draft = self.draft(chain)
        for sweep in range(sweeps):
            last = stopped or sweep == sweeps - 1
            method = self if last else draft
            for block, rows in steps:
                drawn = method.conditional(chain, block[0], chain.others(*block), rows, 1, rng)
                chain.fill(block[0], drawn[:, 0], rows)
            if method is draft:
                stopped = should_stop()
            for column in chain.incomplete:
                traces.record(chain.matrix.names[column], chain.filling(column))
            if sweeps > 1:
                watch.note_sweep()
            if stopped and method is self:
                return
        watch.warn_if_unsettled()

    def _start_apart(self, chain: Chain, rng: np.random.Generator) -> None:
        for column, rows in chain.missing.items():
            if self.starts_at_random:
                urn = Urn(chain.target(column))
                chain.fill(column, urn.draw(rows, 1, Luck(rng, len(rows)))[:, 0])
            else:
                chain.fill(column, np.full(len(rows), mean_or_mode(chain, column)))

    def _start(
        self,
        chain: Chain,
        groups: list[Group],
        relations: Relations | None,
        rng: np.random.Generator,
    ) -> dict[int, Array]:
        """Fill every gap, and return what was pure chance in each column's start.

        A row with one gap forgets its start at once. The others start from what they have, and
        so do the members of groups, which would teach their twins' models noise.
        """
        self._start_apart(chain, rng)
        chance = {column: np.zeros(len(rows)) for column, rows in chain.missing.items()}
        if relations is None:
            return chance
        grouped = [member for group in groups if group.blocks for member in group.members]
        informed = (chain.gaps.sum(axis=1) > 1) | chain.gaps[:, grouped].any(axis=1)
        gaps, values = chain.gaps[informed], chain.matrix.values[informed]
        columns = np.nonzero(gaps)[1]
        noise = rng.standard_normal(len(columns)) * self.starts_at_random
        values[gaps] = np.nan
        values[gaps] = relations.copula.draw(values, noise)
        chain.matrix.values[informed] = values
        for column, own in chain.missing.items():
            chance[column][informed[own]] = noise[columns == column]
        return chance


@dataclass(frozen=True)
class FittedChain:
    """Fills new rows by sweeping with kept models, each row on its own."""

    groups: list[Group]
    models: dict[Block, Model]
    copula: Copula | None
    sweeps: int
    starts_at_random: bool

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        matrix, key = Matrix.of(table), random_key(rng)
        gaps, values = matrix.gaps(), np.array(matrix.values, order="C")
        counts, who = gaps.sum(axis=1), identities(matrix.values)
        if self.copula and len(shared := np.flatnonzero(counts > 1)):
            lacking = values.take(shared, axis=0)
            own, columns = np.divmod(np.flatnonzero(np.isnan(lacking)), gaps.shape[1])
            cells = who[shared[own]] + columns.astype(np.uint64)
            noise = RowLuck(key, cells).normal(1)[:, 0] * self.starts_at_random
            values[shared[own], columns] = self.copula.draw(lacking, noise)
        np.putmask(values, np.isnan(values), 0.0)  # no model reads these before they are drawn
        numbers = {block: number for number, block in enumerate(self.models, 1)}
        steps = [step for group in self.groups for step in group.steps(gaps)]
        again = _needs_sweeps(steps, counts)
        for sweep in range(self.sweeps):
            for block, rows in steps:
                luck = RowLuck(key + numbers[block], who[rows], sweep)
                drawn = self.models[block].draw(values.take(rows, axis=0), 1, luck)
                values[rows, block[0]] = drawn[:, 0]
            if sweep == 0:
                steps = [Step(b, rows[again[rows]]) for b, rows in steps if again[rows].any()]
        return matrix.with_values(values).frame()


def _groups(chain: Chain, relations: Relations | None, for_new_rows: bool = False) -> list[Group]:
    if relations is None:
        return [Group((column,)) for column in range(len(chain.matrix.names))]
    return find_groups(chain.gaps, relations, for_new_rows=for_new_rows)


def _one_sweep_is_exact(steps: list[Step]) -> bool:
    """Whether no model learns from, or is applied to, a column that is filled after it."""
    later: set[int] = set()
    for block, _ in reversed(steps):
        if not later <= set(block):
            return False
        later.add(block[0])
    return True


def _needs_sweeps(steps: list[Step], counts: Array) -> Array:
    """Which new rows have a gap that is drawn given another's start. The rest are done in one."""
    unfilled, again = counts.copy(), np.zeros(len(counts), bool)
    for block, rows in steps:
        again[rows] |= unfilled[rows] > len(block)
        unfilled[rows] -= 1
    return again
