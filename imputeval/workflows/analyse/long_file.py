"""`analyse` on a long file: its incomplete table is the dataset, its imputations an imputer."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from pandas.api import types

from imputeval.core.errors import InputError, plural, quoted
from imputeval.core.notes import Note
from imputeval.core.protocols import Data
from imputeval.core.seeds import stream
from imputeval.core.specs import Component
from imputeval.experiment.cases import load_data
from imputeval.experiment.config import Experiment, listed
from imputeval.experiment.finished import FinishedTables, finished_count
from imputeval.tables.finished.long_files import LongFile, split_long
from imputeval.tables.overrides import listed_columns
from imputeval.tables.python_tables import as_frame


@dataclass(frozen=True)
class _Loaded:
    data: Data

    def load(self, rng: np.random.Generator) -> Data:
        return self.data


def with_own_imputations(data: Component, imputers: Any) -> tuple[Component, Any]:
    """The dataset and the imputers to analyse. For an ordinary table, they are those given."""
    instance = data.build()
    loaded = load_data(instance, data.label, stream("long file"))
    long = split_long(as_frame(loaded.table), data.reading)
    if long is None:
        return replace(data, build=lambda: instance), imputers  # a file is then read only once
    if imputers is not None and not long.has_incomplete:
        raise InputError(
            f"{data.label} is already imputed, and lacks the incomplete table, so no other imputer "
            "can run on it. Drop -i to pool its imputations."
        )
    if not long.incomplete.isna().any(axis=None):
        raise InputError(
            f"The {len(long.imputations)} imputations that {long.key!r} numbers in {data.label} "
            "are all alike, so there is nothing to pool. Give the incomplete table."
        )
    excluded = listed_columns(data.reading.exclude, list(long.incomplete))
    if recomputed := [name for name in long.recomputed if name not in excluded]:
        raise InputError(
            f"Even the observed cells of {quoted(recomputed)} differ between the imputations in "
            f"{data.label}. If such a column was computed after imputing, leave it out with "
            "--exclude and compute it in the formula. Otherwise, save all rows in one order."
        )
    # Emptied, so that no model takes one imputation's values for those of all.
    long = replace(
        long, incomplete=long.incomplete.assign(**dict.fromkeys(long.recomputed, np.nan))
    )
    incomplete = Data(
        long.incomplete, numeric=_binary_with_other_fills(long), notes=[*loaded.notes, _note(long)]
    )
    # Found rules would be listed as binding the fills, which were made without them.
    reading = data.reading if imputers is not None else replace(data.reading, find_rules=False)
    single = len(long.imputations) == 1
    tables = FinishedTables(long.imputations, poolable=not single, deterministic=single)
    return (
        replace(data, build=lambda: _Loaded(incomplete), reading=reading),
        [{"use": tables, "label": "filled" if data.is_live else data.label}, *listed(imputers)],
    )


def with_finished_count(experiment: Experiment, asked: int | None) -> tuple[Experiment, bool]:
    """Finished tables are all pooled. Also returns whether a number is still to be chosen."""
    counts = [finished_count(imputer) for imputer in experiment.components["imputers"]]
    if not counts or not all(counts):
        return experiment, asked is None
    notes = list(experiment.notes)
    if asked not in (None, max(counts)):
        text = f"--imputations {asked} does not apply to finished tables: all of them are pooled."
        notes.append(Note("finished", text))
    return replace(experiment, imputations=max(counts), notes=notes), False


def _binary_with_other_fills(long: LongFile) -> list[str]:
    """A normal model, as in PROC MI, fills a 0/1 column with fractions, which are no levels."""
    return [
        name
        for name, column in long.incomplete.items()
        if types.is_numeric_dtype(column)
        and column.nunique() == 2
        and not all(t[name].dropna().isin(column.dropna()).all() for t in long.imputations)
    ]


def _note(long: LongFile) -> Note:
    text = (
        f"Column {long.key!r} numbers {plural(len(long.imputations), 'imputation')} of "
        f"{plural(len(long.incomplete), 'row')}, so these are pooled."
    )
    if not long.has_incomplete:
        text += (
            " The file lacks the incomplete table, so a cell counts as a gap where the imputations "
            "differ. That leaves the pooled estimates exact, but complete cases may include rows "
            "that were filled alike every time."
        )
    return Note("long_file", text, key=long.key, imputations=len(long.imputations))
