"""Gaps that no imputer can fill rightly, because the table holds nothing to learn them from."""

from collections.abc import Collection

import pandas as pd

from imputeval.core.notes import Note
from imputeval.tables.matrix import Matrix
from imputeval.tables.unfillable.detection_limit import detection_limit_notes
from imputeval.tables.unfillable.never_together import never_together_notes


def unfillable_notes(table: pd.DataFrame, questions: Collection[str]) -> list[Note]:
    """`questions` are the columns whose gaps a rule explains: they were not asked of everyone."""
    matrix = Matrix.of(table.drop(columns=list(questions)) if questions else table)
    if not matrix.gaps().any():
        return []
    return [*detection_limit_notes(matrix), *never_together_notes(matrix)]
