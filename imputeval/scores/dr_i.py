"""The density-ratio I-Score."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from imputeval.core.errors import NotApplicableError, require_columns
from imputeval.core.options import Count
from imputeval.core.protocols import Array, Scored, Trial
from imputeval.tables.matrix import Matrix

if TYPE_CHECKING:
    from imputeval.trees.bins import Bins

# A projection with fewer complete rows gives the forest nothing to learn from.
_MIN_COMPLETE_ROWS = 3
# Probabilities are kept this far from 0 and 1, so that their log odds are finite.
_CLIP = 1e-9
# With fewer imputed rows than this share of the complete ones, other patterns make up the class.
_MIN_CLASS_RATIO = 0.75


@dataclass(frozen=True)
class DrI:
    """The log odds that a forest takes imputed rows for complete ones, on sets of columns.

    1. Split the rows of each pattern of gaps in two halves; each is the test set in turn.
    2. Draw `projections` random sets of columns, each with some of the pattern's missing ones.
    3. On each set, train a forest to tell complete rows from imputed ones, in equal numbers.
    4. Average its log odds of "complete" over test rows, projections, halves and patterns.

    `columns` replaces the random sets by a single one: a pattern's missing columns plus
    these. Patterns that lack one of them are then left out, unless all do. At most `max_patterns`
    patterns of gaps are scored, picked at random. It assumes independent rows.

    Reference: Näf, Spohn, Michel and Meinshausen, "Imputation Scores", arXiv:2106.03742.
    """

    projections: Count = 100
    trees: Count = 5
    min_node_size: Count = 10
    columns: tuple[str, ...] = ()
    max_patterns: Count = 20
    plain_imputers = True
    assumes_independent_rows = True

    def score(self, trial: Trial, rng: np.random.Generator) -> Scored:
        from imputeval.trees.bins import Bins

        table, bins = Matrix.of(trial.incomplete), Bins(Matrix.of(trial.imputed))
        require_columns(self.columns, table.names, "columns")
        gaps, fixed = table.gaps(), np.isin(table.names, self.columns)
        groups, notes = _pattern_groups(gaps), []
        having = [rows for rows in groups if not gaps[rows][:, fixed].any()]
        if 0 < len(having) < len(groups):
            notes.append(
                f"dr_i scored the {len(having)} of {len(groups)} patterns that have all of "
                "`columns`."
            )
            groups = having
        if len(groups) > self.max_patterns:
            notes.append(f"dr_i scored only {self.max_patterns} patterns, picked at random.")
            groups = [groups[i] for i in rng.choice(len(groups), self.max_patterns, replace=False)]

        # No draw from `rng` depends on imputed values, so all imputers get the same
        # splits, projections and bootstrap samples.
        by_pattern = []
        for rows in groups:
            missing, by_half = np.asarray(gaps[rows].any(axis=0)), []
            for test in np.array_split(rng.permutation(rows), 2):
                projections = (
                    [fixed | missing]
                    if self.columns
                    else [_random_projection(missing, rng) for _ in range(self.projections)]
                )
                odds = [
                    self._log_odds(bins, gaps, rows, test, np.flatnonzero(p), rng)
                    for p in projections
                ]
                by_half.append(_mean(odds))
            by_pattern.append(_mean(by_half))
        if (value := _mean(by_pattern)) is None:
            raise NotApplicableError(
                f"No projection has {_MIN_COMPLETE_ROWS} complete rows and two imputed ones to "
                "compare. Use an energy score."
            )
        return Scored(value, notes=notes)

    def _log_odds(
        self,
        bins: Bins,
        gaps: Array,
        group: Array,
        test: Array,
        columns: Array,
        rng: np.random.Generator,
    ) -> float | None:
        """The mean log odds of the test rows on one projection; None if it has too few rows."""
        from imputeval.trees.forest import Forest

        projected = gaps[:, columns]
        incomplete = np.asarray(projected.any(axis=1))
        test = test[incomplete[test]]
        if not len(test):
            return None
        same_pattern = (projected == projected[test[0]]).all(axis=1)
        # The pool of one-row patterns counts as one pattern.
        same_pattern[group] = incomplete[group]
        others = np.flatnonzero(incomplete & ~same_pattern)
        same_pattern[test] = False
        complete, imputed = np.flatnonzero(~incomplete), np.flatnonzero(same_pattern)
        if len(complete) < _MIN_COMPLETE_ROWS or not len(imputed):
            return None

        complete, imputed = _balanced(complete, imputed, others, rng)
        labels = np.repeat([1.0, 0.0], len(complete))
        data = bins.select(columns, np.concatenate([complete, imputed, test]), labels)
        # On 0/1 labels a regression tree is a probability tree.
        forest = Forest(trees=self.trees, min_split=self.min_node_size + 1)
        chance = forest.predictions(*data, labels, rng).clip(_CLIP, 1 - _CLIP)
        return float(np.log(chance / (1 - chance)).mean())


def _mean(values: list[float | None]) -> float | None:
    usable = [value for value in values if value is not None]
    return sum(usable) / len(usable) if usable else None


def _pattern_groups(gaps: Array) -> list[Array]:
    """The rows of each pattern of gaps; patterns with a single row form one group."""
    rows = np.flatnonzero(gaps.any(axis=1))
    _, pattern, counts = np.unique(gaps[rows], axis=0, return_inverse=True, return_counts=True)
    group = np.where(counts[pattern.ravel()] > 1, pattern.ravel(), -1)
    order = np.argsort(group, kind="stable")
    groups = np.split(rows[order], np.flatnonzero(np.diff(group[order])) + 1)
    return [members for members in groups if len(members) > 1]


def _random_projection(missing: Array, rng: np.random.Generator) -> Array:
    """Some of the pattern's missing columns and some of the others, both in uniform numbers."""
    projection = np.zeros(len(missing), bool)
    for side in (missing, ~missing):
        if len(candidates := rng.permutation(np.flatnonzero(side))):
            projection[candidates[: rng.integers(len(candidates)) + 1]] = True
    return projection


def _balanced(
    complete: Array, imputed: Array, others: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Resample the two classes to one size. `others` are the imputed rows of other patterns."""
    shortfall = len(complete) - len(imputed)
    if shortfall < 0:
        return rng.choice(complete, len(imputed)), imputed
    if len(imputed) < _MIN_CLASS_RATIO * len(complete) and len(others):
        borrowed = rng.choice(others, shortfall, replace=len(others) < shortfall)
        return complete, np.r_[imputed, borrowed]
    return complete, rng.choice(imputed, len(complete))
