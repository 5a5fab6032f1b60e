"""Scoring a wide table on a sample of its columns, while the imputer still predicts from all."""

from dataclasses import replace

import numpy as np
import pandas as pd

from imputeval.core.notes import Note
from imputeval.core.protocols import Array, Trial
from imputeval.tables.matrix import WIDE_COLUMNS, Matrix
from imputeval.tables.positions import rows_in_trial

# A chained imputer's time grows with the columns that it has to fill.
_SCORED_COLUMNS = 60
# Two columns go missing together if their missingness indicators correlate this much.
_GAP_CORRELATION = 0.5


def on_column_sample(trial: Trial, rng: np.random.Generator) -> tuple[Trial, list[Note]]:
    """A trial on at most `WIDE_COLUMNS` columns, and a note if incomplete ones were left out.

    1. Sample incomplete columns in proportion to their gaps, and add complete ones.
    2. Before each imputation, put the other columns back. One that goes missing together with a
       sampled column is hidden in the same rows, or it would give the hidden values away.
    3. Fill the other columns' gaps with their mean or mode, so that no imputer spends time on them.
    """
    if trial.incomplete.shape[1] <= WIDE_COLUMNS:
        return trial, []
    whole = Matrix.of(trial.incomplete)
    gaps = whole.gaps()
    counts = gaps.sum(axis=0)
    incomplete, complete = np.flatnonzero(counts), np.flatnonzero(counts == 0)
    if not len(incomplete):
        return trial, []
    size, shares = min(len(incomplete), _SCORED_COLUMNS), counts[incomplete] / counts.sum()
    scored = rng.choice(incomplete, size, replace=False, p=shares)
    sample = np.union1d(scored, rng.permutation(complete)[: WIDE_COLUMNS - size])
    others = np.setdiff1d(incomplete, scored)
    partners, has_partner = _missing_together(gaps[:, others], gaps[:, scored])

    def impute(table: pd.DataFrame) -> pd.DataFrame:
        rows = rows_in_trial(table, len(gaps))
        assert rows is not None
        values = whole.values[rows]
        values[:, sample] = Matrix.of(table).values
        hidden = np.isnan(values[:, scored]) & ~gaps[rows][:, scored]
        values[:, others] = _with_typical_values(
            values[:, others], hidden[:, partners] & has_partner, whole.levels[others]
        )
        widened = whole.with_values(values).frame().set_axis(table.index)
        return trial.impute(widened).iloc[:, sample]

    names = [whole.names[column] for column in sample]
    applies = {name: rows for name, rows in trial.applies.items() if name in names}
    note = Note(
        "column_sample",
        f"The table is wide, so a random {size} of its {len(incomplete):,} incomplete columns "
        "were scored. All columns served as predictors.",
    )
    narrow = replace(trial, incomplete=trial.incomplete[names], applies=applies, impute=impute)
    return narrow, [note] if len(others) else []


def _missing_together(gaps: Array, candidates: Array) -> tuple[Array, Array]:
    """For each column: the candidate whose gaps are most like its own, and whether enough so."""
    own, theirs = (part - part.mean(axis=0) for part in (gaps, candidates))
    sizes = np.outer(np.linalg.norm(own, axis=0), np.linalg.norm(theirs, axis=0))
    correlations = own.T @ theirs / sizes.clip(1e-9)
    return correlations.argmax(axis=1), correlations.max(axis=1) > _GAP_CORRELATION


def _with_typical_values(values: Array, hidden: Array, levels: Array) -> Array:
    """Gaps and `hidden` cells get the mean or mode of the visible ones. No column is all hidden."""
    visible = ~np.isnan(values) & ~hidden
    emptied = ~visible.any(axis=0)
    visible[:, emptied] = ~np.isnan(values[:, emptied])
    typical = np.where(visible, values, 0).sum(axis=0) / visible.sum(axis=0).clip(1)
    for column in np.flatnonzero(levels):
        codes = values[visible[:, column], column].astype(np.intp)
        typical[column] = np.bincount(codes, minlength=1).argmax()
    return np.where(visible, values, typical)
