"""The positions of some rows within a larger table."""

import numpy as np
import pandas as pd

from imputeval.core.protocols import Array


def rows_in_trial(table: pd.DataFrame, trial_rows: int) -> Array | None:
    """Which of a trial's rows a score's table holds, or None if the table does not say.

    An index named "row" gives their positions. Without one, a table of the trial's length is taken
    to hold all of them, in order.
    """
    if table.index.name == "row":
        return np.asarray(table.index)
    return np.arange(trial_rows) if len(table) == trial_rows else None


def sampled_rows(rows: int, most: int) -> Array:
    """At most so many of a table's rows, in order. The sample is the same whatever the seed."""
    return np.sort(np.random.default_rng(0).permutation(rows)[:most])
