"""The widened energy-I-Score. It is imputeval's extension of Algorithm 1, not the paper's.

docs/scores.md gives the formula, and the study on which it was developed.
"""

from dataclasses import dataclass

import numpy as np

from imputeval.core.errors import NotApplicableError
from imputeval.core.options import Count, Share
from imputeval.core.protocols import Array, Scored, Trial
from imputeval.scores.columns import (
    MIN_CELLS,
    ColumnScore,
    blanked_draws,
    observed_values,
    scorable_columns,
    weighted_total,
)
from imputeval.scores.energy import energy_loss, random_draw_loss
from imputeval.scores.energy_i_star import held_out_losses
from imputeval.scores.shared_errors import Residuals, shared_error, similarity_features
from imputeval.scores.widening import widen
from imputeval.tables.matrix import Matrix

# An imputer that learns from a few dozen rows says little about itself on the whole table.
_TRAINING_ROWS = 500
# Shared errors count as they would in a block of at most this many rows.
_BLOCK = 400
_FOLDS, _PATTERNS = 4, 5


@dataclass(frozen=True)
class EnergyIWide:
    """The energy-I-Score with more predictors, as a skill: 0 is random draws and 1 is perfect.

    Each column gives up test rows to gain predictors, while the share `keep` of them remains.
    Errors that similar rows share count extra. Units drop out, and numeric and categorical
    columns have one scale.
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
        scores, rows = [], len(table.values)
        for j in columns:
            predictors, test = widen(table, j, self.keep)
            if len(test) > (most := max(rows - _TRAINING_ROWS, rows // 2)):
                test = np.sort(rng.choice(test, most, replace=False))
            train = np.delete(np.arange(rows), test)
            draws = blanked_draws(trial, filled, j, predictors, train, test, self.draws)
            similarity = similarity_features(table.select(predictors), test, rng)
            scores.append(_column_skill(table, j, test, draws, similarity))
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
        scores = []
        for j in sorted(parts):
            rows, losses = map(np.concatenate, zip(*parts[j], strict=True))
            random = random_draw_loss(
                observed_values(table, j), table.values[rows, j], categorical=bool(table.levels[j])
            )
            scores.append(_skill(j, rows, losses, random, *np.zeros((2, len(rows)))))
        notes.append(
            f"No column has {MIN_CELLS} gaps and {MIN_CELLS} observed cells, so the score fell "
            "back to predicting held-out observed cells, as energy_i_star does."
        )
        return weighted_total(table, scores, notes)


def _column_skill(
    table: Matrix, j: int, rows: Array, draws: Array, similarity: Array
) -> ColumnScore:
    truth, categorical = table.values[rows, j], bool(table.levels[j])
    observed = np.sort(observed_values(table, j))
    # What random draws would learn from: the training rows, their gaps spread over the observed.
    pool = np.delete(table.values[:, j], rows)
    gaps = int(np.isnan(pool).sum())
    pool[np.isnan(pool)] = observed[((np.arange(gaps) + 0.5) * len(observed) / gaps).astype(int)]
    residuals = Residuals(observed, truth, categorical)
    # Drawn at random, those values would also err by chance, and alike in every test row.
    chance = residuals.variance * gaps / len(pool) ** 2 * np.square(similarity.mean(axis=0)).sum()
    weight = min(len(rows) - 1, _BLOCK) * residuals.unit
    return _skill(
        j,
        rows,
        energy_loss(draws, truth, categorical=categorical, fair=True),
        random_draw_loss(pool, truth, categorical=categorical),
        weight * shared_error(residuals.of(draws), similarity),
        weight * (shared_error(residuals.of(pool[None]), similarity) + chance),
    )


def _skill(
    j: int, rows: Array, losses: Array, random: Array, shared: Array, random_shared: Array
) -> ColumnScore:
    """The share of the loss of random draws, on the same rows, that the imputer avoids."""
    if not random.any():  # a constant column, in which nothing can beat random draws
        return ColumnScore(j, 0.0, rows, np.zeros(len(rows)))
    # The estimate of a shared error can fall below zero by chance; the unit of skill must not.
    unit = random.sum() + max(random_shared.sum(), 0.0)
    skill = (random.sum() + random_shared.sum() - losses.sum() - shared.sum()) / unit
    # Each row is in a pair twice. The unit's own noise does not make a bad imputer less bad.
    terms = (1 - np.clip(skill, 0, 1)) * (random + 2 * random_shared) - (losses + 2 * shared)
    return ColumnScore(j, skill, rows, (terms - terms.mean()) / unit, unit / random.sum())
