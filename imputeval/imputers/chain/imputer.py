"""The chained-equations loop, and the base of every imputer that works column by column."""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd

from imputeval.contracts import traces
from imputeval.core.context import NO_CONTEXT, Context
from imputeval.core.protocols import Array
from imputeval.imputers.chain.blocks import Block, LinkedColumns, Step, find_linked_columns
from imputeval.imputers.chain.clusters import ClusteredDependence
from imputeval.imputers.chain.convergence import ConvergenceCheck
from imputeval.imputers.chain.dependence import Dependence
from imputeval.imputers.chain.fitted import FittedChain
from imputeval.imputers.chain.neighbours import impute_in_time
from imputeval.imputers.chain.state import Chain
from imputeval.imputers.models.base import Marginal, Model, draws_per_fit
from imputeval.imputers.models.randomness import RandomDraws
from imputeval.tables.matrix import Matrix

AnyDependence: TypeAlias = Dependence | ClusteredDependence

# Early fills matter only as predictors in the last sweep. Where they are at most this share of a
# column, refitting its model in between changes little.
_FEW_GAPS = 0.2
# A model may hold several numbers for each row, so those of a longer table are not kept.
_MOST_ROWS_TO_KEEP = 100_000


class ChainedImputer:
    """Imputation by chained equations (van Buuren and Groothuis-Oudshoorn, 2011).

    1. Give every gap a starting value.
    2. Sweep: for each incomplete column in turn, fit a model on the rows where it is observed,
       and redraw its gaps from that model. blocks.py decides the order and the predictors.
       In a wide table, related.py limits those to a few dozen.
    3. Repeat `sweeps` times, and warn if the chain has not converged. In a large table, a column
       with few gaps is fitted only in the first sweep and the last.

    A subclass defines `learn`; `impute`, `draw` and `fit` follow from it.
    """

    sweeps: int = 1
    # False for a method that ignores the rest of the row, and so needs no chain.
    uses_predictors = True
    # False for a method that starts its gaps at their expected values.
    starts_at_random = True
    # It reads only the time from the context, and leaves groups and short panels to the host.
    long_form = False

    def learn(
        self, chain: Chain, column: int, predictors: Array, rng: np.random.Generator
    ) -> Model:
        """Fit a model of a column on its observed rows. `predictors` may be empty."""
        raise NotImplementedError

    def fit_count(self, chain: Chain, column: int) -> int:
        """How many fits share the draws of a column: several, if fitting is itself random."""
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
        draws = [
            self.learn(chain, column, predictors, rng).draw(values, size, random)
            for size in draws_per_fit(n, self.fit_count(chain, column))
        ]
        return np.hstack(draws)

    def for_early_sweeps(self, chain: Chain) -> "ChainedImputer":
        """The imputer for all sweeps but the last, which may be a cheaper version of this one."""
        return self

    def stopping_rule(self, chain: Chain) -> Callable[[], bool]:
        """A function that is called after each sweep, and returns True to stop early."""
        return lambda: False

    def impute(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
    ) -> pd.DataFrame:
        if context.times is not None and self.uses_predictors:
            return impute_in_time(self, Matrix.of(table), context, rng).frame()
        chain = Chain(table)
        has_joint_gaps = self.uses_predictors and (chain.gaps.sum(axis=1) > 1).any()
        self._run(chain, _dependence(chain, chain.incomplete) if has_joint_gaps else None, rng)
        return chain.matrix.frame()

    def draw(self, table: pd.DataFrame, column: str, n: int, rng: np.random.Generator) -> Array:
        chain = Chain(table)
        self._start_from_margins(chain, rng)
        position = chain.matrix.names.index(column)
        rows, predictors = np.flatnonzero(chain.gaps[:, position]), chain.others(position)
        drawn = self.draw_column(chain, position, predictors, rows, n, rng)
        return chain.matrix.decode(position, drawn)

    def fit(
        self, table: pd.DataFrame, rng: np.random.Generator, context: Context = NO_CONTEXT
    ) -> FittedChain:
        """Complete the table, and keep a model of every column and of every likely block."""
        chain = Chain(table)
        dependence = _dependence(chain, list(chain.observed_rows)) if self.uses_predictors else None
        self._run(chain, dependence, rng)
        linked_sets = _linked_sets(chain, dependence, for_new_rows=True)
        models = {
            block: self.learn(chain, block[0], self._predictors(chain, block), rng)
            for linked in linked_sets
            for block in linked.models()
            if chain.matrix.names[block[0]] not in context.gapless
        }
        copula = dependence.copula if dependence else None
        # New rows need half the sweeps, as the models have converged already.
        sweeps = (self.sweeps + 1) // 2
        return FittedChain(linked_sets, models, copula, sweeps, self.starts_at_random)

    def _run(
        self, chain: Chain, dependence: AnyDependence | None, rng: np.random.Generator
    ) -> None:
        linked_sets = _linked_sets(chain, dependence)
        steps = [step for linked in linked_sets for step in linked.steps(chain.gaps)]
        convergence = ConvergenceCheck(chain, self._start(chain, linked_sets, dependence, rng))
        should_stop, stopped = self.stopping_rule(chain), False
        sweeps = 1 if _one_sweep_is_exact(steps) else self.sweeps
        early = self.for_early_sweeps(chain)
        settled, kept = _settled_columns(chain), dict[Block, Model]()
        for sweep in range(sweeps):
            # After an early stop, a cheaper imputer is followed by one sweep of this one.
            last = stopped or sweep == sweeps - 1
            method = self if last else early
            for block, rows in steps:
                if last or block[0] not in settled:
                    predictors = self._predictors(chain, block)
                    drawn = method.draw_column(chain, block[0], predictors, rows, 1, rng)
                else:
                    if block not in kept:
                        predictors = self._predictors(chain, block)
                        kept[block] = method.learn(chain, block[0], predictors, rng)
                    random = RandomDraws(rng, len(rows))
                    drawn = kept[block].draw(chain.matrix.values[rows], 1, random)
                chain.fill(block[0], drawn[:, 0], rows)
            if method is early:
                stopped = should_stop()
            for column in chain.incomplete:
                traces.record(chain.matrix.names[column], chain.imputed_values(column))
            if sweeps > 1:
                convergence.record_sweep()
            if stopped and method is self:
                return
        convergence.warn_if_not_converged()

    def _predictors(self, chain: Chain, block: Block) -> Array:
        return chain.others(*block) if self.uses_predictors else np.empty(0, np.intp)

    def _start_from_margins(self, chain: Chain, rng: np.random.Generator) -> None:
        """Fill each gap with a random observed value of its column, or with the mean or mode."""
        for column, rows in chain.missing_rows.items():
            if self.starts_at_random:
                model = Marginal(chain.observed_values(column))
                chain.fill(column, model.draw(rows, 1, RandomDraws(rng, len(rows)))[:, 0])
            else:
                chain.fill(column, np.full(len(rows), chain.mean_or_mode(column)))

    def _start(
        self,
        chain: Chain,
        linked_sets: list[LinkedColumns],
        dependence: AnyDependence | None,
        rng: np.random.Generator,
    ) -> dict[int, Array]:
        """Fill every gap, and return for each column the normal noise in its starting values.

        A row's only gap is redrawn without regard to its start, so any value will do. Rows with
        several gaps start from the copula, given their observed cells. So do gaps in linked
        columns, where unrelated values would weaken the first models of the other members.
        """
        self._start_from_margins(chain, rng)
        start_noise = {column: np.zeros(len(rows)) for column, rows in chain.missing_rows.items()}
        if dependence is None:
            return start_noise
        in_blocks = [member for linked in linked_sets if linked.blocks for member in linked.members]
        by_copula = (chain.gaps.sum(axis=1) > 1) | chain.gaps[:, in_blocks].any(axis=1)
        gaps, values = chain.gaps[by_copula], chain.matrix.values[by_copula]
        columns = np.nonzero(gaps)[1]
        noise = rng.standard_normal(len(columns))
        if not self.starts_at_random:
            noise[:] = 0.0
        values[gaps] = np.nan
        values[gaps] = dependence.copula.draw(values, noise)
        chain.matrix.values[by_copula] = values
        for column, rows in chain.missing_rows.items():
            start_noise[column][by_copula[rows]] = noise[columns == column]
        return start_noise


def _settled_columns(chain: Chain) -> set[int]:
    """The columns whose first model serves for all sweeps but the last."""
    if not chain.is_costly or len(chain.gaps) > _MOST_ROWS_TO_KEEP:
        return set()
    most = _FEW_GAPS * len(chain.gaps)
    return {column for column, rows in chain.missing_rows.items() if len(rows) <= most}


def _dependence(chain: Chain, columns: list[int]) -> AnyDependence:
    """The dependence among the columns, of which `columns` may have gaps."""
    return ClusteredDependence(chain, columns) if chain.related else Dependence(chain.matrix)


def _linked_sets(
    chain: Chain, dependence: AnyDependence | None, for_new_rows: bool = False
) -> list[LinkedColumns]:
    if dependence is None:
        return [LinkedColumns((column,)) for column in range(len(chain.matrix.names))]
    if isinstance(dependence, ClusteredDependence):
        return dependence.linked_sets(chain.gaps, for_new_rows)
    return find_linked_columns(chain.gaps, dependence, for_new_rows=for_new_rows)


def _one_sweep_is_exact(steps: list[Step]) -> bool:
    """Whether no model learns from, or is applied to, a column that is filled after it."""
    later: set[int] = set()
    for block, _ in reversed(steps):
        if not later <= set(block):
            return False
        later.add(block[0])
    return True
