"""The widened energy-I-Score. It is imputeval's extension of Algorithm 1, not the paper's."""

from dataclasses import dataclass

import numpy as np

from imputeval.core.errors import NotApplicableError
from imputeval.core.options import Count, Share
from imputeval.core.protocols import Array, Scored, Trial
from imputeval.scores.columns import (
    MIN_CELLS,
    ColumnScore,
    blanked_losses,
    observed_values,
    scorable_columns,
    weighted_total,
)
from imputeval.scores.energy import random_draw_loss
from imputeval.scores.energy_i_star import held_out_losses
from imputeval.scores.widening import widen
from imputeval.tables.matrix import Matrix

_FOLDS = 4
_PATTERNS = 5


@dataclass(frozen=True)
class EnergyIWide:
    """The energy-I-Score with more predictors, as a skill: 0 is random draws and 1 is perfect.

    Each column gives up test rows to gain predictors, while the share `keep` of them remains.
    Units drop out, and numeric and categorical columns share one scale.
    """

    draws: Count = 30
    keep: Share = 0.3
    max_columns: Count | None = None
    baseline = 0.0

    def score(self, trial: Trial, rng: np.random.Generator) -> Scored:
        table, filled = Matrix.of(trial.incomplete), Matrix.of(trial.imputed)
        columns, notes = scorable_columns(table, self.max_columns)
        if not columns:
            return self._held_out(trial, table, rng)
        scores = []
        for j in columns:
            predictors, test = widen(table, j, self.keep)
            train = np.flatnonzero(np.isnan(table.values[:, j]))
            losses = blanked_losses(
                trial, filled, j, predictors, train, test, draws=self.draws, fair=True
            )
            scores.append(_skill(table, j, test, losses))
        return weighted_total(table, scores, notes)

    def _held_out(self, trial: Trial, table: Matrix, rng: np.random.Generator) -> Scored:
        """With too few gaps to learn from, hold out each quarter of the rows in turn."""
        columns, notes = scorable_columns(table, self.max_columns, minimum=1)
        folds = rng.permutation(len(table.values)) % _FOLDS
        parts: dict[int, list[tuple[Array, Array]]] = {}
        for fold in range(_FOLDS):
            for j, rows, losses in held_out_losses(
                trial,
                table,
                folds == fold,
                columns,
                rng,
                draws=self.draws,
                fair=True,
                patterns=_PATTERNS,
            ):
                parts.setdefault(j, []).append((rows, losses))
        if not parts:
            raise NotApplicableError(
                "No incomplete column is observed together with another column."
            )
        scores = [
            _skill(table, j, *map(np.concatenate, zip(*parts[j], strict=True)))
            for j in sorted(parts)
        ]
        notes.append(
            f"No column has {MIN_CELLS} gaps and {MIN_CELLS} observed cells, so the score fell "
            "back to predicting held-out observed cells, as energy_i_star does."
        )
        return weighted_total(table, scores, notes)


def _skill(table: Matrix, column: int, rows: Array, losses: Array) -> ColumnScore:
    """1 − loss / (the loss of random draws from the column's observed values, on the same rows)."""
    random = random_draw_loss(
        observed_values(table, column),
        table.values[rows, column],
        categorical=bool(table.levels[column]),
    )
    if not random.any():  # a constant column, in which nothing can beat random draws
        return ColumnScore(column, 0.0, rows, np.zeros(len(rows)))
    ratio = losses.sum() / random.sum()
    return ColumnScore(column, 1 - ratio, rows, (ratio * random - losses) / random.sum())
