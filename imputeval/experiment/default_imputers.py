"""Leaving out the default imputers that do not suit a table's width.

The choice goes by the number of columns and never by a timing, so it is the same on any machine.
"""

from dataclasses import replace

import pandas as pd

from imputeval.core import defaults
from imputeval.core.notes import Note
from imputeval.experiment.config import Experiment
from imputeval.tables.matrix import WIDE_COLUMNS


def fitted_to_shape(experiment: Experiment, table: pd.DataFrame) -> Experiment:
    """Drop the imputers for wide tables from a narrow one, and the slow ones from a wide one."""
    imputers, notes = experiment.components["imputers"], []
    if table.shape[1] <= WIDE_COLUMNS:
        left_out = [imputer.label for imputer in imputers if imputer.use in defaults.WIDE_IMPUTERS]
    else:
        incomplete, limits = int(table.isna().any().sum()), defaults.MOST_INCOMPLETE_COLUMNS
        left_out = [i.label for i in imputers if incomplete > limits.get(i.use, incomplete)]
        notes = [
            Note(
                "too_slow",
                f"{label} was left out, as it would be slow on {incomplete:,} incomplete columns. "
                f"To rank it, name it: -i {label}.",
                imputer=label,
            )
            for label in left_out
        ]
    kept = [imputer for imputer in imputers if imputer.label not in left_out]
    return replace(
        experiment,
        components={**experiment.components, "imputers": kept},
        notes=[*experiment.notes, *notes],
        has_default_imputers=False,
    )
