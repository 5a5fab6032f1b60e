"""The chained-equations loop, and the base of every imputer that works column by column."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from imputeval.contracts import traces
from imputeval.core.protocols import Array
from imputeval.imputers.chain.blocks import LinkedColumns, Step, find_linked_columns
from imputeval.imputers.chain.convergence import ConvergenceCheck
from imputeval.imputers.chain.dependence import Dependence
from imputeval.imputers.chain.fitted import FittedChain
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.base import Marginal, Model
from imputeval.imputers.models.randomness import RandomDraws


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

    def fit_count(self, chain: Chain, column: int, n: int) -> int:
        """How many models `n` draws are shared among: several, if learning itself is random."""
        return 1

    def draw_column(
        self,
        chain: Chain,
        column: int,
        predictors: Array,
        rows: Array,
        n: int,
        rng: np.random.Generator,
    ) -> Array:
        """Draw the column in `rows`, as rows × n. Override it where keeping no model is faster."""
        values, random = chain.matrix.values[rows], RandomDraws(rng, len(rows))
        shares = np.array_split(np.arange(n), min(n, self.fit_count(chain, column, n)))
        return np.hstack(
            [
                self.learn(chain, column, predictors, rng).draw(values, len(s), random)
                for s in shares
            ]
        )

    def for_early_sweeps(self, chain: Chain) -> "ChainedImputer":
        """The method for all sweeps but the last, if a cheaper one brings the gaps near enough."""
        return self

    def stopping_rule(self, chain: Chain) -> Callable[[], bool]:
        """A function that is asked after each sweep whether to stop."""
        return lambda: False

    def impute(self, table: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        chain = Chain(table)
        shared = self.uses_predictors and (chain.gaps.sum(axis=1) > 1).any()
        self._run(chain, Dependence(chain.matrix) if shared else None, rng)
        return chain.matrix.frame()

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Array:
        chain = Chain(table)
        self._start_apart(chain, rng)
        position = chain.matrix.names.index(column)
        rows, predictors = np.flatnonzero(chain.gaps[:, position]), chain.others(position)
        drawn = self.draw_column(chain, position, predictors, rows, n, rng)
        return chain.matrix.decode(position, drawn)

    def fit(self, table: pd.DataFrame, rng: np.random.Generator) -> FittedChain:
        """Complete the table, and keep a model of every column and of every likely block."""
        chain = Chain(table)
        dependence = Dependence(chain.matrix) if self.uses_predictors else None
        self._run(chain, dependence, rng)
        linked_sets = _linked_sets(chain, dependence, for_new_rows=True)
        models = {
            block: self.learn(chain, block[0], chain.others(*block), rng)
            for linked in linked_sets
            for block in linked.models()
        }
        copula = dependence.copula if dependence else None
        # New rows settle sooner, as the models have settled already.
        return FittedChain(
            linked_sets, models, copula, (self.sweeps + 1) // 2, self.starts_at_random
        )

    def _run(self, chain: Chain, dependence: Dependence | None, rng: np.random.Generator) -> None:
        linked_sets = _linked_sets(chain, dependence)
        steps = [step for linked in linked_sets for step in linked.steps(chain.gaps)]
        convergence = ConvergenceCheck(chain, self._start(chain, linked_sets, dependence, rng))
        should_stop, stopped = self.stopping_rule(chain), False
        sweeps = 1 if _one_sweep_is_exact(steps) else self.sweeps
        for_early_sweeps = self.for_early_sweeps(chain)
        for sweep in range(sweeps):
            last = stopped or sweep == sweeps - 1
            method = self if last else for_early_sweeps
            for block, rows in steps:
                drawn = method.draw_column(chain, block[0], chain.others(*block), rows, 1, rng)
                chain.fill(block[0], drawn[:, 0], rows)
            if method is for_early_sweeps:
                stopped = should_stop()
            for column in chain.incomplete:
                traces.record(chain.matrix.names[column], chain.imputed_values(column))
            if sweeps > 1:
                convergence.note_sweep()
            if stopped and method is self:
                return
        convergence.warn_if_unsettled()

    def _start_apart(self, chain: Chain, rng: np.random.Generator) -> None:
        for column, rows in chain.missing_rows.items():
            if self.starts_at_random:
                urn = Marginal(chain.observed_values(column))
                chain.fill(column, urn.draw(rows, 1, RandomDraws(rng, len(rows)))[:, 0])
            else:
                chain.fill(column, np.full(len(rows), chain.mean_or_mode(column)))

    def _start(
        self,
        chain: Chain,
        linked_sets: list[LinkedColumns],
        dependence: Dependence | None,
        rng: np.random.Generator,
    ) -> dict[int, Array]:
        """Fill every gap, and return what was pure chance in each column's start.

        A row with one gap forgets its start at once. The others start from what they have, and
        so do the members of groups, which would teach their twins' models noise.
        """
        self._start_apart(chain, rng)
        chance = {column: np.zeros(len(rows)) for column, rows in chain.missing_rows.items()}
        if dependence is None:
            return chance
        in_blocks = [member for linked in linked_sets if linked.blocks for member in linked.members]
        informed = (chain.gaps.sum(axis=1) > 1) | chain.gaps[:, in_blocks].any(axis=1)
        gaps, values = chain.gaps[informed], chain.matrix.values[informed]
        columns = np.nonzero(gaps)[1]
        noise = rng.standard_normal(len(columns)) * self.starts_at_random
        values[gaps] = np.nan
        values[gaps] = dependence.copula.draw(values, noise)
        chain.matrix.values[informed] = values
        for column, own in chain.missing_rows.items():
            chance[column][informed[own]] = noise[columns == column]
        return chance


def _linked_sets(
    chain: Chain, dependence: Dependence | None, for_new_rows: bool = False
) -> list[LinkedColumns]:
    if dependence is None:
        return [LinkedColumns((column,)) for column in range(len(chain.matrix.names))]
    return find_linked_columns(chain.gaps, dependence, for_new_rows=for_new_rows)


def _one_sweep_is_exact(steps: list[Step]) -> bool:
    """Whether no model learns from, or is applied to, a column that is filled after it."""
    later: set[int] = set()
    for block, _ in reversed(steps):
        if not later <= set(block):
            return False
        later.add(block[0])
    return True
